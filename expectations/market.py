"""Gates on the calibration and on scenario sets."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ownfunds.expectations.suite import Rule, Suite, figures_suite, warning_suite

_GOOD_FIT = 0.1  # root mean square error, as a share of the mean quote


def calibration(
    converged: bool, relative_error: float, tolerance: float, held_back: list[str]
) -> list[Suite]:
    """`held_back` are the parameters that stopped on a bound which the user did not set."""
    is_good = relative_error <= min(tolerance, _GOOD_FIT)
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
    converged = converged and (is_good or not held_back)
    suites = [figures_suite(rules, converged=converged, error=relative_error)]
    if held_back and is_good:
        finding = f"The fit is good, but it stopped on a bound of {', '.join(held_back)}."
        remedy = "Other values may fit as well. Fix or bound the parameter, to keep it stable."
        suites.append(warning_suite("bounds", "No parameter is on a bound", finding, remedy))
    return suites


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


def users_file(
    gaps: Mapping[str, float], most: float, volatilities: Mapping[str, tuple[float, float]]
) -> list[Suite]:
    """`gaps` are those of its curves, and `volatilities` its indices' own and stated ones."""
    remedy = "Give the curve that the file was made on, or rebase the file with `ownfunds rebase`."
    curve = Rule(
        "curve",
        "The file starts from the configured curve (largest gap in zero rates)",
        "gap",
        remedy,
        high=most,
        style=".3%",
    )
    title = "Index volatilities are as stated (the file's less the stated)"
    remedy = "State the file's own."
    gaps_of = {name: implied - stated for name, (implied, stated) in volatilities.items()}
    stated = Rule("volatilities", title, "gap", remedy, -0.015, 0.015, style=".1%")
    return [
        Suite(pd.Series(values).to_frame("gap"), [rule])
        for rule, values in ((curve, gaps), (stated, gaps_of))
        if values
    ]


def as_read(outliers: Sequence[str], doubts: Sequence[str]) -> list[Suite]:
    """What the reader of a scenario file found, if anything."""
    rules = (
        Rule(
            "outliers",
            "No value is far beyond all others (number found)",
            "found",
            "Correct the file.",
            high=0,
        ),
        Rule(
            "reading",
            "The file was read beyond doubt (doubts)",
            "found",
            "Check the file.",
            high=0,
            severity="warning",
        ),
    )
    return [
        Suite(pd.DataFrame({"found": 1.0}, index=[text.rstrip(".") for text in texts]), [rule])
        for rule, texts in zip(rules, (outliers, doubts), strict=True)
        if texts
    ]


def reweighting(
    points: pd.DataFrame,
    base_effective: float,
    row: str = "outer point",
    remedy: str = "Narrow the range of the rate-volatility driver, or use more scenarios.",
) -> Suite:
    """Errors are shares of each target's price."""
    rules = [
        Rule(
            "effective_scenarios",
            "The weights leave enough effective scenarios",
            "effective_scenarios",
            remedy,
            low=base_effective / 4,
            style=",.0f",
        ),
        Rule(
            "rate_volatilities",
            "The weights meet the swaption volatilities",
            "volatility_error",
            remedy,
            high=0.005,
            style=".2%",
        ),
        Rule(
            "weighted_martingales",
            "The weights keep other prices",
            "martingale_error",
            remedy,
            high=0.02,
            style=".2%",
        ),
    ]
    return Suite(points.set_axis([f"{row} {n + 1}" for n in range(len(points))]), rules)


def whole_curve_shifted(drivers: Sequence[str]) -> Suite:
    return warning_suite(
        "beyond_liquid",
        "Each curve driver says what it does beyond the last liquid point",
        f"The extrapolated part of the curve and its UFR are shifted too, by {', '.join(drivers)}.",
        "Set `beyond_liquid: extrapolate` on each to extrapolate anew, or `shift` to keep this.",
    )
