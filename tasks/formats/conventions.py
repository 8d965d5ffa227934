"""How a file writes its values: the decimal mark, the order of dates, and each column's unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Reading
from ownfunds.tasks.formats.body import Body
from ownfunds.tasks.formats.columns import DATES, HEADER_UNIT, NUMERIC, Column, spellings
from ownfunds.tasks.formats.dates import date_order
from ownfunds.tasks.formats.numbers import decimal_mark

_VOTING_ROWS = 20_000  # on the decimal mark; later cells are refused one by one if they differ
_OTHER = {".": ",", ",": "."}
_FEWEST_AMOUNTS = 10


@dataclass(frozen=True)
class Conventions:
    mark: str | None  # the decimal one
    date_order: str | None
    unit: str = "decimal"
    valuation_date: date | None = None


def unit_of(reading: Reading, column: Column, header: Any, below: str) -> str:
    """Of a column's plain numbers. `below` is any unit that stands under the header."""
    # A driver named spread_bp is in the user's own unit, like its range.
    in_header = None if HEADER_UNIT.search(column.name) else HEADER_UNIT.search(str(header))
    stated = in_header or HEADER_UNIT.search(below)
    unstated = "‰" if spellings(header) & set(column.per_mille) else "decimal"
    unit = reading.unit or (stated[1].lower() if stated else unstated)
    return unit if column.kind in ("rate", "cell") else "decimal"


def conventions_of(
    reading: Reading,
    how: Mapping[str, Any],
    body: Body,
    chosen: Mapping[int, Column],
    units: Mapping[int, str],
) -> Conventions:
    """As set, or as the cells prove them."""
    places = [place for place, column in chosen.items() if column.kind in (*NUMERIC, "cell")]
    numeric = {place: _with_marks(body.cells[place]) for place in places}
    mark = reading.decimal or decimal_mark(chain(*numeric.values()))
    mark = mark or _by_percentages(numeric, units) or _by_thousands(body, numeric)
    mark = mark or _by_delimiter(body, chosen, numeric, how.get("delimiter"))
    # Where commas part the cells, a point can only be decimal.
    if mark is None and (how.get("delimiter") == "," or how["format"] == "parquet"):
        mark = None if any("," in cell for cell in chain(*numeric.values())) else "."
    dates = [body.cells[p].unique() for p, column in chosen.items() if column.kind in DATES]
    return Conventions(mark, reading.date_order or date_order(chain(*dates)))


def _by_percentages(numeric: Mapping[int, list[str]], units: Mapping[int, str]) -> str | None:
    """No percentage runs into thousands."""
    percentages = "".join(
        cell
        for place, cells in numeric.items()
        for cell in cells
        if units[place] in ("%", "percent") or cell.endswith("%")
    )
    marks = [mark for mark in _OTHER if mark in percentages]
    return marks[0] if len(marks) == 1 else None


def _by_thousands(body: Body, numeric: Mapping[int, list[str]]) -> str | None:
    """A column that writes 1,200 with three decimals would write 800 with three too."""
    for place, cells in numeric.items():
        for mark, other in _OTHER.items():
            if len({cell for cell in cells if re.search(rf"[{mark}]\d\d0\b", cell)}) > 1:
                texts = map(str, body.cells[place][:_VOTING_ROWS])
                if 0 < max(map(float, filter(str.isdecimal, texts)), default=0) < 1000:
                    return other
    return None


def _by_delimiter(
    body: Body,
    chosen: Mapping[int, Column],
    numeric: Mapping[int, list[str]],
    delimiter: str | None,
) -> str | None:
    """Many amounts, grouped as a spreadsheet that uses this delimiter groups them."""
    if (thousands := {",": ",", ";": "."}.get(delimiter or "")) is None:
        return None
    grouped = {p: [cell for cell in cells if thousands in cell] for p, cells in numeric.items()}
    amounts = [cell for p, cells in grouped.items() if chosen[p].kind == "number" for cell in cells]
    if len(set(amounts)) < _FEWEST_AMOUNTS or len(amounts) < sum(map(len, grouped.values())):
        return None
    body.warnings.append(
        f"{body.file}: In cells such as '{amounts[0]}', the '{thousands}' is taken to part "
        "thousands. Set `decimal` for the file to be sure."
    )
    return _OTHER[thousands]


def _with_marks(cells: pd.Series) -> list[str]:
    """The first texts with a point, and the first with a comma."""
    if cells.dtype != "str":
        return [cell for cell in cells if isinstance(cell, str)] if cells.dtype == object else []
    places = (np.flatnonzero(cells.str.contains(mark, regex=False))[:_VOTING_ROWS] for mark in ".,")
    return list(cells.iloc[np.union1d(*places)].to_numpy())
