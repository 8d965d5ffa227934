"""A table as data with units. The page and the workbook are both made from it.

    Table(
        "tax",
        "Deferred tax",
        [Column("Item", TEXT), Column("Value", MIXED)],
        [
            Row(["Unrealised gains", 1234.5678], AMOUNT),
            Row(["Tax rate", 0.25], RATIO),
            Row(["Deferred tax", 308.64195], AMOUNT, role="total"),
        ],
    )

A value's unit is that of its `Cell`, or else of its column, or in a `MIXED` column of its row.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal, Self, TypeAlias

from ownfunds.tasks.report.units import Unit

Value: TypeAlias = str | float | None  # None leaves the cell empty
# A part is an "of which" of the row above it. A reference is what the others are compared with.
Role: TypeAlias = Literal["item", "total", "part", "reference"]
MIXED = None  # as a column's unit: each row or cell gives its own


@dataclass(frozen=True)
class Cell:
    value: Value
    unit: Unit


@dataclass(frozen=True)
class Column:
    label: str
    unit: Unit | None


@dataclass(frozen=True)
class Row:
    values: Sequence[Value | Cell]
    unit: Unit | None = None  # for the `MIXED` columns
    role: Role = field(default="item", kw_only=True)


@dataclass(frozen=True)
class Table:
    name: str  # scripts ask for it by this, so it never changes
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name):
            raise ValueError(f"The table's name '{self.name}' must be like 'balance_sheet'.")
        for number, row in enumerate(self.rows, start=1):
            try:
                self.cells(row)
            except ValueError as error:
                raise ValueError(f"The table '{self.name}', row {number}: {error}") from None

    @classmethod
    def of_records(
        cls,
        name: str,
        title: str,
        columns: Mapping[str, Column],
        records: Iterable[Mapping[str, Value | Cell]],
    ) -> Self:
        """A row for each record. `columns` are by the key of their value in a record."""
        rows = [Row([record[key] for key in columns]) for record in records]
        return cls(name, title, list(columns.values()), rows)

    def cells(self, row: Row) -> list[Cell]:
        """Each value with its unit. NaN and infinity are empty, as they are in the manifest."""
        if len(row.values) != len(self.columns):
            raise ValueError(f"It has {len(row.values)} values for {len(self.columns)} columns.")
        pairs = zip(row.values, self.columns, strict=True)
        return [_cell(value, column, row) for value, column in pairs]


def _cell(entry: Value | Cell, column: Column, row: Row) -> Cell:
    value = entry.value if isinstance(entry, Cell) else entry
    unit = entry.unit if isinstance(entry, Cell) else column.unit or row.unit
    if unit is None:
        raise ValueError(f"{value!r} under '{column.label}' has no unit. Give its row or cell one.")
    if value is None or (isinstance(value, str) and not unit.is_numeric):
        return Cell(value, unit)
    if not unit.is_numeric or not isinstance(value, Real) or isinstance(value, bool):
        raise ValueError(f"{value!r} under '{column.label}' does not fit the unit '{unit.kind}'.")
    return Cell(value if math.isfinite(value) else None, unit)
