"""Columns and files that are not understood, and how much that may matter."""

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pyarrow as pa

from ownfunds.tasks.formats.numbers import CellError, parse_number
from ownfunds.tasks.formats.scenarios.strays import quoted

# A `price` would move with the curve. Text, and what the user maps to `ignore`, is `harmless`.
Concern = Literal["price", "numbers", "harmless"]

# Names of what a change of curve leaves as it is.
_UNMOVED = re.compile(
    r"div(?:idend)?[\W_]*y|volatilit|(?<![a-z])vol(?![a-z])|variance|spread|shock|random|seed"
    r"|probab|weight|poids",
    re.IGNORECASE,
)
_PRICED = re.compile(
    r"price|prix|index|indice|idx|return|zcb|bond|spot|forward|yield|rate|taux|curve|courbe|deflat"
    r"|discount|cash|exchange|fx|inflation|cpi|equit|action|propert|immo",
    re.IGNORECASE,
)
_CALENDAR = re.compile(r"(?:time|step|date|year|month|period|annee)[\w ()]*", re.IGNORECASE)
_SAMPLED = 20  # scenarios


def of_column(header: str, cells: pa.ChunkedArray, times: int, mark: str | None) -> Concern:
    """`cells` are in order of scenario and time.

    A price has a name that says so; or it starts at one value in all scenarios, and then moves.
    """
    sample = cells.slice(0, _SAMPLED * times).to_pylist()
    values = np.array([_number(cell, mark) for cell in sample]).reshape(-1, times)
    if 2 * np.isfinite(values[:, 1:]).sum() < values[:, 1:].size:
        return "harmless"
    values = np.nan_to_num(values)
    alike = (values == values[0]).all()
    whole = (values == values.round()).all()
    if alike and (_CALENDAR.fullmatch(header) or (whole and not _PRICED.search(header))):
        return "harmless"  # it counts the steps, or numbers the run
    if (values == 1).all() and re.search("fx|exchange", header, re.IGNORECASE):
        return "harmless"  # the domestic economy's own
    if _UNMOVED.search(header) or (whole and not alike):
        return "numbers"
    moves = (values[:, 0] == values[0, 0]).all() and (values != values[0, 0]).any()
    return "price" if moves or _PRICED.search(header) else "numbers"


def of_file(name: str, has_numbers: bool) -> Concern:
    """Any table of numbers beside the scenarios' files may hold prices."""
    if not has_numbers:
        return "harmless"
    return "numbers" if _UNMOVED.search(name) else "price"


def _number(cell: object, mark: str | None) -> float:
    try:
        return parse_number(cell, mark or ".")
    except CellError:
        return np.nan


def warnings(name: str, concerns: Mapping[str, Concern]) -> list[str]:
    if not (names := [key for key, concern in concerns.items() if concern != "harmless"]):
        return []
    return [
        f"{name}: These hold numbers, but were not understood: {quoted(names)}. Under `columns`, "
        "map each to a native name or to `ignore`."
    ]
