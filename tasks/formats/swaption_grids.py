"""Swaption quotes in a grid, with the expiries on one side and the tenors on the other."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.columns import bare
from ownfunds.tasks.formats.locating import without_margin
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, parse_term
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table

_SIDE = Column("term", "term")
_LISTED = Column("expiry"), Column("tenor")
_EXPIRY = re.compile(r"expir|exercise|option", re.I)
_TENOR = re.compile(r"tenor|tail|swap(?!tion)|underlying", re.I)
# By what the rows then hold: a caption that stands over the columns.
_CAPTIONS = {
    "tenor": re.compile(r"(?:option)?(?:expiry|expiries|exercise)|option(?:term|tenor|maturity)?"),
    "expiry": re.compile(r"tenors?|tail|(?:underlying|swap)+(?:term|tenor|length|maturity)?"),
}
_UNIT = re.compile(r"%|(?<![a-z])(?:bps?|percent)(?![a-z])", re.I)


def read_grid(source: Source) -> Table | None:
    """With a row for each quote. None if the file holds no grid."""
    sheets = [without_margin(sheet) for sheet in table_sheets(source)]
    heads = [cells for sheet in sheets for _, cells in sheet.rows[:HEADER_WITHIN]]
    is_list = any(all(column.is_among(cells) for column in _LISTED) for cells in heads)
    if is_list or not (corners := [str(cells[0]) for cells in heads if _is_header(cells)]):
        return None
    table = read_table(source, [_SIDE], _quote_column, _with_plain_header)
    corner = table.how.get("corner", corners[0])
    cells = table.frame.melt(_SIDE.name, ignore_index=False).astype(float)
    captioned = table.how.get("captioned_rows")
    rows = _rows_hold(table.name, corner, captioned, cells[_SIDE.name], cells["variable"])
    kind = "lognormal" if re.search("(?i)log.?normal|black", corner) else "normal"
    names = [rows, "tenor" if rows == "expiry" else "expiry", f"{kind}_volatility"]
    quotes = cells.dropna().sort_index(kind="stable").set_axis(names, axis=1)
    if quotes.empty:
        raise InputError(f"{table.name} has a grid without quotes. Add them.")
    table = table.noting(f"Each row of the grid was read as one {rows}.")
    if gaps := len(cells) - len(quotes):
        table = table.noting(f"Cells of the grid without a quote: {gaps}.")
    return Table(table.name, quotes, table.how | {"grid_rows": rows, "rows": len(quotes)})


def _rows_hold(
    file: str, corner: str, captioned: str | None, rows: Sequence[float], columns: Sequence[float]
) -> str:
    """`expiry` or `tenor`. Only expiries can be fractions of a year."""
    expiry = _EXPIRY.search(corner)
    tenor = _TENOR.search(corner)
    is_one_name = re.search(r"(?i)(?:option|expiry) tenor\W*(?:$|\()", corner)
    if expiry and tenor and not is_one_name:
        return "expiry" if expiry.start() < tenor.start() else "tenor"
    if captioned:
        return captioned
    rows_split, columns_split = (any(term % 1 for term in side) for side in (rows, columns))
    if rows_split != columns_split:
        return "expiry" if rows_split else "tenor"
    if tenor and not expiry:
        raise InputError(
            f"{file}: The corner '{corner[:60]}' may name the grid's rows or its columns. Write "
            "'expiry/tenor' there if each row is an expiry, or else 'tenor/expiry'."
        )
    return "expiry"


def _with_plain_header(sheet: Sheet) -> Sheet:
    """The corner's unit moves to each column, where the reader of tables looks for it."""
    sheet = without_margin(sheet)
    for start, (_, cells) in enumerate(sheet.rows[:HEADER_WITHIN]):
        if _is_header(cells):
            unit = "".join(f" ({unit})" for unit in _UNIT.findall(str(cells[0]))[:1])
            terms = (f"{c}{unit}" if _term(c) and bare(str(c)) == str(c) else c for c in cells[1:])
            header = [_SIDE.name, *terms]
            rows = [(n, header if row == cells else row) for n, row in sheet.rows[start:]]
            how = sheet.how | {"corner": str(cells[0])}
            if start and (captioned := _captioned_rows(sheet.rows[start - 1][1])):
                how["captioned_rows"] = captioned
            return replace(sheet, rows=rows, how=how)
    return sheet


def _captioned_rows(above: list[Any]) -> str | None:
    """What the rows hold, if the line above the header names the columns."""
    captions = [label(str(cell).partition("(")[0]) for cell in above[1:]]
    sides = [side for side, words in _CAPTIONS.items() if any(map(words.fullmatch, captions))]
    return sides[0] if len(sides) == 1 else None


def _is_header(cells: list[Any]) -> bool:
    """A column whose header has no digit may hold notes."""
    terms = [_term(cell) for cell in cells[1:] if re.search("[0-9]", str(cell))]
    return len(terms) > 1 and all(terms) and not _term(cells[0])


def _quote_column(header: str) -> Column | None:
    term = _term(header)
    return Column(repr(term), "rate", blank=np.nan, is_quote=True) if term else None


def _term(cell: Any) -> float:
    """0 for a cell that is no term."""
    cell = bare(cell) if isinstance(cell, str) else cell
    try:
        return max(parse_term(cell, decimal_mark([cell])), 0)
    except CellError:
        return 0
