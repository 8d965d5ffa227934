"""Dates as people type them, and the years between two of them."""

import re
from calendar import isleap, monthrange
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from ownfunds.tasks.formats.numbers import CellError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)" + _TIME)
_DAY_MONTH = re.compile(
    r"(?P<day>\d\d?)\.?[- ]?(?P<month>[a-z]{3})[a-z]*\.?[- ]?(?P<year>\d{4}|\d\d)"
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_NUMBERED_MONTH = re.compile(r"(?P<year>(?:19|20)\d\d)[-/m]?(?P<month>0[1-9]|1[0-2])")
_NAMED_MONTH = re.compile(rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*[- ](?P<year>\d{{4}}|\d\d)")
_LAST_SHORT_YEAR = 2068  # as POSIX reads a year of two digits


def date_order(cells: Iterable[Any]) -> str | None:
    """The order that the cells prove, if they prove one."""
    seen = set()
    for cell in cells:
        if parts := _YEAR_LAST.fullmatch(str(cell)):
            if int(parts[1]) > 12 or parts[2] == ".":
                seen.add("day-first")
            elif int(parts[3]) > 12:
                seen.add("month-first")
    return seen.pop() if len(seen) == 1 else None


def parse_date(cell: Any, order: str | None, last_short_year: int = _LAST_SHORT_YEAR) -> date:
    """A year of two digits is taken from the century that ends with `last_short_year`."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    text = str(cell).removesuffix(".0")
    if re.fullmatch(r"[1-6]\d{4}", text):  # an Excel serial, from 1927 to 2091
        return date(1899, 12, 30) + timedelta(int(text))
    year, month, day = _parts(text, order)
    try:
        return date(_in_full(year, last_short_year), month, day)
    except ValueError:
        raise CellError("is not a day of the calendar") from None


def parse_month(cell: Any, order: str | None) -> date:
    """A date, or the last day of a month such as 2014-01 or Jan-14."""
    text = str(cell).removesuffix(".0").lower()
    if not (parts := _NUMBERED_MONTH.fullmatch(text) or _NAMED_MONTH.fullmatch(text)):
        return parse_date(cell, order)
    year = _in_full(int(parts["year"]), _LAST_SHORT_YEAR)
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"]) + 1
    return date(year, month, monthrange(year, month)[1])


def _in_full(year: int, last_short_year: int) -> int:
    return year if year >= 100 else last_short_year - (last_short_year - year) % 100


def _parts(text: str, order: str | None) -> tuple[int, int, int]:
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return int(parts[1]), int(parts[2]), int(parts[3])
    if parts := _YEAR_LAST.fullmatch(text):
        first = int(parts[1])
        second = int(parts[3])
        if order is None and first != second:
            raise CellError("may have the day or the month first. Set `date_order` for the file")
        return (int(parts[4]), *((first, second) if order == "month-first" else (second, first)))
    parts = _DAY_MONTH.fullmatch(text.lower()) or _MONTH_DAY.fullmatch(text.lower())
    if parts and parts["month"] in _MONTHS:
        return int(parts["year"]), _MONTHS.index(parts["month"]) + 1, int(parts["day"])
    raise CellError("is not a date such as 2025-12-31")


def years_between(start: date, end: date) -> float:
    """Completed years, plus the share of the current one that has passed, by days."""
    years = end.year - start.year
    if _anniversary(start, years) > end:
        years -= 1
    last = _anniversary(start, years)
    return years + (end - last).days / (_anniversary(start, years + 1) - last).days


def _anniversary(day: date, years: int) -> date:
    """That of 29 February is 28 February, unless the year is a leap year."""
    year = day.year + years
    is_lacking = (day.month, day.day) == (2, 29) and not isleap(year)
    return date(year, day.month, 28 if is_lacking else day.day)
