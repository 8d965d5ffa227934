"""Gates on the calibration and on scenario sets."""

import pandas as pd

from ownfunds.expectations.suite import Rule, Suite, figures_suite


def calibration(
    converged: bool, relative_error: float, tolerance: float, held_back: list[str]
) -> Suite:
    rules = [
        Rule(
            "converged",
            "The calibration converged within its bounds (1 is yes)",
            "converged",
            "Check the quotes and the curve, or fix or bound "
            f"{', '.join(held_back) or 'a parameter'}.",
            low=1,
        ),
        Rule(
            "fit",
            "Root mean square error, as a share of the mean quote",
            "error",
            "The model cannot fit this surface. Try two factors, or weight the quotes that matter.",
            high=tolerance,
            style=".1%",
        ),
    ]
    return figures_suite(rules, converged=converged, error=relative_error)


def components(smallest_level_move: float) -> Suite:
    remedy = "The first component is no move in the curve's level. Check the history."
    title = "The first principal component is up at every term"
    rule = Rule("level", title, "move", remedy, low=0, severity="warning", style=".2%")
    return figures_suite([rule], move=smallest_level_move)


def name_of_test(asset: str, time: float) -> str:
    return asset if pd.isna(time) else f"{asset} at {time:g} years"


def market_consistency(tests: pd.DataFrame) -> list[Suite]:
    remedy = "Use more scenarios. If the gate still fails, the set is not risk neutral."
    titles = {
        "martingale": "Deflated prices are martingales (worst error over its limit)",
        "repricing": "Swaptions and puts are repriced (worst error over its limit)",
        "correlation": "Correlations are the model's (worst error over its limit)",
        "randomness": "The draws are independent standard normals (worst error over its limit)",
    }
    return [
        Suite(
            rows.set_axis(list(map(name_of_test, rows["asset"], rows["time"]))),
            [Rule(str(kind), titles[str(kind)], "score", remedy, high=1, style=".2f")],
        )
        for kind, rows in tests.groupby("kind")
    ]


def rescaling(errors: pd.DataFrame) -> Suite:
    """A row for each end of each driver's range."""
    remedy = "Narrow the driver's range."
    rules = [
        Rule(
            "martingales",
            "Stressed curves leave martingale ratios as they were",
            "martingale",
            remedy,
            high=1e-9,
            style=".1e",
        ),
        Rule(
            "volatilities",
            "Index volatilities move in proportion to their targets",
            "volatility",
            remedy,
            high=1e-9,
            style=".1e",
        ),
    ]
    return Suite(errors, rules)
