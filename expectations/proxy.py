"""Gates on the proxy and on capital."""

from collections.abc import Mapping

import pandas as pd

from ownfunds.configs.proxy import Tolerances
from ownfunds.core.capital.measures import TAIL_OUTSIDE
from ownfunds.expectations.suite import Rule, Suite, figures_suite

_MORE_PATHS = "Fit to more points or more paths, or narrow the ranges."
_PATTERN = 6  # standard errors; the largest of some hundred normal scores is about 3


def fit(terms: int, limit: int | None, pattern: float, prefix: str) -> Suite:
    """`prefix` starts each rule's name, to tell targets apart."""
    residuals = Rule(
        f"{prefix}residuals",
        "Residuals show no pattern (largest local mean, in standard errors)",
        "pattern",
        "Part of the shape is missed. Raise `proxy.max_degree`, or narrow the ranges.",
        high=_PATTERN,
        severity="warning",
        style=".1f",
    )
    if limit is None:
        return figures_suite([residuals], pattern=pattern)
    search = Rule(
        f"{prefix}terms",
        "The criterion, not the limit on terms, ended the search",
        "terms",
        "The limit is `proxy.max_terms`, or one term for ten points. More may help.",
        high=limit - 1,
        severity="warning",
    )
    rules = [search, residuals]
    return figures_suite(rules, terms=terms, pattern=pattern)


def validation(figures: Mapping[str, float], limits: Tolerances, prefix: str) -> Suite:
    def rule(name: str, title: str, column: str, high: float, remedy: str = _MORE_PATHS) -> Rule:
        return Rule(prefix + name, title, column, remedy, high=high, style=".2%")

    rules = [
        rule(
            "mean", "Mean deviation beyond noise, over the largest stress", "net_mean", limits.mean
        ),
        rule("max", "Worst deviation beyond noise, over the largest stress", "net_max", limits.max),
        rule(
            "signed",
            "Mean signed deviation beyond noise, over the largest stress",
            "net_signed",
            limits.signed,
        ),
        rule(
            "reference",
            "The full valuations' own error, over the largest stress",
            "reference_error",
            limits.mean,
            "They are too noisy to judge the proxy by. Value them on more scenarios.",
        ),
    ]
    if "net_capital" in figures:
        title = "Deviation of the 1-in-200 loss beyond noise, over that loss"
        rules.append(rule("capital", title, "net_capital", limits.capital))
    return figures_suite(rules, **figures)


def effects(shares: pd.Series, strict: bool) -> Suite:
    """A model may simply ignore a driver, and so lose that risk."""
    ignored = (
        "The model must itself apply each driver that is not a curve or a volatility. In formulas, "
        "a mass lapse acts only through `lapsing`."
    )
    rule = Rule(
        "effects",
        "Each driver moves the value (share of the largest stress)",
        "effect",
        ignored if strict else "It acts on no policy, or only in a last step, which has no lapses.",
        low=1e-9,
        severity="critical" if strict else "warning",
        style=".2g",
    )
    return Suite(shares.to_frame("effect"), [rule])


def capital_effects(shares: pd.Series) -> Suite:
    title = "Each driver moves the capital's target (share of the largest stress)"
    remedy = "It then costs no capital. Check that it is hedged, and not just left out."
    rule = Rule(
        "capital_effects", title, "effect", remedy, low=1e-9, severity="warning", style=".2g"
    )
    return Suite(shares.to_frame("effect"), [rule])


def monotonic(wrong_way: Mapping[str, float], limit: float) -> Suite:
    title = "Moves against the expected direction, over the largest stress"
    rule = Rule(
        "monotonic", title, "move", f"Check `expect`. {_MORE_PATHS}", high=limit, style=".2%"
    )
    return Suite(pd.Series(wrong_way).to_frame("move"), [rule])


def stability(change: float, limit: float) -> Suite:
    title = "Change in a stress's impact since the last approved proxy, over the largest stress"
    remedy = "`ownfunds diff --explain` against the approved run shows why."
    return figures_suite(
        [Rule("stability", title, "change", remedy, high=limit, severity="warning", style=".1%")],
        change=change,
    )


def capital(outside: float, tail_outside: float, limit: float) -> Suite:
    remedy = "The proxy extrapolates there. Widen the drivers' ranges."
    rules = [
        Rule(
            "outside",
            "Share of draws outside the fitting range",
            "outside",
            remedy,
            high=limit,
            style=".2%",
        ),
        Rule(
            "tail_outside",
            "Share of tail draws outside the fitting range",
            "tail",
            remedy,
            high=TAIL_OUTSIDE,
            severity="warning",
            style=".1%",
        ),
    ]
    return figures_suite(rules, outside=outside, tail=tail_outside)
