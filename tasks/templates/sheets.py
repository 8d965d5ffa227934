"""The stored cells as a workbook's tables, and as a long CSV file."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ownfunds.expectations.templates import NOT_MODELLED
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.report.tables import MIXED, Cell, Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, CODE, RATIO, TEXT

LEGEND = {
    "A number": "An amount in the currency above, or a ratio. A zero is a true zero.",
    NOT_MODELLED: "The run does not give this cell. It is not zero: fill it in from elsewhere.",
    "An empty cell": "The template has no such cell.",
    "Totals": "They leave out the cells that are not modelled.",
    "Rows and columns": "Those that are not shown, such as most for non-life, are not modelled.",
}
_CSV_COLUMNS = ["template", "row", "column", "row_label", "column_label", "value", "status"]


def long_csv(cells: pd.DataFrame) -> bytes:
    values = cells["value"].astype(object).where(cells["status"] != NOT_MODELLED, None)
    return csv_bytes([_CSV_COLUMNS, *cells.assign(value=values)[_CSV_COLUMNS].to_numpy().tolist()])


def sheets(cells: pd.DataFrame, about: Mapping[str, Any]) -> dict[str, list[Table]]:
    """By template. `about` has each one's `title` and `notes`."""
    return {
        code: [
            Table("title", code, [Column(f"{code} {about[code]['title']}", TEXT)], []),
            *(_table(title, block) for title, block in own.groupby("block", sort=False)),
            Table("notes", "", [Column("Notes", TEXT)], [Row([n]) for n in about[code]["notes"]]),
        ]
        for code, own in cells.groupby("template", sort=False)
    }


def _table(title: str, block: pd.DataFrame) -> Table:
    labels = dict(sorted(zip(block["column"], block["column_label"], strict=True)))
    columns = [Column("", TEXT), Column("", CODE), *(Column(n, MIXED) for n in labels.values())]
    codes = Row([None, None, *labels], CODE, role="reference")
    rows = [_row(line, list(labels)) for _, line in block.groupby("row", sort=False)]
    return Table("cells", title, columns, [codes, *rows])


def _row(line: pd.DataFrame, columns: list[str]) -> Row:
    first = line.iloc[0]
    shown = {
        column: Cell(NOT_MODELLED, TEXT) if status == NOT_MODELLED else value
        for column, value, status in line[["column", "value", "status"]].itertuples(index=False)
    }
    return Row(
        [first["row_label"], first["row"], *map(shown.get, columns)],
        RATIO if first["kind"] == "ratio" else AMOUNT,
        role="total" if first["kind"] == "total" else "item",
    )
