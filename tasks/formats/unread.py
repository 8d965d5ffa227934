"""Columns, sheets and titles that a reader leaves unread, and whether they could matter."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.body import Body
from ownfunds.tasks.formats.columns import Column, letters
from ownfunds.tasks.formats.locating import filled_rows
from ownfunds.tasks.formats.numbers import CURRENCY, is_number
from ownfunds.tasks.formats.sheets import Sheet

_SAMPLE = 1000  # rows
_SCALED = re.compile(
    rf"\bin (?:(?:{CURRENCY}) ?)?(?:thousand|million|billion|tausend|tsd|mio\b|millier)|per ?mille"
    rf"|(?:{CURRENCY}|\bin|\() ?['\u2019]?000s?\b|\b(?:[kmt](?:EUR|USD|GBP|CHF))\b|per 1,?000\b"
    rf"|(?:{CURRENCY}) ?(?:k|mn?|mio|bn|thousands?|millions?)\b|\((?:thousand|million)s\)"
    r"|per (?:month|quarter)\b|monthly (?:premium|amount|annuit)",
    re.IGNORECASE,
)


def unread_columns(body: Body, chosen: Mapping[int, Column], absent: Sequence[Column]) -> list[str]:
    """Their headers. None may look like an `absent` column, which would get its default."""
    names = []
    for place in (place for place in body.cells if place not in chosen):
        header = body.header[place] if place < len(body.header) else ""
        cells = body.cells[place]
        sample = list(cells[cells != ""][:_SAMPLE])
        if header == "" and not sample:
            continue
        name = str(header) or f"column {letters(place)}"
        names.append(name)
        for column in (c for c in absent if sample and c.resembles(header, sample)):
            doubt = (
                f"{body.file} has no column {column.name}, but '{name}' looks like it. "
                f"Map it to {column.name} or to ignore under `columns`."
            )
            if not column.harmless:
                raise InputError(doubt)
            body.warnings.append(doubt)
        if header == "" and place > min(chosen) and any(map(is_number, sample)):
            body.warnings.append(
                f"{body.file}: The numbers in {name} have no header, and are not read. Name them, "
                "or remove them."
            )
    return names


def note_other_sheets(body: Body, sheets: Sequence[Sheet]) -> None:
    """A sheet whose rows are like the table's may hold the rest of it."""
    last = body.row(body.cells.index[-1])
    for sheet in sheets:
        name = sheet.how["sheet"]
        body.notes.append(f"The sheet '{name}' was not read.")
        if any(_are_alike(cells, last) for cells in filled_rows(sheet)[:_SAMPLE]):
            body.warnings.append(
                f"{body.file}: The sheet '{name}' is not read, though its rows are like the "
                "table's. Join the two, or name the one to read in `sheet`."
            )


def _are_alike(first: list[Any], second: list[Any]) -> bool:
    """Numbers and words stand in the same places, wherever both rows are filled."""
    pairs = [(a, b) for a, b in zip(first, second, strict=False) if a != "" and b != ""]
    is_wide = len(pairs) >= max(2, 0.7 * sum(cell != "" for cell in second))
    return is_wide and all(is_number(a) == is_number(b) for a, b in pairs)


def warn_of_scales(body: Body, sheet: Sheet, header_row: int, headers: Sequence[Any]) -> None:
    """In the titles above the table, in the `headers` that are read, and in its footnotes."""
    beside = [row for row in sheet.rows if not header_row <= row[0] <= body.cells.index[-1]]
    for line, cells in (*beside, (header_row, headers)):
        for text in dict.fromkeys(filter(_SCALED.search, map(str, cells))):
            body.warnings.append(
                f"{body.file}, row {line}: '{text[:80]}' may give a scale, which is not applied. "
                "Give plain, yearly amounts and rates, or remove that remark."
            )
