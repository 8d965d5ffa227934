"""Tables of any model's inputs and results: an id in the first column, and numbers after it."""

from collections.abc import Sequence
from dataclasses import replace

from ownfunds.core.errors import InputError, listing, suggest
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table

ID = ""  # the id column's name once read; no header can clash with it


def headers(source: Source) -> list[str]:
    """The first row that looks like a header over numbers, the id's included."""
    candidates = [header for sheet in table_sheets(source) if (header := _header(sheet))]
    if not candidates:
        raise InputError(
            f"{source.name} has no header over a column of ids and columns of numbers. "
            "Add a header row, and put each row's id first."
        )
    # Decimal commas also part a line, but never the header.
    return candidates[0] if source.is_workbook else max(candidates, key=len)


def _header(sheet: Sheet) -> list[str]:
    rows = [cells for _, cells in sheet.rows[:HEADER_WITHIN] if any(c != "" for c in cells)]
    for cells, below in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        names = [str(cell) for cell in cells if cell != ""]
        worded = any(isinstance(c, str) and not _is_numeric(c) for c in cells[1:] if c != "")
        if worded and any(map(_is_numeric, below[1:])):
            return names if cells[0] != "" else ["", *names]
    return []


def _is_numeric(cell: object) -> bool:
    return str(cell).lstrip("-+(\u2212.,")[:1].isdigit()


def read_keyed(source: Source, wanted: Sequence[str] | None = None) -> Table:
    """The column ID, then the `wanted` columns, or else all of them."""
    key, *names = headers(source)
    if wanted is None and (twice := [n for n in names if names.count(n) > 1]):
        raise InputError(f"{source.name} has two columns named '{twice[0]}'. Rename one.")
    for name in wanted or ():
        if label(name) not in map(label, names):
            raise InputError(
                f"{source.name} has no column '{name}' after its ids. {suggest(name, names)}"
            )
    chosen = list(names if wanted is None else wanted)
    table = read_table(source, [Column(key, "text"), *(Column(name, "rate") for name in chosen)])
    frame = table.frame[[key, *chosen]].rename(columns={key: ID})
    # Many programs write the id 7 as 7.0.
    frame[ID] = frame[ID].str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    return replace(table, frame=frame)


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
