"""Headers that are times: months, calendar years, terms, or steps."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import CellError, parse_term
from ownfunds.tasks.formats.scenarios.columns import STEP, TIME

_MONTH = re.compile(r"([12]\d{3})(?:-?(0[1-9]|1[0-2])|-(0[1-9]|1[0-2])-\d\d)")


class Clock(NamedTuple):
    key: str  # TIME for years, or STEP
    values: Floats
    month: date | None = None  # the first, where the columns are dated


def times_of(name: str, cells: list[str], mark: str | None) -> Clock:
    """Whole numbers from 0 count steps, whose length has to be found out."""
    numbers = [term_of(cell, mark or ".") for cell in cells]
    # A spreadsheet may write the month 202512 as any other number.
    texts = (f"{n:.15g}" if n else cell for cell, n in zip(cells, numbers, strict=True))
    dated = [_MONTH.fullmatch(text) for text in texts]
    for cell, number, month in zip(cells, numbers, dated, strict=True):
        if not month if dated[0] else number is None:
            raise InputError(
                f"{name}: The header '{cell}' is no date, or not one like the first. Write dates "
                "as 202512, or number the steps from 0."
            )
    if not cells:
        raise InputError(f"{name} has no column for any time. Add them, headed as 202512.")
    if dated[0]:
        months = np.array([12 * int(m[1]) + int(m[2] or m[3]) - 1 for m in dated if m])
        year, first = divmod(int(months[0]), 12)
        return Clock(TIME, (months - months[0]) / 12, date(year, first + 1, 1))
    values = np.array(numbers, dtype=float)
    if 1900 < values[0] < 2200:
        return Clock(TIME, values - values[0])
    return Clock(STEP if all(cell.isdigit() for cell in cells) else TIME, values)


def term_of(cell: str, mark: str) -> float | None:
    try:
        return parse_term(cell, mark)
    except CellError:
        return None


def months_from(start: date, times: Floats) -> list[str]:
    """Prophet's headers."""
    if np.abs(12 * times - np.round(12 * times)).max() > 1e-6:
        raise InputError(
            "Prophet's columns are months, and these times are not. Use another layout."
        )
    months = 12 * start.year + start.month - 1 + np.round(12 * times).astype(int)
    return [f"{month // 12}{month % 12 + 1:02}" for month in months]
