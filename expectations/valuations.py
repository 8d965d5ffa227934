"""Suites for tables from the user's own models. Frames are indexed by the file's row numbers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.configs.drivers import Kind
from ownfunds.expectations.suite import Rule, Suite

_FEWEST_OBSERVATIONS = 200
_CONTROL_LIMIT = 5  # standard errors; wide, since points may share their scenarios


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


def controls(frame: pd.DataFrame, file: str) -> list[Suite]:
    if frame.columns.empty:
        return []
    scores = (frame.mean() / frame.sem()).fillna(0.0).to_frame("mean in standard errors")
    remedy = "Any other mean than zero would bias the proxy. Check the model, or leave it out."
    rule = Rule(
        "controls",
        "Controls average to zero",
        "mean in standard errors",
        remedy,
        -_CONTROL_LIMIT,
        _CONTROL_LIMIT,
        style=".1f",
    )
    return [Suite(scores, [rule], file)]


def observations(
    frame: pd.DataFrame, file: str, name: str, kinds: Mapping[str, Kind]
) -> list[Suite]:
    decimals = "Rates are decimals: write 25% as 0.25 or as 25%, or set `unit` for the file."
    rules = [
        Rule(f"{name}_{n}", f"Values of {n} are plausible", n, decimals, k.low, k.high)
        for n, k in kinds.items()
    ]
    title, remedy = "There are values enough for a 1-in-200 tail", "The tail is likely understated."
    enough = Rule(f"{name}_count", title, "rows", remedy, _FEWEST_OBSERVATIONS, severity="warning")
    return [
        Suite(frame, rules, file),
        Suite(pd.DataFrame({"rows": len(frame)}, index=["all"]), [enough], file),
    ]


def std_errors(frame: pd.DataFrame, file: str, name: str) -> Suite:
    title = "Standard errors are not negative"
    return Suite(
        frame,
        [Rule(f"errors_{name}_{n}", title, str(n), "Correct the cell.", 0) for n in frame],
        file,
    )
