"""The rows below a header, and what is said of those that are left out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from ownfunds.tasks.formats.sheets import Sheet

Rows = TypeVar("Rows", pd.DataFrame, pd.Series)


@dataclass
class Body:
    file: str
    header: list[Any]
    cells: pd.DataFrame  # by column number, and indexed by the file's rows; "" where empty
    lengths: pd.Series  # how many cells each row has in the file
    is_text: bool  # then a row's length shows whether it was cut off or shifted
    notes: list[str] = field(default_factory=list)  # for the report
    warnings: list[str] = field(default_factory=list)  # of what could change a figure

    @classmethod
    def below(cls, file: str, sheet: Sheet, start: int) -> Self:
        header = sheet.rows[start][1]
        rows = [(n, cells) for n, cells in sheet.rows[start + 1 :] if any(c != "" for c in cells)]
        is_text = sheet.how["format"] == "csv"
        lines = [line for line, _ in rows]
        lengths = pd.Series([len(cells) for _, cells in rows], lines, dtype="int32")
        bulk = sheet.bulk
        width = max(len(header), *lengths, 0 if bulk is None else bulk.shape[1])
        padded = [row + [""] * (width - len(row)) for _, row in rows]
        cells = pd.DataFrame(padded, lines, range(width), dtype="str" if is_text else object)
        if bulk is not None:
            if not (is_filled := (bulk != "").any(axis=1)).all():
                bulk = bulk[is_filled]
            lengths = _around(lengths, pd.Series(bulk.shape[1], bulk.index, dtype="int32"))
            bulk = bulk.reindex(columns=range(width), fill_value="")
            cells = _around(cells.astype(bulk.dtypes), bulk)
        warnings = [f"{file}: {doubt}" for doubt in sheet.doubts]
        return cls(file, header, cells, lengths, is_text, [*sheet.how.get("notes", ())], warnings)

    def row(self, line: int) -> list[Any]:
        return [c.item() if isinstance(c, np.generic) else c for c in self.cells.loc[line]]

    def named(self, lines: Sequence[int], labelled: bool = False) -> str:
        """The rows' numbers for a message. A row's label is its first filled cell."""
        names = [f"{n} ('{self._label(n)[:40]}')" if labelled else str(n) for n in lines[:10]]
        noun = "rows" if len(lines) > 1 else "row"
        more = " and more" if len(lines) > 10 else ""
        return f"{noun} {', '.join(names)}{more}"

    def _label(self, line: int) -> str:
        return next(str(cell) for cell in self.row(line) if cell != "")

    def leave_out(self, lines: Sequence[int], what: str, labelled: bool = False) -> None:
        if lines:
            self.notes.append(f"Left out as {what}: {self.named(lines, labelled)}.")
            self.cells = without(self.cells, lines)
            self.lengths = without(self.lengths, lines)

    def follows_gap(self, line: int) -> bool:
        """Whether an empty row stands above it."""
        position = self.cells.index.get_loc(line)
        return bool(position and line - self.cells.index[position - 1] > 1)


def without(rows: Rows, lines: Collection[int]) -> Rows:
    """With no copy where the lines are the last ones, as they mostly are."""
    kept = len(rows) - len(lines)
    if set(rows.index[kept:]) == set(lines):
        return rows.iloc[:kept]
    return rows[~rows.index.isin(list(lines))]


def _around(edges: Rows, bulk: Rows) -> Rows:
    """In the file's order. To sort them would copy every cell."""
    count = edges.index.searchsorted(bulk.index[0]) if len(bulk) else 0
    return pd.concat([edges.iloc[:count], bulk, edges.iloc[count:]])
