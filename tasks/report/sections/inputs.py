"""The input files, and the checks on them."""

from collections.abc import Iterator
from typing import Any

from ownfunds.tasks.report.blocks import Block, Note, Place, ReportSection
from ownfunds.tasks.report.gates import check_table, is_of_inputs
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import CODE, COUNT
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    blocks: list[Block] = [_files(run), *_unread(run)]
    if checks := [check for check in run.checks if is_of_inputs(check)]:
        blocks.append(check_table("input_checks", "Checks of the inputs", checks))
    yield ReportSection("Inputs and data quality", blocks, Place.APPENDIX)


def _readings(run: RunView) -> dict[str, Any]:
    """How each file was read, by its key. A company's books read theirs on their branches."""
    readings = dict(run.figures["inputs"]["files"])
    for book in run.books:
        key = run.key_of(book)
        own = run.figures.get(f"inputs.{book}", {}).get("files", {})
        readings |= {name.replace("book", key, 1): how for name, how in own.items()}
    return readings


def _files(run: RunView) -> Table:
    readings = _readings(run)
    columns = [
        Column("Key", CODE),
        Column("File", CODE),
        Column("Rows", COUNT),
        Column("SHA-256", CODE),
    ]
    rows = [
        Row([key, file["name"], readings.get(key, {}).get("rows"), file["sha256"]])
        for key, file in run.sources.items()
    ]
    return Table("input_files", "Input files", columns, rows)


def _unread(run: RunView) -> Iterator[Note]:
    readings = _readings(run)
    for key, reading in readings.items():
        if ignored := ", ".join(reading.get("ignored_columns") or ()):
            yield Note(f"These columns of {run.sources[key]['name']} were not used: {ignored}.")
    for key, reading in readings.items():
        if notes := reading.get("notes"):
            yield Note(f"How {run.sources[key]['name']} was read:", *notes)
    for key, reading in readings.items():
        if "last_row" in reading:
            yield Note(
                f"The table in {run.sources[key]['name']} ends in row {reading['last_row']}.",
                "Nothing after that was read.",
            )
