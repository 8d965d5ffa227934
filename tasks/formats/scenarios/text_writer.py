"""Tables written as delimited text."""

import codecs
import csv
import io
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.exports import inert


class TextWriter:
    """Numbers are written so that they read back to the same bits."""

    def __init__(self, stream: BinaryIO, how: dict[str, Any]) -> None:
        self._stream = stream
        self._delimiter = how.get("delimiter", ",")
        self._mark = how.get("decimal") if how.get("format") == "csv" else "."

    def line(self, cells: list[str]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter, lineterminator="\n").writerow(map(inert, cells))
        self._stream.write(codecs.encode(text.getvalue()))

    def rows(self, table: pa.Table) -> None:
        for column in table.schema:
            if pa.types.is_nested(column.type):
                raise InputError(
                    f"The column '{column.name}' holds lists or records, which text cannot. Write "
                    "Parquet, or remove it."
                )
        lines = pc.binary_join_element_wise(*map(self._cells, table.columns), self._delimiter)
        self._stream.write("\n".join([*lines.to_pylist(), ""]).encode())

    def _cells(self, column: pa.ChunkedArray) -> pa.ChunkedArray:
        cells = pc.fill_null(pc.cast(column, pa.string()), "")
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            if self._mark != ",":
                return cells
            cells = pc.replace_substring(cells, ".", ",")
        else:
            formula = pc.and_not(
                pc.match_substring_regex(cells, r"^[-=+@\t\r]"),
                pc.match_substring_regex(cells, r"^[-+][\d.,]*([eE][-+]?\d+)?%?$"),
            )
            cells = pc.if_else(formula, pc.binary_join_element_wise("'", cells, ""), cells)
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        return pc.if_else(
            pc.match_substring_regex(cells, f'["\n\r{self._delimiter}]'), quoted, cells
        )
