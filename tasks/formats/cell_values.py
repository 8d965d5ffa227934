"""A column's cells as values: all at once where a program wrote them, or else one by one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.tasks.formats import numbers
from ownfunds.tasks.formats.columns import NUMERIC, Column
from ownfunds.tasks.formats.conventions import Conventions
from ownfunds.tasks.formats.dates import parse_date, parse_month
from ownfunds.tasks.formats.numbers import CellError

_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+|\d{1,2}\.\d{1,2}\.\d{2,4}")  # or a date
_PLAIN = r"^[-+]?(?:[0-9]+(?:MARK[0-9]*)?|MARK[0-9]+)(?:[eE][-+]?[0-9]{1,2})?$"
_MOST_FAULTS = 10_000  # in a column


@dataclass
class Parsed:
    values: pd.Series
    faults: dict[int, str] = field(default_factory=dict)  # by row
    has_dashes: bool = False
    null_words: set[str] = field(default_factory=set)  # that stand in its cells
    currencies: set[str] = field(default_factory=set)


def settled(column: Column, cells: pd.Series) -> Column:
    """Of the kind `any`: numbers if most filled cells are, and none looks like a code."""
    if column.kind != "any":
        return column
    filled = [cell for cell in cells if cell != "" and not numbers.is_dash(cell)]
    numeric = sum(map(numbers.is_number, filled)) > len(filled) / 2
    has_codes = any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in filled)
    if numeric and column.name.casefold() != "id" and not has_codes:
        return replace(column, kind="rate", blank=np.nan)
    return replace(column, kind="text", blank="")


def parsed(column: Column, cells: pd.Series, conventions: Conventions) -> Parsed:
    values = _at_once(column, cells, conventions)
    result = Parsed(values)
    rest = cells[values.isna()]
    parse = parser(column, conventions)
    known: dict[tuple[type, Any], Any] = {}  # by type too, since 1 equals True
    singly = []
    for row, cell in zip(rest.index, rest.tolist(), strict=True):
        key = type(cell), str(cell)
        if column.kind in NUMERIC and isinstance(cell, numbers.Money):
            result.currencies.add(cell.sign)
        try:
            if key not in known:
                known[key] = parse(cell)
                if column.kind in NUMERIC and isinstance(cell, str):
                    result.currencies |= {numbers.currency_of(cell)} - {""}
            singly.append(known[key])
        except CellError as error:
            singly.append(None)
            result.faults[row] = _reason(cell, error)
            if len(result.faults) == _MOST_FAULTS:
                return result
    if singly:
        values[rest.index] = pd.Series(singly, rest.index, dtype=values.dtype)
    if column.kind in NUMERIC:
        result.has_dashes = any(numbers.is_dash(text) for _, text in known if len(text) < 9)
    if null_words := column.null_words:
        result.null_words = {text for _, text in known if text in null_words}
    return result


def _at_once(column: Column, cells: pd.Series, conventions: Conventions) -> pd.Series:
    """The values of the cells that need no thought. The others are left missing."""
    if column.kind == "text" and cells.dtype.kind in "iu":
        cells = cells.astype("str")
    is_text = cells.dtype == "str"
    if column.kind == "text":
        empty = ["", *column.null_words]
        plain = cells.where(~cells.isin(empty) & ~cells.str.startswith("#")) if is_text else None
        return pd.Series(plain, cells.index, dtype="str", copy=True)
    if column.kind not in NUMERIC:
        return pd.Series(None, cells.index, dtype=object)
    if conventions.unit != "decimal":
        values = np.full(len(cells), np.nan)
    elif is_text:
        values = _plain_numbers(pa.array(cells), conventions.mark)
    elif cells.dtype.kind in "iuf":
        values = cells.to_numpy(float)
    else:
        values = np.array([cell if type(cell) in (float, int) else np.nan for cell in cells], float)
    usable = np.isfinite(values)
    if column.kind == "whole":
        usable &= (np.floor(values) == values) & (np.abs(values) <= 1e15)
    return pd.Series(np.where(usable, values, np.nan), cells.index)


def _plain_numbers(texts: Any, mark: str | None) -> np.ndarray:
    pattern = _PLAIN.replace("MARK", f"[{mark}]" if mark else "\\x00")
    is_plain = pc.match_substring_regex(texts, pattern)
    if mark and not pc.all(is_plain).as_py():
        thousands = "," if mark == "." else "."
        grouped = rf"^[-+]?[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+(?:[{mark}][0-9]*)?$"
        is_plain = pc.or_(is_plain, pc.match_substring_regex(texts, grouped))
        texts = pc.replace_substring(texts, thousands, "")
    plain = pc.if_else(is_plain, texts, None)
    if mark == ",":
        plain = pc.replace_substring(plain, ",", ".")
    return np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))


def parser(column: Column, conventions: Conventions) -> Callable[[Any], Any]:
    def parse(cell: Any) -> Any:
        if numbers.is_error(cell):
            raise CellError("is no value. Correct the cell, or calculate and save the workbook")
        is_dash = column.kind in NUMERIC and numbers.is_dash(cell)
        if is_dash and not column.is_quote:
            return 0.0
        if (cell == "" or is_dash or cell in column.null_words) and column.blank is not None:
            return column.blank
        return _value(column, cell, conventions)

    return parse


def _value(column: Column, cell: Any, conventions: Conventions) -> Any:
    match column.kind:
        case "text":
            return code_of(cell)
        case "cell" if conventions.unit == "decimal" or not numbers.is_number(cell):
            return cell
        case "whole" if column.open_ended and isinstance(cell, str):
            return numbers.parse_whole(cell.removesuffix("+"), conventions.mark)
        case "whole":
            return numbers.parse_whole(cell, conventions.mark)
        case "term":
            return numbers.parse_term(cell, conventions.mark)
        case "birth" if conventions.valuation_date:
            # The next few years stay in the future, where they are refused.
            return parse_date(cell, conventions.date_order, conventions.valuation_date.year + 5)
        case "date" | "birth":
            return parse_date(cell, conventions.date_order)
        case "month":
            return parse_month(cell, conventions.date_order)
    return numbers.parse_number(cell, conventions.mark, conventions.unit)


def code_of(cell: Any) -> str:
    """A workbook stores the code 7 as 7.0."""
    if cell == "":
        raise CellError("is empty")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _reason(cell: Any, error: CellError) -> str:
    if cell == "":
        return "The cell is empty. Fill it in"
    return f"'{code_of(cell)[:60]}' {error}"
