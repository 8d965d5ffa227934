"""Numbers and terms as people type them."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

_SPACES = "'\u2019 \u00a0\u202f\u2009"
_UNIT = re.compile(r"\s*(%|‰|bps?)$", re.IGNORECASE)
_TERM = re.compile(r"(.*?)\s*(y|yrs?|years?|m|mos?|months?|w|wks?|weeks?|d|days?)", re.IGNORECASE)
_PER_YEAR = {"y": 1.0, "m": 12.0, "w": 365 / 7, "d": 365.0}
_VOTES = 1000
_DASHES = str.maketrans("\u2212\u2013\u2014\u2010\u2011", "-----")
CURRENCY = r"US\$|[€$£¥]|S?Fr\.|EUR|USD|GBP|CHF|JPY|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|ISK|CAD|AUD|NZD"
_MONEY = re.compile(rf"(?:^|(?<=^[-+(\u2212\u2013]))(?:{CURRENCY})\s*|\s*(?:{CURRENCY})(?=[-)]?$)")
_ERROR = re.compile(r"#(?:N/A|NV|NULL!|DIV/0!|VALUE!|WERT!|VALEUR!|REF!|BEZUG!|NAME\?|NUM!|##+)")
POWERS = {"decimal": 0, "percent": -2, "%": -2, "‰": -3, "bp": -4, "bps": -4}


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


class CellError(ValueError):
    """Completes the sentence "'<cell>' ..."."""


class Percent(float):
    """A number that a workbook shows in percent. It is stored as a decimal, whatever its header."""


class Money(float):
    """A number that a workbook shows with a currency."""

    sign = ""


class NoValue(str):
    """Stands for a workbook's cell that holds an error, or a formula that was never calculated."""


def is_error(cell: Any) -> bool:
    """Also as a workbook writes it into a text file."""
    return isinstance(cell, NoValue) or (isinstance(cell, str) and bool(_ERROR.fullmatch(cell)))


def currency_of(text: str) -> str:
    """The sign or code before or after a number, if there is one."""
    marked = _MONEY.search(text)
    return marked[0].strip() if marked else ""


def is_dash(cell: Any) -> bool:
    """As the accounting format shows a zero."""
    return isinstance(cell, str) and _MONEY.sub("", cell).translate(_DASHES).strip() == "-"


def is_number(cell: Any) -> bool:
    """Under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)
    digits = _bare(cell)[0]
    return any(pattern.fullmatch(digits) for pattern in _PATTERNS.values())


def _bare(text: str) -> tuple[str, str]:
    """The digits and their unit."""
    text = _MONEY.sub("", text, count=1).translate(_DASHES)
    text = re.sub(r"^([-+])\s+", r"\1", re.sub(r"[.,]-$", "", text))  # 100.- is a whole amount
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):  # a ledger's
        text = "-" + text[:-1].rstrip()
    unit = _UNIT.search(text)
    return (text[: unit.start()], unit[1].lower()) if unit else (text, "")


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that most of the telling cells use; None if none tells."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            digits = _bare(cell)[0]
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if (
                    sum(votes.values()) == _VOTES
                ):  # the others are refused one by one if they differ
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_number(cell: Any, mark: str | None, unit: str = "decimal") -> float:
    """`unit` applies unless the cell carries its own."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | Decimal):
        raise CellError("is not a number")
    digits, cell_unit = _bare(cell) if isinstance(cell, str) else (str(cell), "")
    if not isinstance(cell, str):
        mark = "."
    elif mark is None and re.search("[.,]", digits) and _PATTERNS["."].fullmatch(digits):
        raise CellError(
            "may hold a decimal mark or a thousands separator. Set `decimal` for the file"
        )
    if not _PATTERNS[mark or "."].fullmatch(digits):
        other = any(pattern.fullmatch(digits) for pattern in _PATTERNS.values())
        raise CellError(f"lacks the file's decimal mark, '{mark}'" if other else "is not a number")
    # Scaled in decimal, so that 3.25% and 0.0325 give the same bits.
    plain = digits.translate(_PLAIN[mark or "."])
    power = 0 if isinstance(cell, Percent) else POWERS[cell_unit or unit]
    value = float(Decimal(plain).scaleb(power) if power else plain)
    if not math.isfinite(value):
        raise CellError("is too large")
    return value


def has_unit(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_bare(cell)[1])


def parse_whole(cell: Any, mark: str | None) -> int:
    value = parse_number(cell, mark)
    if not value.is_integer() or abs(value) > 1e15:
        raise CellError("is not a whole number")
    return int(value)


def parse_term(cell: Any, mark: str | None) -> float:
    """In years, from 10, 10Y, 120M and the like."""
    if cell in ("ON", "O/N"):  # overnight
        return 1 / _PER_YEAR["d"]
    parts = _TERM.fullmatch(cell) if isinstance(cell, str) else None
    try:
        if parts is None:
            return parse_number(cell, mark)
        return (
            parse_number(parts[1], decimal_mark([parts[1]]) or mark)
            / _PER_YEAR[parts[2][0].lower()]
        )
    except CellError as error:
        raise (
            error if "decimal" in str(error) else CellError("is not a term such as 10, 10Y or 6M")
        ) from None
