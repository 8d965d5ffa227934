"""Gates on the cash-flow model's results."""

import pandas as pd

from ownfunds.expectations.suite import Rule, Suite, figures_suite

_LEAK = "The model gains or loses money, so leakage is not applied as a control variate."


def horizon(share_left: float, tolerance: float) -> Suite:
    rule = Rule(
        "horizon",
        "Benefits still in force at the horizon, as a share of today's",
        "left",
        "The BEL omits later cash flows. Raise `scenarios.years`.",
        high=tolerance,
        style=".3%",
    )
    return figures_suite([rule], left=share_left)


def deterministic_leakage(shares: pd.Series, limit: float) -> Suite:
    title = "Nothing leaks in the deterministic scenario (share of funds)"
    rule = Rule("deterministic", title, "leakage", _LEAK, high=limit, style=".1e")
    return Suite(shares.to_frame("leakage"), [rule])


def mean_leakage(mean: float, limit: float) -> Suite:
    title = "Mean leakage is within its sampling interval"
    return figures_suite(
        [Rule("mean", title, "mean", _LEAK, -limit, limit, style=",.2f")], mean=mean
    )
