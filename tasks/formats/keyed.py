"""Tables of any model's inputs and results: an id in the first column, and numbers after it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ownfunds.core.errors import InputError, listing, suggest
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.columns import bare, is_for_remarks
from ownfunds.tasks.formats.locating import filled_rows, without_margin
from ownfunds.tasks.formats.numbers import is_error, is_number
from ownfunds.tasks.formats.other_rows import is_unit
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table

ID = ""  # the id column's name once read; no header can clash with it


def headers(source: Source) -> list[str]:
    """The id's header, and those over numbers. Cover sheets and notes are passed over."""
    sheets = (without_margin(sheet) for sheet in table_sheets(source))
    candidates = [(names, sheet) for sheet in sheets if (names := _header(sheet))]
    if not candidates:
        raise InputError(
            f"{source.name} has no header over a column of ids and columns of numbers. "
            "Add a header row, and put each row's id first."
        )
    if "sheet" not in candidates[0][1].how:  # decimal commas part a line, but never the header
        return max((names for names, _ in candidates), key=len)
    longest = max(len(filled_rows(sheet)) for _, sheet in candidates)
    return next(names for names, sheet in candidates if 2 * len(filled_rows(sheet)) > longest)


def _header(sheet: Sheet) -> list[str]:
    rows = filled_rows(sheet)
    first = next(
        (
            n
            for n, cells in enumerate(rows[:HEADER_WITHIN])
            if n and any(map(_is_numeric, cells[1:])) and _is_worded(rows[n - 1])
        ),
        None,
    )
    if first is None:
        return []
    # The first rows' results may have failed, and those rows are no header.
    while first > 1 and (
        is_number(rows[first - 1][0]) or all(map(_has_failed, rows[first - 1][1:]))
    ):
        first -= 1
    is_units = all(is_unit(str(cell)) for cell in rows[first - 1][1:] if cell != "")
    key, *names = rows[first - 2 if is_units and first > 1 else first - 1]
    numbered = {p for cells in rows[first:] for p, cell in enumerate(cells[1:]) if _is_value(cell)}
    return [str(key), *(str(n) for p, n in enumerate(names) if n != "" and p in numbered)]


def _is_worded(cells: list[Any]) -> bool:
    return any(isinstance(cell, str) and not _is_numeric(cell) for cell in cells[1:] if cell != "")


def _is_numeric(cell: object) -> bool:
    return is_number(cell) or str(cell).lstrip("-+(\u2212.,")[:1].isdigit()


def _is_value(cell: Any) -> bool:
    """A column of errors or NaN is a result that failed, and no column of notes."""
    return is_number(cell) or _has_failed(cell)


def _has_failed(cell: Any) -> bool:
    return is_error(cell) or str(cell).lstrip("+-").lower() in ("nan", "inf")


def is_named_in(header: str, names: Iterable[str]) -> bool:
    """As `read_keyed` would match it."""
    return any(Column(name).matches(header) for name in names)


def read_keyed(source: Source, wanted: Sequence[str] | None = None) -> Table:
    """The column ID, then the `wanted` columns, or else all of them."""
    key, *names = headers(source)
    if wanted is None and (twice := [n for n in names if names.count(n) > 1]):
        raise InputError(f"{source.name} has two columns named '{twice[0]}'. Rename one.")
    for name in wanted or ():
        if not Column(name).is_among(names):
            raise InputError(
                f"{source.name} has no column '{name}' after its ids. {suggest(name, names)}"
            )
    chosen = list(_bare_names(names) if wanted is None else wanted)
    columns = [Column(key, "text"), *(Column(name, "rate") for name in chosen)]
    table = read_table(source, columns, reshape=without_margin)
    frame = table.frame[[key, *chosen]].rename(columns={key: ID})
    frame[ID] = plain_ids(frame[ID])
    for header in table.how["ignored_columns"] if wanted is None else ():
        if not (is_for_remarks(header) or re.fullmatch("column [A-Z]+", header)):
            table = table.warning(
                f"{source.name}: The column '{header}' holds no numbers, and is not read. Fill it "
                "in, or map it to ignore under `columns`."
            )
    return replace(table, frame=frame)


def plain_ids(ids: pd.Series) -> pd.Series:
    """Many programs write the id 7 as 7.0."""
    return ids.str.replace(r"^(\d+)\.0+$", r"\1", regex=True)


def _bare_names(names: list[str]) -> list[str]:
    """Unless only their units tell them apart."""
    stripped = list(map(bare, names))
    return stripped if len(set(map(label, stripped))) == len(names) else names


def in_order_of(first: Table, second: Table) -> Table:
    """`second` with its rows in the order of `first`'s ids. Both must hold each id just once."""
    faults = []
    for table, other in ((first, second), (second, first)):
        ids = table.frame[ID]
        for rows, fault in (
            (ids.duplicated(), "stands on an earlier row too. Keep one"),
            (~ids.isin(other.frame[ID]), f"is not in {other.name}. Add it there, or remove it"),
        ):
            faults += [
                f"{table.name}, row {row}: The id '{key[:60]}' {fault}."
                for row, key in ids[rows].items()
            ]
    if faults:
        raise InputError(listing(faults))
    row_of = dict(zip(second.frame[ID], second.frame.index, strict=True))
    return replace(second, frame=second.frame.loc[[row_of[key] for key in first.frame[ID]]])
