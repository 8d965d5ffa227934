"""Rows that are no scenario: totals, notes, error values, and a last row that was cut off."""

import csv
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.archives import GZIP, ZIP
from ownfunds.tasks.formats.numbers import CellError, parse_number

_TOTALS = r"(?:grand |sub ?)?totals?|totaux|sum|summe|somme|gesamt|mean|average|avg|moyenne"
_STATISTICS = (
    r"mittelwert|m[eé]diane?|std|stddev|stdev|st dev|sd|standard|standardabweichung|[eé]cart type"
    r"|variance|min|max|minimum|maximum|count|percentile|quantile|[\d ]+(?:%|(?:th )?percentile)"
)
_ERROR_VALUE = re.compile(r"#[A-Z/0!?_]+|#+|n/?a|nan|null|none", re.IGNORECASE)
_FRACTION = re.compile(r"[-+]?\d*[.,](\d*[1-9]\d*(?:[eE][-+]?\d+)?)")
_TAIL = 1 << 18  # bytes


def is_number(cell: Any) -> bool:
    """With either decimal mark."""
    for mark in ".,":
        try:
            parse_number(cell, mark)
        except CellError:
            continue
        return True
    return False


def is_summary(cell: Any, numbered: bool = True) -> bool:
    """Where the scenarios have names and not numbers, `max` or `mean reversion` may be one."""
    words = re.sub(r"(?:[^\w%]|_)+", " ", str(cell).casefold()).strip()
    pattern = rf"(?:{_TOTALS}|{_STATISTICS})(?: .*)?" if numbered else _TOTALS
    return bool(re.fullmatch(pattern, words))


def is_note(cells: Sequence[Any]) -> bool:
    """Words in one cell. A lone number or id may be what is left of a scenario's row."""
    words = list(islice((str(cell) for cell in cells if cell not in ("", None)), 2))
    return (
        len(words) == 1
        and not is_number(words[0])
        and not _ERROR_VALUE.fullmatch(words[0])
        and bool(re.search(r"[^\W\d]{2}.* |^[\D]{3,}$", words[0]))
    )


def summaries(place: str, labels: Sequence[Any]) -> set[Any]:
    """Those of the scenarios' labels that head a total or a statistic."""
    words = [one for one in dict.fromkeys(labels) if one is not None and not str(one).isdigit()]
    for word in (word for word in words if _ERROR_VALUE.fullmatch(str(word))):
        raise InputError(f"{place}: '{word}' is an error value, not a scenario. Correct it.")
    numbered = any(re.search(r"\d", str(one)) and not is_summary(one) for one in labels)
    return {word for word in words if is_summary(word, numbered)}


def left_out(name: str, labels: Sequence[Any]) -> str:
    return f"{name}: These rows are no scenarios, and were left out: {quoted(labels)}."


def quoted(labels: Sequence[Any]) -> str:
    more = f" and {len(labels) - 8:,} more" if len(labels) > 8 else ""
    return ", ".join(f"'{str(one)[:120]}'" for one in labels[:8]) + more


def cut_off_warnings(path: Path, name: str, how: dict[str, Any]) -> list[str]:
    """A text file that stops without a line break may have lost cells or digits."""
    lines = _last_lines(path, how) if how.get("format") == "csv" else []
    try:
        *others, last = csv.reader(lines, delimiter=how["delimiter"]) if lines else [[]]
    except csv.Error:
        return []  # the reader says what is wrong
    if not any(map(is_number, last)) or " " in last[0].strip() or is_summary(last[0]):
        return []
    others = [row for row in others if row and is_number(row[-1].strip())] or others
    remedy = "Get the whole file; or, if it is whole, end it with a line break."
    if len(others) > 1 and len(last) < min(map(len, others)):
        raise InputError(
            f"{name}: The last row is shorter than the others, as if cut off. {remedy}"
        )
    cell = last[-1].strip()
    above = [row[-1].strip() for row in others if len(row) == len(last)]
    digits = sorted(len(parts[1]) for text in above if (parts := _FRACTION.fullmatch(text)))
    if not digits or not re.fullmatch(r"[-+]?[\d.,]+", cell):
        return []
    if _FRACTION.fullmatch(cell) and cell in above:
        return []
    decimals = len(re.sub(r"^[^.,]*[.,]?", "", cell))
    lost = digits[len(digits) // 2] - decimals
    doubt = f"{name}: The last cell, '{cell}', has fewer digits than those above, as if cut off."
    # Programs drop trailing zeros, unless they write a fixed number of decimals.
    fixed = len(digits) > 2 and digits[0] == digits[-1] > 3
    if len(digits) > 2 and lost >= (1 if fixed else 3) and decimals < 8:
        raise InputError(f"{doubt} {remedy}")
    return [f"{doubt} {remedy}"] if lost > 0 and decimals < 8 else []


def _last_lines(path: Path, how: dict[str, Any]) -> list[str]:
    """There are none if the file ends in a line break, or is packed and so has a checksum."""
    start = max(path.stat().st_size - _TAIL, 0) // 4 * 4
    with path.open("rb") as stream:
        if stream.read(4).startswith((GZIP, ZIP)):
            return []
        stream.seek(start)
        text = stream.read().decode(how["encoding"], errors="replace")
    if text.endswith(("\n", "\r", "\x1a")):
        return []
    return text.splitlines()[1:]  # the first is a header, or a part of a line


def is_mean_row(values: Floats) -> bool:
    """Whether the last row of `values` [row, column] is the mean of the others."""
    if len(values) < 4:
        return False
    with np.errstate(all="ignore"):
        spread = values[:-1].std(axis=0)
        varying = spread > 1e-9
        gaps = np.abs(values[-1] - values[:-1].mean(axis=0))
    return bool(varying.sum() > 1 and (gaps < 0.01 * spread)[varying].all())
