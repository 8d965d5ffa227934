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


def deterministic_leakage(shares: pd.Series, limit: float, years: str) -> Suite:
    title = "Nothing leaks in the deterministic scenario (share of funds)"
    rule = Rule(
        "deterministic", title, "leakage", f"{_LEAK} {years}".strip(), high=limit, style=".1e"
    )
    return Suite(shares.to_frame("leakage"), [rule])


def mean_leakage(mean: float, limit: float, years: str) -> Suite:
    title = "Mean leakage is within its sampling interval"
    return figures_suite(
        [Rule("mean", title, "mean", f"{_LEAK} {years}".strip(), -limit, limit, style=",.2f")],
        mean=mean,
    )


def material_leakage(mean: float, limit: float, is_significant: bool) -> Suite:
    """Few or pseudo-random scenarios have so wide an interval that a real leak can lie within."""
    in_doubt = (
        "It may be sampling error or a real leak. To tell which, raise `scenarios.count` or "
        "`scenarios.replications`, or use a hybrid generator."
    )
    rule = Rule(
        "material",
        "Mean leakage over all scenario sets is immaterial",
        "mean",
        _LEAK if is_significant else in_doubt,
        -limit,
        limit,
        severity="critical" if is_significant else "warning",
        style=",.2f",
        finding=f"Mean leakage is {mean:,.2f}, and more than {limit:,.2f} is material.",
    )
    return figures_suite([rule], mean=mean)


def leakage_unknown() -> Suite:
    remedy = (
        "Nothing then shows that it conserves money. A class or a program can give `leakage`, and "
        "formulas do if their State has a Fund."
    )
    rule = Rule(
        "reported",
        "The model reports its leakage (1 is yes)",
        "given",
        remedy,
        low=1,
        severity="warning",
    )
    return figures_suite([rule], given=0)


def independent_validation(independent: bool) -> Suite:
    remedy = "The base set's own sampling error goes unseen. Add `scenarios.validation_file`."
    title = "The proxy is validated on independent scenarios (1 is yes)"
    return figures_suite(
        [Rule("independent", title, "given", remedy, low=1, severity="warning")], given=independent
    )


def stressed_leakage(share: float, users: bool) -> Suite:
    """Weights keep the prices of fixed holdings, but not those of every trading strategy."""
    rule = Rule(
        "stressed_leakage",
        "Under each point's own weights, leakage is small (share of assets, beyond noise)",
        "share",
        "Narrow the range of the rate-volatility driver, or value what shareholders receive.",
        high=0.001,
        severity="critical" if users else "warning",
        style=".2%",
    )
    return figures_suite([rule], share=share)
