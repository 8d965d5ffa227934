"""`tables.json`: every table of a run's report, at full precision."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

from ownfunds.tasks.audit.files import require_format
from ownfunds.tasks.report.tables import Cell, Column, Row, Table, Value
from ownfunds.tasks.report.units import Unit

TABLES = "tables.json"
FORMAT = "ownfunds-tables"
VERSION = 1
SUMMARY = "Summary"  # stands for a heading over the top of the page, which has none
TablesByHeading: TypeAlias = Mapping[str, Sequence[Table]]  # in the order of the page


def tables_document(tables: TablesByHeading) -> dict[str, Any]:
    stored = [
        {"heading": heading, **asdict(table)} for heading in tables for table in tables[heading]
    ]
    names = [table["name"] for table in stored]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two tables of the report are named '{repeated[0]}'. Rename one.")
    return {"format": FORMAT, "version": VERSION, "tables": stored}


def read_tables(document: Any) -> TablesByHeading:
    require_format(document, FORMAT, VERSION, TABLES)
    tables: dict[str, list[Table]] = {}
    for stored in document["tables"]:
        columns = [Column(column["label"], _unit(column)) for column in stored["columns"]]
        rows = [_row(row) for row in stored["rows"]]
        table = Table(stored["name"], stored["title"], columns, rows)
        tables.setdefault(stored["heading"], []).append(table)
    return tables


def _row(stored: dict[str, Any]) -> Row:
    return Row([_entry(value) for value in stored["values"]], _unit(stored), role=stored["role"])


def _entry(stored: Any) -> Value | Cell:
    return Cell(stored["value"], Unit(**stored["unit"])) if isinstance(stored, dict) else stored


def _unit(stored: dict[str, Any]) -> Unit | None:
    return Unit(**stored["unit"]) if stored["unit"] else None
