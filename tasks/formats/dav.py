"""The German annuity table DAV 2004 R: its base tables, trends and select factors.

The files of base tables and of trends have four header rows. The lowest holds the sexes, and those
above it name the kind of column and its order, at times only over the first of a pair.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ownfunds.configs.models.lives import DAV_BASE_YEAR
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import ULTIMATE
from ownfunds.tasks.formats.policies import MEN, WOMEN
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, candidate_sheets, label
from ownfunds.tasks.formats.tables import Column, Table, read_table

_SEXES = ("Männer", "Frauen")
_ORDERS = {"first": "1. Ordnung", "second": "2. Ordnung", "bestand": "Bestand"}
_AGGREGATE = "Aggregattafel"
_SELECT = "Selektionstafel"
_TREND = "Trend"
_START_TREND = "Starttrend"
_TARGET_TREND = "Zieltrend"
_BASE_TABLES = (_AGGREGATE, _SELECT)
_TRENDS = (_TREND, _START_TREND, _TARGET_TREND)
_ROWS_ABOVE = 3
_LAST_AGE = 121
_AGE = Column("age", "whole", ("alter",))
_YEAR = Column("year", "whole", ("", "jahr"))


def dav_sex(file: str, code: str) -> str:
    """The header of the columns for the mortality table of that name."""
    for header, codes in zip(_SEXES, (MEN, WOMEN), strict=True):
        if code.casefold() in codes:
            return header
    raise InputError(
        f"{file} has columns for men and for women, and '{code}' is neither. Give `mortality` a "
        "table for each sex, named M and F. `codes` can translate the policies' own codes."
    )


def is_dav(source: Source) -> bool:
    """Whether the file has the header rows of the base tables or of the trends."""
    return any(_joined_header(sheet) for sheet in candidate_sheets(source, True))


def read_base_table(source: Source, order: str, is_select: bool, sex: str) -> Table:
    """Columns `age`, `q` and `duration`: the aggregate rates, or the select table's ultimate."""
    header = _name(_SELECT if is_select else _AGGREGATE, order, dav_sex(source.name, sex))
    table = _read(source, [header], "base tables")
    frame = table.frame.rename(columns={header: "q"}).assign(duration=ULTIMATE)
    # The columns `Bestand` end in 0 where the others end in 1.
    if (unclosed := (frame["age"] == _LAST_AGE) & (frame["q"] == 0)).any():
        frame.loc[unclosed, "q"] = 1.0
        table = table.noting(f"The 0 at age {_LAST_AGE} was read as 1, since the table ends there.")
    return replace(table, frame=frame)


def trend_headers(order: str, sex: str) -> list[str]:
    """The one trend of the first order, or else the start trend and the target trend."""
    kinds = [_TREND] if order == "first" else [_START_TREND, _TARGET_TREND]
    return [_name(kind, order, sex) for kind in kinds]


def read_trends(source: Source, order: str) -> Table:
    """Columns `age`, and the `trend_headers` of both sexes."""
    return _read(source, [h for sex in _SEXES for h in trend_headers(order, sex)], "trends")


def read_select_factors(source: Source, sex: str) -> Table:
    """Columns `year`, which counts the years of payment from 1, and `factor`."""
    header = dav_sex(source.name, sex)
    table = read_table(source, [_YEAR, Column(header, "rate")])
    return replace(table, frame=table.frame.rename(columns={header: "factor"}))


def _name(kind: str, order: str, sex: str) -> str:
    return f"{kind} {_ORDERS[order]} {sex}"


def _read(source: Source, headers: list[str], what: str) -> Table:
    joined = map(_joined_header, candidate_sheets(source, True))
    present = {name for header in joined if header for name in header[1]}
    for header in (header for header in headers if header not in present):
        raise InputError(
            f"{source.name} has no column '{header}'. Give the {what} of DAV 2004 R with their "
            "four header rows, or remove `order`."
        )
    columns = [_AGE, *(Column(header, "rate") for header in headers)]
    table = read_table(source, columns, reshape=partial(_with_one_header, source.name))
    # The other columns are the other orders and sexes, so the list of them would say nothing.
    table = replace(table, how=table.how | {"ignored_columns": []})
    return table.noting(f"Of DAV 2004 R, only this was read: {', '.join(headers)}.")


def _with_one_header(file: str, sheet: Sheet) -> Sheet:
    if not (header := _joined_header(sheet)):
        return sheet
    start, names = header
    _require_base_year(file, sheet.rows[:start])
    rows = [*sheet.rows[:start], (sheet.rows[start][0], names), *sheet.rows[start + 1 :]]
    return replace(sheet, rows=rows)


def _require_base_year(file: str, rows: Sequence[tuple[int, list[Any]]]) -> None:
    for line, cells in rows:
        for cell in cells:
            stated = re.fullmatch(r"q[xy](\d{4})", label(cell))
            if stated and int(stated[1]) != DAV_BASE_YEAR:
                raise InputError(
                    f"{file}, row {line}: '{cell}' is not of {DAV_BASE_YEAR}, the base year of DAV "
                    "2004 R. Remove `order`, and pick the column under `columns`."
                )


def _joined_header(sheet: Sheet) -> tuple[int, list[Any]] | None:
    """The index of the lowest header row, and each column's whole name."""
    rows = [cells for _, cells in sheet.rows[:HEADER_WITHIN]]
    for start, cells in enumerate(rows):
        if _AGE.is_among(cells):
            filled = [row for row in rows[:start] if any(cell != "" for cell in row)]
            above = [list(_carried_right(row, len(cells))) for row in filled[-_ROWS_ABOVE:]]
            names = [_whole_name(cell, {row[p] for row in above}) for p, cell in enumerate(cells)]
            if names != cells:
                return start, names
    return None


def _carried_right(cells: list[Any], width: int) -> Iterator[str]:
    """Each column's label. An empty cell takes that to its left, as merged cells are saved."""
    carried = ""
    for cell in [*cells, *[""] * width][:width]:
        carried = label(cell) or carried
        yield carried


def _whole_name(cell: Any, above: set[str]) -> Any:
    kinds = [kind for kind in (*_BASE_TABLES, *_TRENDS) if label(kind) in above]
    orders = [order for order, words in _ORDERS.items() if label(words) in above]
    sexes = [sex for sex in _SEXES if label(sex) == label(cell)]
    if len(kinds) == len(orders) == len(sexes) == 1:
        return _name(kinds[0], orders[0], sexes[0])
    return cell
