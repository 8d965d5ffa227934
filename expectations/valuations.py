"""Suites for tables from the user's own models. Frames are indexed by the file's row numbers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.core.proxy import screening
from ownfunds.core.risk.driver_kind import DriverKind
from ownfunds.expectations.suite import Rule, Suite

_FEWEST_OBSERVATIONS = 200
LEAST_SPAN = 0.9


def fitting_rows(points: pd.DataFrame, values: pd.DataFrame, file: str) -> Suite:
    """A point may be valued twice, but the same noise twice means that a row was copied."""
    rows = pd.Series(points.index, index=points.index)
    first = rows.groupby(
        pd.util.hash_pandas_object(
            pd.DataFrame(np.hstack([points, values])), index=False
        ).to_numpy()
    ).transform("first")
    copies = pd.DataFrame({"rows back to its copy": rows - first})
    remedy = "Its drivers and results repeat an earlier row's, which would count twice. Remove it."
    return Suite(
        copies,
        [Rule("fitting_rows", "No fitting row is a copy", "rows back to its copy", remedy, 0, 0)],
        file,
    )


def within_ranges(
    points: pd.DataFrame, file: str, ranges: Mapping[str, tuple[float, float]]
) -> list[Suite]:
    remedy = "Widen the driver's `range`, or remove the row."
    rules = [
        # Files round their numbers.
        Rule(
            f"range_{n}",
            f"Fitting points keep to the range of {n}",
            n,
            remedy,
            low - 1e-4 * (high - low),
            high + 1e-4 * (high - low),
        )
        for n, (low, high) in ranges.items()
    ]
    return [Suite(points, rules, file)] if rules else []


def controls(points: pd.DataFrame, frame: pd.DataFrame, file: str) -> list[Suite]:
    if frame.columns.empty:
        return []
    biases = screening.control_biases(points.to_numpy(float), frame.to_numpy(float).T)
    title = "Controls average to zero, overall and along each driver"
    remedy = "Any other mean than zero would bias the proxy. Check the model, or leave it out."
    rule = Rule(
        "controls", title, "mean in standard errors", remedy, high=screening.MOST_BIAS, style=".1f"
    )
    return [Suite(pd.DataFrame({rule.column: biases}, index=frame.columns), [rule], file)]


def design(points: pd.DataFrame, shares: Mapping[str, float], file: str) -> list[Suite]:
    """`shares` are of each stated range that the points span."""
    apart = screening.never_together(list(points.columns), points.to_numpy(float))
    remedy = f"Nothing shows how {', or '.join(apart[:3])} act together. Add combined points."
    together = Rule(
        "design_pairs", "Drivers move together", "pairs", remedy, high=0, severity="warning"
    )
    remedy = "The proxy's range is that of the points, and it extrapolates beyond them."
    spans = Rule(
        "design_spans",
        "Points span each range",
        "share",
        remedy,
        LEAST_SPAN,
        severity="warning",
        style=".0%",
    )
    suites = [
        Suite(
            pd.DataFrame({"pairs": len(apart)}, index=["drivers never moved at once"]),
            [together],
            file,
        )
    ]
    return suites + ([Suite(pd.Series(shares).to_frame("share"), [spans], file)] if shares else [])


def within_bounds(
    frame: pd.DataFrame, file: str, name: str, kinds: Mapping[str, DriverKind]
) -> Suite:
    decimals = "Rates are decimals: write 25% as 0.25 or as 25%, or set `unit` for the file."
    rules = [
        Rule(f"{name}_{n}", f"Values of {n} are plausible", n, decimals, *k.bounds)
        for n, k in kinds.items()
    ]
    return Suite(frame, rules, file)


def observations(
    frame: pd.DataFrame, file: str, name: str, kinds: Mapping[str, DriverKind]
) -> list[Suite]:
    title = "There are values enough for a 1-in-200 tail"
    remedy = "The tail is likely understated."
    enough = Rule(f"{name}_count", title, "rows", remedy, _FEWEST_OBSERVATIONS, severity="warning")
    return [
        within_bounds(frame, file, name, kinds),
        Suite(pd.DataFrame({"rows": len(frame)}, index=["all"]), [enough], file),
    ]


def std_errors(frame: pd.DataFrame, file: str, name: str) -> Suite:
    title = "Standard errors are not negative"
    return Suite(
        frame,
        [Rule(f"errors_{name}_{n}", title, str(n), "Correct the cell.", 0) for n in frame],
        file,
    )
