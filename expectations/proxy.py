"""Gates on the proxy and on capital."""

from collections.abc import Mapping

from ownfunds.configs.risk import Tolerances
from ownfunds.expectations.suite import Rule, Suite, figures_suite

_MORE_PATHS = "Raise `proxy.outer`, `proxy.inner` or `scenarios.count`, or narrow the ranges."


def selection(terms: int, limit: int) -> Suite:
    rule = Rule(
        "terms",
        "The criterion, not the limit on terms, ended the search",
        "terms",
        "The proxy may gain from a higher `proxy.max_terms` or more outer points.",
        high=limit - 1,
        severity="warning",
    )
    return figures_suite([rule], terms=terms)


def validation(figures: Mapping[str, float], limits: Tolerances) -> Suite:
    def rule(name: str, title: str, column: str, high: float, remedy: str = _MORE_PATHS) -> Rule:
        return Rule(name, title, column, remedy, high=high, style=".2%")

    rules = [
        rule(
            "mean", "Mean deviation beyond noise, over the largest stress", "net_mean", limits.mean
        ),
        rule("max", "Worst deviation beyond noise, over the largest stress", "net_max", limits.max),
        rule(
            "reference",
            "The full valuations' own error, over the largest stress",
            "reference_error",
            limits.mean,
            "They are too noisy to judge the proxy by. Raise `validation.scenarios`.",
        ),
    ]
    if "net_capital" in figures:
        title = "Deviation of the 1-in-200 loss beyond noise, over that loss"
        rules.append(rule("capital", title, "net_capital", limits.capital))
    return figures_suite(rules, **figures)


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
            high=0.5,
            severity="warning",
            style=".1%",
        ),
    ]
    return figures_suite(rules, outside=outside, tail=tail_outside)
