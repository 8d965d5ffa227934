"""What a template is made of, and its cells as one long table.

A cell has an amount, or None where it is not modelled. A cell that the template lacks is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd

from ownfunds.expectations.templates import NOT_MODELLED, VALUE

CELLS = "templates.parquet"
NOTES = "notes.json"  # the rules in force, and each template's title and notes
Amount: TypeAlias = float | None
Cells: TypeAlias = Mapping[str, Amount]  # by the column's code
Kind: TypeAlias = Literal["item", "total", "ratio"]


class Line(NamedTuple):
    row: str
    label: str
    cells: Cells
    kind: Kind = "item"


class Block(NamedTuple):
    """Rows that share their columns."""

    title: str
    columns: Mapping[str, str]  # labels, by code
    lines: Sequence[Line]


@dataclass(frozen=True)
class Template:
    code: str
    title: str
    blocks: Sequence[Block]
    notes: Sequence[str] = ()  # what whoever signs it must know


def line_in(column: str, row: str, label: str, amount: Amount, kind: Kind = "item") -> Line:
    """A row with one cell."""
    return Line(row, label, {column: amount}, kind)


def marked(*columns: str) -> dict[str, Amount]:
    """Cells that are not modelled."""
    return dict.fromkeys(columns)


def long_table(templates: Sequence[Template]) -> pd.DataFrame:
    """A row for each cell, in the order of the templates."""
    records = [
        {"template": template.code, "block": block.title, **_record(block, line, column)}
        for template in templates
        for block in template.blocks
        for line in block.lines
        for column in sorted(line.cells)
    ]
    return pd.DataFrame(records).astype({"value": float})


def _record(block: Block, line: Line, column: str) -> dict[str, Any]:
    amount = line.cells[column]
    return {
        "row": line.row,
        "column": column,
        "row_label": line.label,
        "column_label": block.columns[column],
        "value": None if amount is None else float(amount) + 0.0,  # never a negative zero
        "status": NOT_MODELLED if amount is None else VALUE,
        "kind": line.kind,
    }
