"""What an .xlsx file knows of its cells beyond their values: formats, errors and ranges."""

import posixpath
import re
from dataclasses import dataclass, field
from math import isfinite
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring, iterparse

from ownfunds.tasks.formats.numbers import CURRENCY, Money, NoValue, Percent, parse_number

Place = tuple[int, int]  # row and column, from 0
_BUILT_IN_PERCENT = {"9", "10"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a % among these does not scale
_SCALED_PERCENT = "times 100, with %"
_HIDDEN_ROW = re.compile(rb"""[<:]row [^>]*hidden=["'](?:1|true)["'][^>]*(?<!/)>""")
_MOST_ROWS = 1 << 20  # of a worksheet
_MOST_COLUMNS = 1 << 14
_UNCALCULATED = NoValue("a formula without a stored value")


@dataclass
class Evidence:
    signs: dict[Place, str] = field(default_factory=dict)  # that the cells' formats show
    hidden_rows: int = 0
    faults: dict[Place, NoValue] = field(default_factory=dict)


def evidence_of(archive: ZipFile, sheet: str) -> Evidence | None:
    """None for a workbook of another kind than .xlsx."""
    if "xl/workbook.xml" not in archive.namelist():
        return None
    book = fromstring(archive.read("xl/workbook.xml"), forbid_dtd=True)
    part = _part(archive, book, sheet)
    signs = _signs_by_style(archive)
    xml = archive.read(part)
    evidence = Evidence(hidden_rows=len(_HIDDEN_ROW.findall(xml)))
    if not signs and not re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml):
        return evidence
    formulas: dict[Place, str] = {}
    row = -1
    for _, element in iterparse(archive.open(part), forbid_dtd=True):
        if element.tag.rpartition("}")[2] == "row":
            row = int(element.get("r", row + 2)) - 1
            column = -1
            for cell in element:
                column = _column(cell.get("r"), column)
                if sign := signs.get(cell.get("s")):
                    evidence.signs[row, column] = sign
                if cell.get("t") == "e":
                    evidence.faults[row, column] = NoValue(cell.findtext("{*}v") or "an error")
                elif len(cell) and cell[0].tag.endswith("}f") and cell.get("t") in (None, "n"):
                    formulas[row, column] = cell.findtext("{*}v") or ""
            element.clear()
    # Some libraries store 0 for every formula, and leave the calculation to Excel.
    is_pending = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    missing = {"", "0"} if is_pending and set(formulas.values()) == {"0"} else {""}
    evidence.faults |= {place: _UNCALCULATED for place, v in formulas.items() if v in missing}
    return evidence


def _part(archive: ZipFile, book: Element, sheet: str) -> str:
    entry = {entry.get("name"): entry for entry in book.iterfind(".//{*}sheet")}[sheet]
    key = {name.rpartition("}")[2]: value for name, value in entry.items()}["id"]
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"), forbid_dtd=True)
    target = {link.get("Id"): link.get("Target", "") for link in links}[key]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _signs_by_style(archive: ZipFile) -> dict[str, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"), forbid_dtd=True)
    signs = dict.fromkeys(_BUILT_IN_PERCENT, _SCALED_PERCENT) | {
        entry.get("numFmtId", ""): _sign(entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(n): sign for n, style in listed if (sign := signs.get(style.get("numFmtId", "")))}


def _sign(number_format: str) -> str:
    """A currency, a percent sign that is only printed, or _SCALED_PERCENT."""
    if "%" in _LITERALS.sub("", number_format):
        return _SCALED_PERCENT
    # [$USD] and [$€-407] print what follows the $. After _ or * a character is only padding.
    printed = re.sub(r"\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].", r"\1", number_format)
    sign = re.search(rf"%|{CURRENCY}", printed.replace("\\", ""))
    return sign[0] if sign else ""


def _column(reference: str | None, previous: int) -> int:
    if reference is None:
        return previous + 1
    letters = reference.rstrip("0123456789")
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters[::-1])) - 1


def apply_evidence(rows: list[list[Any]], evidence: Evidence) -> None:
    """Puts the evidence into the cells."""
    for (row, column), sign in evidence.signs.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = _as_shown(rows[row][column], sign)
    for (row, column), fault in evidence.faults.items():
        if 0 <= row < _MOST_ROWS and 0 <= column < _MOST_COLUMNS:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = fault


def _as_shown(value: float, sign: str) -> float:
    if sign == _SCALED_PERCENT or not isfinite(value):
        return Percent(value)
    if sign == "%":
        return Percent(parse_number(value, ".", "percent"))
    amount = Money(value)
    amount.sign = sign
    return amount


def fill_merged(rows: list[list[Any]], ranges: list[tuple[Place, Place]]) -> int:
    """Returns how many cells were filled. Text fills only downwards, or titles would spread."""
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]) and (value := rows[top][left]) != "":
            last = left if type(value) is str else right
            for cells in rows[top : bottom + 1]:
                span = len(cells[left : last + 1])
                filled += cells[left : last + 1].count("")
                cells[left : left + span] = [value] * span
    return filled
