"""A report's tables as an Excel workbook. They are read from the page, so the two cannot differ."""

import io
import re
from collections.abc import Mapping
from html.parser import HTMLParser
from typing import Any

from xlsxwriter import Workbook

from ownfunds.tasks.formats.numbers import CellError, parse_number

Cell = tuple[str, bool, bool]  # its text, and whether it is a number and a header


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.sections: dict[str, list[list[Cell]]] = {}  # rows, by heading
        self._heading, self._text, self._number = "Summary", "", False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr"):
            self.sections.setdefault(self._heading, []).append([])
        elif tag in ("h2", "td", "th"):
            self._text, self._number = "", "number" in (dict(attrs).get("class") or "")

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag == "h2":
            self._heading = self._text
        elif tag in ("td", "th"):
            cell = " ".join(self._text.split()), self._number, tag == "th"
            self.sections[self._heading][-1].append(cell)


def report_workbook(page: str, facts: Mapping[str, Any]) -> bytes:
    """`facts` go on the first sheet, at full precision."""
    tables, data = _Tables(), io.BytesIO()
    tables.feed(page)
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(data, options) as book:
        bold, front = book.add_format({"bold": True}), book.add_worksheet("Results")
        front.set_column(0, 1, 28)
        for row, (name, value) in enumerate(facts.items()):
            front.write_string(row, 0, name, bold)
            (front.write_number if isinstance(value, float) else front.write_string)(row, 1, value)
        for number, (heading, rows) in enumerate(tables.sections.items(), start=1):
            title = re.sub(r"[^\w ]", "", heading)
            sheet = book.add_worksheet(f"{number} {title}"[:31].strip())
            for row, cells in enumerate(rows[1:]):
                for column, cell in enumerate(cells):
                    _write(book, sheet, (row, column), cell, bold)
            sheet.autofit(500)
    return data.getvalue()


def _write(book: Any, sheet: Any, place: tuple[int, int], cell: Cell, bold: Any) -> None:
    text, numeric, header = cell
    try:
        value = parse_number(text if numeric and not header else None, ".")
    except CellError:
        sheet.write_string(*place, text, bold if header else None)
        return
    style = "0.00%" if text.endswith("%") else "#,##0" if abs(value) >= 100 else "General"
    sheet.write_number(*place, value, book.add_format({"num_format": style}))
