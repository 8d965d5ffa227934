"""Rows that have no label such as Total, and yet seem to sum up other rows."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.body import Body
from ownfunds.tasks.formats.columns import Column
from ownfunds.tasks.formats.numbers import is_number
from ownfunds.tasks.formats.summary_rows import ROUNDING

_LAST_ROWS = 3  # in which an unlabelled total is looked for
_FEWEST_PARTS = 3  # of a subtotal; two amounts give a third too often by chance
_LONG = 20_000  # rows; nobody types subtotals into more
_EXACT = 1e-6  # the relative tolerance of a sum that is found in one or two columns alone
_FEW = 12  # rows of statistics
_WHOLE = re.compile(r"\d+(?:\.0+)?")


def check_unlabelled_summaries(
    body: Body, chosen: Mapping[int, Column], values: pd.DataFrame
) -> None:
    """`values` has the body's cells as numbers, by place, and NaN where they are none."""
    _refuse_unlabelled_total(body, values)
    amounts = [values[p].to_numpy() for p in values if chosen[p].kind in ("number", "rate")]
    codes = [p for p, column in chosen.items() if column.kind == "text"]
    with np.errstate(all="ignore"):
        subtotals = [n for n in _subtotals(amounts, body.cells[codes]) if _is_captioned(body, n)]
        sums = {*_totals(amounts), *subtotals}
    if sums:
        body.warnings.append(
            f"{body.file}, {body.named(values.index[sorted(sums)], labelled=True)}: This is read "
            "as data, but its amounts are the sums of other rows. If it is a total, label it Total."
        )
    elif all(chosen[p].optional for p in codes) and (odd := _odd_rows(body, chosen)):
        body.warnings.append(
            f"{body.file}, {body.named(odd, labelled=True)}: This is read as data, but it stands "
            "apart from the other rows. If it is a statistic or a base case, remove it."
        )


def _refuse_unlabelled_total(body: Body, values: pd.DataFrame) -> None:
    columns = [values[place].to_numpy() for place in values]
    lasts = {n: slice(n) for n in range(max(len(values) - _LAST_ROWS, 4), len(values))}
    for place, others in (lasts | {0: slice(1, None)}).items() if lasts else ():
        filled = [column for column in columns if not np.isnan(column[place])]
        row = np.array([column[place] for column in filled])
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.array([np.nansum(column[others]) for column in filled])
            largest = np.array([np.nanmax(np.abs(c[others]), initial=0) for c in filled])
            agrees = np.abs(row - sums) <= ROUNDING * np.maximum(np.abs(sums), largest)
        if agrees.all() and (telling := np.count_nonzero(np.abs(sums) / 2 > largest)):
            line = values.index[place]
            has_label = any(isinstance(c, str) and c and not is_number(c) for c in body.row(line))
            if telling > has_label:
                raise InputError(
                    f"{body.file}, row {line}: This row equals the sums of the columns. "
                    "Remove it, or label it Total."
                )


def _totals(amounts: list[Floats]) -> list[int]:
    """The positions of the rows that, in some column, equal all the others together."""
    found = []
    for column in amounts:
        if np.count_nonzero(column > 0) > _FEWEST_PARTS + 1:
            largest = int(np.nanargmax(column))
            total = column[largest]
            stands_out = np.count_nonzero(column > total / 2) == 1
            if stands_out and abs(np.nansum(column) - 2 * total) <= _EXACT * total:
                found.append(largest)
    return found


def _subtotals(amounts: list[Floats], texts: pd.DataFrame) -> list[int]:
    """The positions of the rows that equal those above them: all, or those of the same codes."""
    if not amounts or len(texts) > _LONG:
        return []
    positions = np.arange(len(texts))
    codes = texts.loc[:, ~texts.apply(lambda column: column.is_unique).astype(bool)]
    changes = (codes != codes.shift()).any(axis=1).to_numpy()
    group_start = np.maximum.accumulate(np.where(changes, positions, 0))
    needed = np.clip(sum(np.nan_to_num(column) != 0 for column in amounts), 1, 2)
    found: list[int] = []
    table_start = np.zeros_like(positions)
    start_of_group_above = np.append(0, group_start[:-1])
    for start in (table_start, start_of_group_above):
        agreeing = sum(_is_sum_since(column, start) for column in amounts)
        found += positions[agreeing >= needed].tolist()
    return found


def _is_captioned(body: Body, position: int) -> bool:
    """Round amounts often add up by chance, but then the row has an ordinary id or code."""
    firsts = body.cells[_first_place(body)]
    caption = firsts.iloc[position]
    return caption == "" or (not re.search(r"\d", str(caption)) and (firsts == caption).sum() == 1)


def _first_place(body: Body) -> int:
    return int(next(place for place in body.cells if (body.cells[place].iloc[:_FEW] != "").any()))


def _is_sum_since(column: Floats, start: Ints) -> np.ndarray:
    """For each row: whether it is the sum of the rows from its `start` on, all of them positive."""

    def sum_above(terms: np.ndarray) -> np.ndarray:
        before = np.cumsum(terms) - terms
        return np.asarray(before - before[start])

    amounts = np.nan_to_num(column)
    is_sum = np.abs(sum_above(amounts) - amounts) <= _EXACT * amounts
    return is_sum & (sum_above(amounts > 0) >= _FEWEST_PARTS) & (sum_above(amounts <= 0) == 0)


def _odd_rows(body: Body, chosen: Mapping[int, Column]) -> list[int]:
    """Of a table of plain numbers: the few rows without a serial number, or after its only gap."""
    lines = body.cells.index
    if len(lines) < 2 * _FEW:
        return []
    gaps = np.flatnonzero(np.diff(lines) > 1)
    is_tail = len(gaps) == 1 and gaps[0] >= len(lines) - _FEW
    tail = list(lines[gaps[0] + 1 :]) if is_tail else []
    first = _first_place(body)
    if first in chosen and chosen[first].kind != "text":
        return tail
    ends = body.cells[first].iloc[np.r_[:_FEW, -_FEW:0]]
    unnumbered = [line for line, cell in ends.items() if not _WHOLE.fullmatch(str(cell))]
    return unnumbered if 0 < len(unnumbered) <= _FEW else tail
