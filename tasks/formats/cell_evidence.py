"""What an .xlsx file knows of its cells beyond their values: formats, errors and formulas."""

import posixpath
import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring, iterparse

from ownfunds.tasks.formats.numbers import NoValue

Place = tuple[int, int]  # row and column, from 0
_BUILT_IN_PERCENT = {"9", "10"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a % among these does not scale
_UNCALCULATED = NoValue("a formula without a stored value")


@dataclass
class Evidence:
    percents: list[Place] = field(default_factory=list)
    faults: dict[Place, NoValue] = field(default_factory=dict)


def evidence_of(archive: ZipFile, sheet: str) -> Evidence | None:
    """None for a workbook of another kind than .xlsx."""
    if "xl/workbook.xml" not in archive.namelist():
        return None
    book = fromstring(archive.read("xl/workbook.xml"), forbid_dtd=True)
    part = _part(archive, book, sheet)
    percent_styles = _percent_styles(archive)
    evidence = Evidence()
    if not percent_styles and not re.search(rb"""t=["']e["']|[<:]f[ >/]""", archive.read(part)):
        return evidence
    formulas: dict[Place, str] = {}
    row = -1
    for _, element in iterparse(archive.open(part), forbid_dtd=True):
        if element.tag.rpartition("}")[2] == "row":
            row = int(element.get("r", row + 2)) - 1
            column = -1
            for cell in element:
                column = _column(cell.get("r"), column)
                if cell.get("s") in percent_styles:
                    evidence.percents.append((row, column))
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


def _percent_styles(archive: ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"), forbid_dtd=True)
    formats = _BUILT_IN_PERCENT | {
        entry.get("numFmtId", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERALS.sub("", entry.get("formatCode", ""))
    }
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, style in listed if style.get("numFmtId") in formats}


def _column(reference: str | None, previous: int) -> int:
    if reference is None:
        return previous + 1
    letters = reference.rstrip("0123456789")
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters[::-1])) - 1
