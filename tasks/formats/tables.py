"""The one reader of users' tables: it finds the header, and types each cell or says why not."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ownfunds.core.errors import InputError, listing, suggest
from ownfunds.tasks.formats import numbers
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.dates import date_order, parse_date
from ownfunds.tasks.formats.numbers import CellError
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Sheet, Source, label

_HEADER_UNIT = re.compile(r"[\s_]*[(\[]?(?:in )?(%|(?<![a-z])(?:percent|bps?))[)\]]?$", re.I)
Kind = Literal["text", "number", "rate", "whole", "term", "date", "cell"]  # a cell stays as it is


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    optional: bool = False
    blank: Any = None  # stands for an empty cell, where one is allowed


# Gives the column for a header that no fixed column claims, or None to leave it out.
Extra = Callable[[Any], Column | None]


@dataclass(frozen=True)
class Table:
    name: str
    frame: pd.DataFrame  # indexed by the file's row numbers
    how: dict[str, Any]  # for the manifest


def read_table(
    source: Source,
    columns: Sequence[Column],
    extra: Extra = lambda _: None,
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet,
) -> Table:
    constants = _constants(source, columns)
    sheet, start = _locate(source, [c for c in columns if c not in constants], reshape)
    header = sheet.rows[start][1]
    body = [(row, cells) for row, cells in sheet.rows[start + 1 :] if any(c != "" for c in cells)]
    if sheet.fault:
        raise InputError(f"{source.name}, {sheet.fault}")
    if not body:
        raise InputError(f"{source.name} has a header but no rows. Add the data.")
    chosen = _assign(source, header, columns, extra)
    cells = {p: [row[p] if p < len(row) else "" for _, row in body] for p in chosen}
    how = sheet.how | _conventions(source, sheet, chosen, cells)

    rows = [row for row, _ in body]
    faults = list(_overlong(sheet, header, body))
    typed: dict[str, list[Any]] = {}
    for place, column in chosen.items():
        unit = _unit(source, column, header[place])
        quick = column.kind in ("number", "rate") and unit == "decimal" and how["decimal"] == "."
        if quick and (plain := numbers.parse_plain(cells[place])):
            typed[column.name] = plain
            continue
        parse = _parser(column, unit, how)
        typed[column.name] = [None] * len(rows)
        for index, cell in enumerate(cells[place]):
            try:
                empty = cell == "" and column.blank is not None
                typed[column.name][index] = column.blank if empty else parse(cell)
            except CellError as error:
                reason = (
                    "The cell is empty. Fill it in" if cell == "" else f"'{str(cell)[:60]}' {error}"
                )
                faults.append((rows[index], f", {header[place]}: {reason}."))
    for column, value in constants.items():
        if column.name in typed:
            raise InputError(
                f"{source.name} has a column {column.name}. Remove it from `constants`."
            )
        typed[column.name] = [value] * len(rows)
    if faults:
        raise InputError(listing([f"{source.name}, row {row}{why}" for row, why in sorted(faults)]))
    how["header_row"] = sheet.rows[start][0]
    how["rows"] = len(rows)
    how["ignored_columns"] = [str(c) for p, c in enumerate(header) if p not in chosen and c != ""]
    order = dict.fromkeys([*(c.name for c in columns if c.name in typed), *typed])
    return Table(source.name, pd.DataFrame({n: typed[n] for n in order}, index=rows), how)


def _constants(source: Source, columns: Sequence[Column]) -> dict[Column, Any]:
    constants = {}
    for name, value in source.reading.constants.items():
        if (column := next((c for c in columns if _matches(c, name)), None)) is None:
            raise InputError(
                f"{source.name}, constants: No column '{name}' is read. "
                f"{suggest(name, [c.name for c in columns])}"
            )
        try:
            constants[column] = _parser(column, "decimal", {"decimal": ".", "date_order": None})(
                value
            )
        except CellError as error:
            raise InputError(f"{source.name}, constants.{name}: '{value}' {error}.") from None
    return constants


def _matches(column: Column, cell: Any, loosely: bool = True) -> bool:
    if not loosely:
        return cell == column.name
    names = {label(name) for name in (column.name, *column.aliases)}
    return label(cell) in names or label(_HEADER_UNIT.sub("", str(cell))) in names


def _locate(
    source: Source, columns: Sequence[Column], reshape: Callable[[Sheet], Sheet]
) -> tuple[Sheet, int]:
    """The sheet, and the index of its header row."""
    required = [column for column in columns if not column.optional]
    matches = []
    nearest = ([c.name for c in required], list[Any]())
    best = (-1, 0)
    sheets: Iterable[Sheet] = map(reshape, table_sheets(source))
    if not required and not source.is_workbook:
        sheets = sorted(
            sheets,
            key=lambda s: -min(map(len, (c for _, c in s.rows[-2:] + s.rows[:1] if c)), default=0),
        )
    for sheet in sheets:
        widest = max([1, *(_width(cells) for _, cells in sheet.rows[:HEADER_WITHIN])])
        for index, (_, cells) in enumerate(sheet.rows[:HEADER_WITHIN]):
            missing = [c.name for c in required if not any(_matches(c, cell) for cell in cells)]
            # Without a name to look for, the header is the first row as wide as any.
            if not missing and (required or _width(cells) == widest):
                matches.append((sheet, index))
                break
            shown = [cell for cell in cells if cell != ""]
            if (score := (len(required) - len(missing), len(shown))) > best:
                best = score
                nearest = (missing, shown)
        if matches and not source.is_workbook:
            break
    if len(matches) > 1:
        names = ", ".join(f"'{sheet.how['sheet']}'" for sheet, _ in matches)
        raise InputError(f"{source.name} has this table on the sheets {names}. Set `sheet`.")
    if not matches:
        have = ", ".join(str(cell)[:30] for cell in nearest[1][:20]) or "none"
        raise InputError(
            f"{source.name} lacks the column {', '.join(nearest[0])}. Its columns are: {have}. "
            "Add what is missing, or map your names to ours under `columns`."
        )
    return matches[0]


def _width(cells: list[Any]) -> int:
    return sum(cell != "" for cell in cells)


def _assign(
    source: Source, header: list[Any], columns: Sequence[Column], extra: Extra
) -> dict[int, Column]:
    chosen: dict[int, Column] = {}
    for place, cell in enumerate(header):
        claims = (c for loosely in (False, True) for c in columns if _matches(c, cell, loosely))
        if cell == "" and place:  # only a column of ids may lack a header
            continue
        column = next(claims, None) or (extra(cell) if cell != "" else None)
        if column is None:
            continue
        if twins := [header[p] for p, other in chosen.items() if other.name == column.name]:
            raise InputError(
                f"{source.name} has two columns for {column.name}: '{twins[0]}' and '{cell}'. "
                "Remove or rename one."
            )
        chosen[place] = column
    return chosen


def _conventions(
    source: Source, sheet: Sheet, chosen: dict[int, Column], cells: dict[int, list[Any]]
) -> dict[str, Any]:
    """The decimal mark and date order: as set, or as the cells prove them."""

    def of(*kinds: Kind) -> list[Any]:
        return [cell for p, column in chosen.items() if column.kind in kinds for cell in cells[p]]

    numeric = of("number", "rate", "whole", "term")
    mark = source.reading.decimal or numbers.decimal_mark(numeric)
    # Where commas part the cells, a point can only be decimal.
    plain = sheet.how.get("delimiter") == "," or sheet.how["format"] == "parquet"
    if mark is None and plain and not any(isinstance(c, str) and "," in c for c in numeric):
        mark = "."
    return {"decimal": mark, "date_order": source.reading.date_order or date_order(of("date"))}


def _overlong(
    sheet: Sheet, header: list[Any], body: list[tuple[int, list[Any]]]
) -> Iterator[tuple[int, str]]:
    width = max(place for place, cell in enumerate(header) if cell != "") + 1
    for row, cells in body if sheet.how["format"] == "csv" else ():
        if any(cells[width:]):
            yield row, ": There are more cells than headers. Quote cells that hold the separator."


def _unit(source: Source, column: Column, header: Any) -> str:
    # A driver named spread_bp is in the user's own unit, like its range.
    stated = None if _HEADER_UNIT.search(column.name) else _HEADER_UNIT.search(str(header))
    if column.kind != "rate":
        return "decimal"
    return source.reading.unit or (stated[1].lower() if stated else "decimal")


def _parser(column: Column, unit: str, how: dict[str, Any]) -> Callable[[Any], Any]:
    mark = how["decimal"]
    match column.kind:
        case "text":
            return _text
        case "cell":
            return lambda cell: cell
        case "whole":
            return lambda cell: numbers.parse_whole(cell, mark)
        case "term":
            return lambda cell: numbers.parse_term(cell, mark)
        case "date":
            return lambda cell: parse_date(cell, how["date_order"])
    return lambda cell: numbers.parse_number(cell, mark, unit)


def _text(cell: Any) -> str:
    if cell == "":
        raise CellError("is empty")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
