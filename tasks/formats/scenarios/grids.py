"""One file of a folder: a row for each scenario, and a column for each year or term."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import decimal_mark
from ownfunds.tasks.formats.scenarios import strays
from ownfunds.tasks.formats.scenarios.grouping import by_number
from ownfunds.tasks.formats.scenarios.headings import term_of
from ownfunds.tasks.formats.scenarios.rows import Rows, cell_text, head_of
from ownfunds.tasks.formats.sheets import Sheet, Source, candidate_sheets
from ownfunds.tasks.formats.text import read_bytes

Lines = list[tuple[int, list[str]]]  # numbered as an editor shows them


class Grid(NamedTuple):
    heads: Floats  # years or terms
    values: Floats  # [scenario, column]
    ids: list[object] | None  # in order, if the rows have any
    warnings: list[str]


def leading_rows(path: Path, reading: ScenarioReading) -> list[list[str]]:
    """Enough to tell what a file holds. There are none if it cannot be read."""
    try:
        sheet = _sheets(Source(str(path), head_of(path, 1 << 14)[0], reading))[0]
    except InputError:
        return []
    return [cells for _, cells in _filled(sheet, ".")] or [[]]


def read_grid(path: Path, reading: ScenarioReading, is_curve: bool, unit: float) -> Grid:
    """A header and a column of ids are optional. Numbered scenarios are put in order."""
    sheet, *others = _sheets(Source(str(path), read_bytes(path), reading))
    if sheet.fault:
        raise InputError(f"{path}, {sheet.fault}")
    warnings = strays.cut_off_warnings(path, str(path), sheet.how)
    if unread := [other.how["sheet"] for other in others if _filled(other, ".")]:
        warnings.append(f"{path}: These sheets were not read: {strays.quoted(unread)}.")
    mark = reading.decimal or decimal_mark(c for _, cells in sheet.rows for c in cells) or "."
    lines = _scenario_lines(path, _filled(sheet, mark), warnings)
    width = max(n + 1 for _, cells in lines for n, cell in enumerate(cells) if cell)
    lines = [(line, cells[:width] + [""] * (width - len(cells))) for line, cells in lines]
    labelled = term_of(lines[0][1][0], mark) is None
    heads = _heads(path, lines[0], labelled, is_curve, mark)
    body = lines if heads is None else lines[1:]
    if not body:
        raise InputError(f"{path} has a header but no rows. Add the data.")
    if heads is None and is_curve:
        warnings.append(f"{path.parent}: Curves without a header are taken for terms 1, 2, ...")
    names = [f"column {n + 1}" for n in range(width)]
    table = pa.table(list(map(list, zip(*(cells for _, cells in body), strict=True))), names=names)
    rows = Rows(str(path), names, lambda: iter(()), how={"decimal": mark})
    values = np.array([
        rows.numbers(table, column, lambda row: f"row {body[row][0]}", unit)
        for column in names[labelled:]
    ]).T  # fmt: skip
    ids = _ids(path, body) if labelled else None
    if ids:
        places, ids = by_number(np.arange(len(ids)), ids)
        values = values[np.argsort(places)]
    elif strays.is_mean_row(values):
        warnings.append(
            f"{path}, row {body[-1][0]}: This is the mean of the rows above, and was read as a "
            "scenario. Remove it if it is none."
        )
    if heads is None:
        heads = np.arange(width, dtype=float) + is_curve
    return Grid(heads, values, ids, warnings)


def _sheets(source: Source) -> list[Sheet]:
    """The one to read, and then a workbook's others."""
    sheets = list(candidate_sheets(source))
    if not sheets:
        raise InputError(f"{source.name} is empty. Add the data.")
    if source.is_workbook:
        return sorted(sheets, key=lambda sheet: _numbers_in(sheet) < 2)
    # A comma may be a decimal mark, so it is the last choice.
    return [
        max(sheets, key=lambda s: (_numbers_in(s), _is_split(s), s.how.get("delimiter") != ","))
    ]


def _numbers_in(sheet: Sheet) -> int:
    rows = (cells for _, cells in sheet.rows[:10] if len(cells) > 1)
    return sum(strays.is_number(cell) for cells in rows for cell in cells[:10])


def _is_split(sheet: Sheet) -> bool:
    return any(len(cells) > 1 for _, cells in sheet.rows[:1])


def _filled(sheet: Sheet, mark: str) -> Lines:
    lines = sheet.rows
    if sheet.how["format"] != "csv":
        lines = [(line, [cell_text(cell, mark) for cell in cells]) for line, cells in lines]
    return [(line, cells) for line, cells in lines if any(cells)]


def _scenario_lines(path: Path, lines: Lines, warnings: list[str]) -> Lines:
    """With the header, but without titles, notes and totals."""
    labels = [next(filter(None, cells)) for _, cells in lines]
    if not (filled := [n for n, (_, cells) in enumerate(lines) if not strays.is_note(cells)]):
        raise InputError(f"{path} is empty. Add the data.")
    header = filled[0]
    summaries = strays.summaries(str(path), [cells[0] for _, cells in lines[header + 1 :]])
    kept = dict.fromkeys(n for n in filled if n == header or lines[n][1][0] not in summaries)
    if dropped := [labels[n] for n in range(header, len(lines)) if n not in kept]:
        warnings.append(strays.left_out(str(path), dropped))
    return [lines[n] for n in kept]


def _heads(
    path: Path, first: tuple[int, list[str]], labelled: bool, is_curve: bool, mark: str
) -> Floats | None:
    """The years or terms, if the first row is a header."""
    line, cells = first
    heads = np.array([term_of(cell, mark) for cell in cells[labelled:]], dtype=float)
    rising = bool((np.diff(heads) > 0).all())
    if not labelled and not (len(heads) > 1 and rising and heads[-1] >= 1 and heads[-1] % 1 == 0):
        return None
    if is_curve:
        sound = len(set(heads)) == len(heads) and bool((heads >= 0).all())
    else:
        sound = np.array_equal(heads, np.arange(len(heads)))
    if not sound or not len(heads):
        raise InputError(
            f"{path}, row {line}: The header must hold terms, or each year from 0, but starts "
            f"with {strays.quoted(cells[:3])}. Correct it."
        )
    return heads


def _ids(path: Path, body: Lines) -> list[object] | None:
    labels = [cells[0] for _, cells in body]
    if len(counts := Counter(labels)) == 1:  # one label on every row is no id
        return None
    if "" in counts:
        raise InputError(
            f"{path}, row {body[labels.index('')][0]}: The scenario's id is empty. Fill it in, or "
            "remove the row if it is a total."
        )
    if len(counts) < len(labels):
        twin = counts.most_common(1)[0][0]
        raise InputError(f"{path} has the scenario {twin} twice. Give each one row.")
    return list(labels)
