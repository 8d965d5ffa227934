"""Another system's table as one of ours: Prophet's markers, and the user's column map."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, candidate_sheets, label

_LETTER = re.compile(r"column ([A-Z]{1,2})")


def table_sheets(source: Source) -> Iterator[Sheet]:
    """As `candidate_sheets`, under the reading settings `columns`, `where` and `constants`."""
    reading = source.reading
    faults = []
    unmapped = []
    fitted = False
    for sheet in (_without_markers(source, sheet) for sheet in candidate_sheets(source, True)):
        try:
            yield _mapped(source, sheet) if reading.columns or reading.where else sheet
            fitted = True
        except KeyError as missing:
            faults.append(missing.args)
            if "sheet" in sheet.how:  # it may still hold the rest of the table
                unmapped.append(sheet)
    if faults and not fitted:
        name, header = max(faults, key=lambda fault: len(fault[1]))
        raise InputError(f"{source.name} has no column '{name}'. {suggest(name, header)}")
    yield from (replace(sheet, how=sheet.how | {"unmapped": True}) for sheet in unmapped)


def _without_markers(source: Source, sheet: Sheet) -> Sheet:
    """Prophet's header starts with `!`, and its rows with `*`. Any other line ends the table."""
    firsts = [str(cells[0]) if len(cells) > 1 else "" for _, cells in sheet.rows]
    heads = (n for n, cell in enumerate(firsts[:HEADER_WITHIN]) if re.fullmatch(r"!\d*", cell))
    if (start := next(heads, None)) is None:
        return sheet
    if sheet.bulk is not None:
        head = [line for line, _ in sheet.rows if line < sheet.bulk.index[0]]
        if set(firsts[start + 1 : len(head)]) != {"*"} or (sheet.bulk[0] != "*").any():
            return _without_markers(source, sheet.whole())
        sheet = replace(sheet, bulk=_columns_of(sheet.bulk, range(1, sheet.bulk.shape[1])))
    end = next(
        (n for n in range(start + 1, len(firsts)) if firsts[n] not in ("*", "&")), len(firsts)
    )
    rows = [(line, cells[1:]) for line, cells in sheet.rows[start:end] if cells[0] != "&"]
    count = len(rows) - 1 + (0 if sheet.bulk is None else len(sheet.bulk))
    for line, cells in sheet.rows[:start]:
        if cells[1:] and label(cells[0]) == "numlines" and str(cells[1]) != str(count):
            raise InputError(
                f"{source.name}, row {line}: NUMLINES is {cells[1]}, but {count:,} rows "
                "follow. Export the file again."
            )
    for first, (line, cells) in zip(firsts[end:], sheet.rows[end:], strict=True):
        if first.startswith("!"):
            break
        if first == "*" and len(cells) > len(rows[0][1]):
            raise InputError(
                f"{source.name}, row {line}: This follows the table's end in row "
                f"{sheet.rows[end][0]}. Remove the gap, or this row."
            )
    return replace(sheet, rows=rows, how=sheet.how | {"layout": "prophet", "last_row": rows[-1][0]})


def _mapped(source: Source, sheet: Sheet) -> Sheet:
    """Raises KeyError, with the name and the nearest header, if no header has every name."""
    reading = source.reading
    start = _header_row(sheet, [*reading.columns, *reading.where])
    line, header = sheet.rows[start]
    body = sheet.rows[start + 1 :]
    bulk = sheet.bulk
    for name, wanted in reading.where.items():
        place = _place(name, header) or 0
        body = [(n, cells) for n, cells in body if _code(_cell(cells, place)) == _code(wanted)]
        if bulk is not None:
            bulk = bulk[_columns_of(bulk, [place])[0].map(_code) == _code(wanted)]
        if not body and (bulk is None or bulk.empty):
            raise InputError(
                f"{source.name} has no row whose {name} is '{wanted}'. Correct `where`."
            )
    names = {_place(name, header): ours.split(",") for name, ours in reading.columns.items()}
    taken = {label(name) for mapped in names.values() for name in mapped} | {"ignore"}
    width = max([len(header), *((place or 0) + 1 for place in names)])
    # A mapped column takes the place of one that had its name.
    columns = [
        (place, name.strip() if isinstance(name, str) else name)
        for place in range(width)
        for name in names.get(place, [_cell(header, place)])
        if (label(name) != "ignore" if place in names else label(name) not in taken)
    ]
    rows = [(n, [*(_cell(cells, p) for p, _ in columns), *cells[width:]]) for n, cells in body]
    # A short row stays short, so that it is seen.
    for (_, cells), (_, before) in zip(rows, body, strict=True):
        del cells[sum(p < len(before) for p, _ in columns) + len(before[width:]) :]
    if bulk is not None:
        bulk = _columns_of(bulk, [*(p for p, _ in columns), *range(width, bulk.shape[1])])
    notes = [
        f"Only rows whose {name} is '{code}' were read." for name, code in reading.where.items()
    ]
    how = sheet.how | {"notes": [*sheet.how.get("notes", ()), *notes]}
    return replace(sheet, rows=[(line, [name for _, name in columns]), *rows], how=how, bulk=bulk)


def _columns_of(bulk: pd.DataFrame, places: Iterable[int]) -> pd.DataFrame:
    picked = {new: bulk.get(place, "") for new, place in enumerate(places)}
    return pd.DataFrame(picked, bulk.index, copy=False)


def _header_row(sheet: Sheet, names: list[str]) -> int:
    """Where all are named by letter, it is the row above their first number."""
    rows = [cells for _, cells in sheet.rows[:HEADER_WITHIN]]
    if all(map(_LETTER.fullmatch, names)):
        places = [_place(name, []) or 0 for name in names]
        numeric = (
            n
            for n, cells in enumerate(rows)
            if all(_cell(cells, p) != "" for p in places)
            and any(re.match(r"[-+]?\d[\d.,]*%?$", str(cells[p])) for p in places)
        )
        if start := next(numeric, 0):
            return start - 1
        raise KeyError(names[0], [])
    lacking = [[name for name in names if _place(name, cells) is None] for cells in rows] or [names]
    if [] in lacking:
        return lacking.index([])
    best = min(range(len(lacking)), key=lambda n: (len(lacking[n]), -len(rows[n] if rows else ())))
    raise KeyError(lacking[best][0], [*map(str, rows[best] if rows else ())])


def _place(name: str, header: list[Any]) -> int | None:
    if letters := _LETTER.fullmatch(name):
        return sum((ord(c) - 64) * 26**n for n, c in enumerate(letters[1][::-1])) - 1
    return next((n for n, cell in enumerate(header) if label(cell) == label(name)), None)


def _cell(cells: list[Any], place: int) -> Any:
    return cells[place] if place < len(cells) else ""


def _code(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).casefold()
