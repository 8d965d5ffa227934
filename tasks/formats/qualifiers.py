"""Unread columns that may change what the other cells mean: a currency, a status, a weight."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date

from ownfunds.tasks.formats.body import Body
from ownfunds.tasks.formats.cell_values import code_of
from ownfunds.tasks.formats.columns import Column
from ownfunds.tasks.formats.dates import parse_date
from ownfunds.tasks.formats.numbers import CellError
from ownfunds.tasks.formats.sheets import label

_CURRENCY = re.compile(r"(?:policy)?(?:currency(?:code)?|ccy|währung|waehrung|devise)")
_DATE = re.compile(r"(?:valuation|reporting|extract|asof|asat)date|asof|asat|stichtag")
_FREQUENCY = re.compile(r"(?:prem(?:ium)?|payment|annuity)?freq(?:uency)?|zahlweise")
_STATUS = re.compile(r"(?:policy|contract)?status|inforce|active")
_WEIGHT = re.compile(r"(?:scenario)?(?:weights?|prob(?:ability)?)")
_YEARLY = {"1", "a", "y", "annual", "annually", "yearly", "jährlich"}


def warn_of_qualifiers(body: Body, chosen: Mapping[int, Column], day: date | None) -> None:
    # Beside holdings or policies, a weight is only their share of the total.
    has_codes = any(column.kind == "text" and not column.optional for column in chosen.values())
    weights = [] if has_codes else [_WEIGHT]
    for header, cells in _unread(body, chosen, _CURRENCY, _STATUS, _DATE, _FREQUENCY, *weights):
        if contradicted := _contradicted(label(header), cells, day):
            assumption, remedy = contradicted
            shown = ", ".join(f"'{cell[:20]}'" for cell in cells[:3])
            body.warnings.append(
                f"{body.file}: The column '{header}' holds {shown}. It is not read, so "
                f"{assumption}. {remedy}; or map the column to ignore under `columns`."
            )


def _contradicted(name: str, cells: list[str], day: date | None) -> tuple[str, str] | None:
    """The assumption that a column's distinct cells contradict, and the remedy."""
    differ = len(cells) > 1
    if _CURRENCY.fullmatch(name) and differ:
        return "every amount is taken to be in one currency", "Convert the amounts"
    if _STATUS.fullmatch(name) and differ:
        return "every row counts as in force", "Choose the rows with `where`"
    if _WEIGHT.fullmatch(name) and differ:
        remedy = "Give rows of equal weight, or name the weights where that is offered"
        return "every row counts equally", remedy
    if _DATE.fullmatch(name) and day and not all(_may_be(cell, day) for cell in cells):
        return f"every row is taken to be as at {day}", "Use that date's file"
    if _FREQUENCY.fullmatch(name) and not set(map(label, cells)) <= _YEARLY:
        return "every payment is taken to be yearly", "Give yearly amounts"
    return None


def unread_currencies(body: Body, chosen: Mapping[int, Column]) -> set[str]:
    """Those that a column gives for every row's amounts."""
    if not any(column.kind == "number" and not column.optional for column in chosen.values()):
        return set()
    return {cells[0].upper() for _, cells in _unread(body, chosen, _CURRENCY) if len(cells) == 1}


def _unread(
    body: Body, chosen: Mapping[int, Column], *headers: re.Pattern[str]
) -> Iterator[tuple[str, list[str]]]:
    """Each such column's header, and the first of its distinct cells."""
    for place, header in enumerate(body.header):
        if place not in chosen and any(pattern.fullmatch(label(header)) for pattern in headers):
            cells = body.cells[place].unique()[:20]
            yield str(header), [code_of(cell) for cell in cells if cell != ""]


def _may_be(cell: str, day: date) -> bool:
    for order in ("day-first", "month-first"):
        with suppress(CellError):
            if parse_date(cell, order) == day:
                return True
    return False
