"""A report's tables as an Excel workbook, with a sheet for each heading that has any."""

import io
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook

from ownfunds.tasks.report.tables import Cell, Table
from ownfunds.tasks.report.tables_file import TablesByHeading
from ownfunds.tasks.report.units import TEXT, Unit

_LONGEST_NAME = 31  # of a sheet, in Excel
_WIDEST_COLUMN = 500  # pixels


def report_workbook(facts: Mapping[str, Cell], tables: TablesByHeading, created: datetime) -> bytes:
    """Each sheet is named by its heading's number and words."""
    sheets = {}
    for number, heading in enumerate(tables, start=1):
        words = re.sub(r"[^\w -]", "", heading)
        sheets[f"{number} {words}"[:_LONGEST_NAME].strip()] = tables[heading]
    return tables_workbook("Results", facts, sheets, created)


def tables_workbook(
    front_name: str, facts: Mapping[str, Cell], sheets: TablesByHeading, created: datetime
) -> bytes:
    """`facts` go on the first sheet. `created` replaces the clock, so that the bytes repeat."""
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": created})
        front = _Sheet(book, front_name)
        front.worksheet.set_column(0, 1, 28)
        for row, (name, cell) in enumerate(facts.items()):
            front.write(row, 0, Cell(name, TEXT), bold=True)
            front.write(row, 1, cell, bold=False)
        for name, tables in sheets.items():
            _Sheet(book, name).fill(tables)
    return data.getvalue()


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self.worksheet = book.add_worksheet(name)
        self._book = book
        self._styles: dict[tuple[str, bool], Any] = {}

    def fill(self, tables: Sequence[Table]) -> None:
        """One under the other, with an empty row between."""
        top = 0
        for table in tables:
            if top:  # the sheet's name says what the first one is
                self.write(top, 0, Cell(table.title, TEXT), bold=True)
                top += 1
            for place, column in enumerate(table.columns):
                self.write(top, place, Cell(column.label, TEXT), bold=True)
            for line, row in enumerate(table.rows, start=top + 1):
                for place, cell in enumerate(table.cells(row)):
                    self.write(line, place, cell, bold=row.role in ("total", "reference"))
            top += len(table.rows) + 2
        self.worksheet.autofit(_WIDEST_COLUMN)

    def write(self, row: int, column: int, cell: Cell, *, bold: bool) -> None:
        if isinstance(cell.value, str):
            self._write_text(row, column, cell.value, self._style("General", bold))
        elif cell.value is not None:
            style = self._style(_number_format(cell.value, cell.unit), bold)
            self.worksheet.write_number(row, column, _AllDigits(cell.value), style)

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        """Never as a formula, a link or a number, whatever it looks like."""
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take it whole for its own XML, but escapes it in pieces.
            self.worksheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self.worksheet.write_string(row, column, text, style)

    def _style(self, number_format: str, bold: bool) -> Any:
        key = number_format, bold
        if key not in self._styles:
            self._styles[key] = self._book.add_format({"num_format": number_format, "bold": bold})
        return self._styles[key]


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and a double may need 17."""

    def __format__(self, _style: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def _number_format(value: float, unit: Unit) -> str:
    decimals = "." + "0" * unit.decimals if unit.decimals else ""
    if unit.kind == "ratio":
        return f"0{decimals}%"
    if unit.decimals is not None or (unit.kind != "number" and abs(value) >= 100):
        return f"#,##0{decimals}"
    return "General"
