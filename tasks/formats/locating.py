"""Finding a table in a file: its sheet or delimiter, and its header row."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.columns import Column, missing_from
from ownfunds.tasks.formats.numbers import is_number
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet


@dataclass(frozen=True)
class Location:
    sheet: Sheet
    start: int  # the index of the header row
    other_sheets: Sequence[Sheet]  # of a workbook


def locate(file: str, sheets: Iterable[Sheet], columns: Sequence[Column]) -> Location:
    by_name = any(not column.optional for column in columns)
    if not by_name:
        sheets = sorted(sheets, key=_fitness, reverse=True)
    matches = []
    others = []
    for sheet in sheets:
        start = _named_header(sheet, columns) if by_name else _widest_header(sheet)
        if start is None or sheet.how.get("unmapped"):
            others.append(sheet)
        elif "sheet" not in sheet.how:  # the same text, under another delimiter
            return Location(sheet, start, [])
        else:
            matches.append((sheet, start))
    if not by_name:
        others += [sheet for sheet, _ in matches if _is_cover(sheet, matches)]
        matches = [match for match in matches if not _is_cover(match[0], matches)] or matches
    if len(matches) > 1:
        names = ", ".join(f"'{sheet.how['sheet']}'" for sheet, _ in matches)
        raise InputError(f"{file} has this table on the sheets {names}. Set `sheet`.")
    if not matches:
        raise _lacking(file, others, columns)
    return Location(*matches[0], [sheet for sheet in others if filled_rows(sheet)])


def filled_rows(sheet: Sheet) -> list[list[Any]]:
    return [cells for _, cells in sheet.rows if any(cell != "" for cell in cells)]


def without_margin(sheet: Sheet) -> Sheet:
    """For a table that is known by its first column, which need not be column A."""
    wide = [filled for filled in map(_filled, filled_rows(sheet)) if len(filled) > 1]
    if not (margin := min(map(min, wide), default=0)):
        return sheet
    return replace(sheet, rows=[(n, cells[margin:]) for n, cells in sheet.whole().rows], bulk=None)


def _filled(cells: list[Any]) -> set[int]:
    return {place for place, cell in enumerate(cells) if cell != ""}


def _fitness(sheet: Sheet) -> tuple[bool, int]:
    """Decimal commas also part a line, but only the right delimiter parts the header alike."""
    rows = [cells for _, cells in sheet.rows[:HEADER_WITHIN] if cells]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    has_header = any(len(cells) == usual and not any(map(is_number, cells)) for cells in rows)
    return (False, 0) if "sheet" in sheet.how else (has_header and usual > 1, usual)


def _named_header(sheet: Sheet, columns: Sequence[Column]) -> int | None:
    rows = enumerate(sheet.rows[:HEADER_WITHIN])
    return next((n for n, (_, cells) in rows if not missing_from(cells, columns)), None)


def _widest_header(sheet: Sheet) -> int | None:
    """The first row with a cell over every well-filled column. A remark may stand beyond it."""
    rows = [_filled(cells) for _, cells in sheet.rows[:HEADER_WITHIN]]
    widest = max(map(len, rows), default=0)
    for start, header in enumerate(rows):
        below = [row for row in rows[start + 1 :] if row]
        counts = Counter(place for row in below for place in row)
        # The first column may hold row numbers without a header, as pandas writes them.
        dense = {place for place, count in counts.items() if place and 2 * count > len(below)}
        if header and (len(header) == widest or (dense <= header and 2 * len(header) > widest)):
            return start
    return None


def _is_cover(sheet: Sheet, matches: list[tuple[Sheet, int]]) -> bool:
    """A few lines of words beside a sheet of numbers."""

    def count(other: Sheet) -> int:
        return sum(is_number(cell) for _, cells in other.rows[:HEADER_WITHIN] for cell in cells)

    return count(sheet) <= 2 and max(count(other) for other, _ in matches) > 10


def _lacking(file: str, sheets: Sequence[Sheet], columns: Sequence[Column]) -> InputError:
    rows = [cells for sheet in sheets for _, cells in sheet.rows[:HEADER_WITHIN]] or [[]]
    nearest = min(rows, key=lambda row: (len(missing_from(row, columns)), -_words(row)))
    if not (missing := missing_from(nearest, columns)):
        return InputError(f"{file} is empty. Add the data.")
    for header in map(str, nearest):
        name, _, unit = header.replace("[", "(").partition("(")
        if unit and any(c.name in missing and c.is_among([name]) for c in columns):
            return InputError(
                f"{file}: The unit in the header '{header[:60]}' is not applied. Give plain "
                f"amounts and years, under '{name.strip()}'."
            )
    have = ", ".join([str(cell)[:30] for cell in nearest if cell != ""][:20]) or "none"
    return InputError(
        f"{file} lacks the column {', '.join(missing)}. Its columns are: {have}. "
        "Add what is missing, or map your names to ours under `columns`."
    )


def _words(cells: list[Any]) -> int:
    """Under the wrong delimiter a header is one cell, and decimal commas part the other rows."""
    return sum(str(cell)[:1].isalpha() for cell in cells)
