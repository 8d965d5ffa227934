"""Gates on the projection over the planning period, and on CTE capital."""

import pandas as pd
from scipy.special import ndtri

from ownfunds.expectations.suite import Rule, Suite, figures_suite


def proxies(years: pd.DataFrame, tolerance: float) -> Suite:
    rules = [
        Rule(
            "proxies",
            "Each year's proxy is near full valuations (mean deviation over the values' spread)",
            "mean_deviation",
            "Raise `orsa.outer` or `orsa.inner`, and keep every state variable.",
            high=tolerance,
            style=".2%",
        ),
        Rule(
            "outside",
            "The paths lie within the proxies' ranges (share outside)",
            "outside",
            "Raise `orsa.outer`.",
            high=0.01,
            style=".2%",
        ),
    ]
    return Suite(years[[rule.column for rule in rules]].astype(float), rules)


def named_paths(rows: pd.DataFrame) -> list[Suite]:
    title = "The named paths lie within the proxies' ranges (1 is outside)"
    remedy = "Its figures are extrapolated."
    frame = (
        rows[["outside"]]
        .astype(float)
        .set_axis(rows["path"] + " in year " + rows["year"].astype(str))
    )
    return (
        [Suite(frame, [Rule("named_paths", title, "outside", remedy, high=0, severity="warning")])]
        if len(rows)
        else []
    )


def roll_forward(years: pd.DataFrame, significance: float) -> Suite:
    title = "On risk-neutral paths, the rolled-forward book keeps its value (gap over its limit)"
    scores = years["gap"].abs() / (
        ndtri(1 - significance / (2 * len(years))) * years["std_error"] + 1e-300
    )
    return Suite(
        scores.to_frame("score"),
        [Rule("ageing", title, "score", "Use more scenarios.", high=1, style=".2f")],
    )


def cte(deviations: pd.Series, tolerance: float) -> Suite:
    title = "The CTE proxy is near brute force (mean deviation)"
    remedy = "Raise `orsa.cte.outer` or `orsa.cte.inner`."
    return Suite(
        deviations.to_frame("deviation"),
        [Rule("cte", title, "deviation", remedy, high=tolerance, style=".2%")],
    )


def no_balance_sheet() -> Suite:
    title = "There is a risk margin and a solvency ratio (1 is yes)"
    remedy = (
        "They need capital on the whole book's own funds, and for your own model, or a book "
        "that starts empty, `capital.risk_margin.run_off`."
    )
    return figures_suite(
        [Rule("balance_sheet", title, "known", remedy, low=1, severity="warning")], known=0
    )


def basic_curve() -> Suite:
    title = "The risk margin is on capital without a volatility adjustment (1 is yes)"
    remedy = (
        "An external model is run on one curve. Take the risk margin from a run on the basic one."
    )
    return figures_suite(
        [Rule("basic_curve", title, "basic", remedy, low=1, severity="warning")], basic=0
    )
