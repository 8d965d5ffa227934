"""The rows of a table of any size, in batches. Text stays text until a column is asked for."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pcsv
import pyarrow.parquet as pq

from ownfunds.configs.base import Reading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.exports import inert
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, has_unit, parse_number
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, PARQUET, Sheet, Source, candidate_sheets
from ownfunds.tasks.formats.text import read_bytes

_HEAD = 1 << 20
_BATCH_BYTES = 1 << 24
_BATCH_NUMBERS = 1 << 21
_SMALL = 1 << 25  # numbers: such a file is read whole, so its rows may come in any order


@dataclass(frozen=True)
class Rows:
    name: str
    header: list[str]
    batches: Callable[[], Iterator[pa.Table]]
    small: bool = True
    how: dict[str, Any] = field(default_factory=dict)  # format, encoding, delimiter and decimal
    metadata: dict[bytes, bytes] = field(default_factory=dict)

    def numbers(
        self, table: pa.Table, column: str, place: Callable[[int], str], unit: float = 1
    ) -> Floats:
        """Finite ones. `place` describes a row of the table.

        Where plain cells are in percent, `unit` is 100, and a cell with a sign of its own is too.
        """
        cells = table[column]
        mark = self.how.get("decimal")
        try:
            if mark == "," and not pc.any(pc.match_substring(cells, ".")).as_py():
                cells = pc.replace_substring(cells, ",", ".")
            elif mark != "." and pa.types.is_string(cells.type):
                raise pa.ArrowInvalid
            values = pc.cast(cells, pa.float64()).to_numpy()
            if np.isfinite(values).all() and not pa.types.is_boolean(cells.type):
                return np.asarray(values)
        except pa.ArrowException:
            pass
        values = np.empty(len(table))
        faults = []
        for row, cell in enumerate(table[column].to_pylist()):
            try:
                values[row] = parse_number(cell.strip() if isinstance(cell, str) else cell, mark)
                values[row] *= unit if has_unit(cell) else 1
            except CellError as error:
                why = "The cell is empty" if cell in ("", None) else f"'{str(cell)[:60]}' {error}"
                faults.append(f"{self.name}, {place(row)}, {column}: {why}. Correct it.")
        if faults:
            raise InputError(listing(faults))
        return values


def open_rows(
    path: Path, name: str, reading: Reading, is_header: Callable[[list[str]], bool]
) -> Rows:
    if not path.is_file():
        read_bytes(path)  # says why not
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    if head.startswith(PARQUET):
        return _parquet(path, name)
    whole = len(head) < _HEAD or Source(name, head).is_workbook
    source = Source(name, read_bytes(path) if whole else _whole_lines(head), reading)
    sheet, index = _located(source, is_header)
    line, cells = sheet.rows[index]
    header = [_text(cell) for cell in cells]
    while not header[-1]:
        header.pop()
    _require_distinct(name, header)
    body = (cell for _, row in sheet.rows[index + 1 :][:1000] for cell in row)
    plain = source.is_workbook or sheet.how["delimiter"] == ","
    how = sheet.how | {"decimal": reading.decimal or decimal_mark(body) or ("." if plain else None)}
    if whole:
        return Rows(name, header, lambda: _held(name, sheet, index, header, how), True, how)
    small = path.stat().st_size < 8 * _SMALL
    return Rows(
        name, header, lambda: _streamed(path, name, line, len(cells), header, how), small, how
    )


def _located(source: Source, is_header: Callable[[list[str]], bool]) -> tuple[Sheet, int]:
    for sheet in candidate_sheets(source):
        for index, (_, cells) in enumerate(sheet.rows[:HEADER_WITHIN]):
            if is_header([_text(cell) for cell in cells]):
                return sheet, index
    raise InputError(
        f"{source.name} has no header with a column for the scenario and one for the time. "
        "Name them `scenario` and `time`, or map them under `columns`."
    )


def _text(cell: Any, mark: str = ".") -> str:
    return (
        repr(cell).removesuffix(".0").replace(".", mark) if isinstance(cell, float) else str(cell)
    )


def _whole_lines(head: bytes) -> bytes:
    wide = b"\0" in head[:4]
    return head[: head.rfind(b"\n") & ~wide] if b"\n" in head else head


def _require_distinct(name: str, header: list[str]) -> None:
    for twin in {cell for cell in header if header.count(cell) > 1}:
        raise InputError(f"{name} has two columns named '{twin}'. Remove or rename one.")


def _parquet(path: Path, name: str) -> Rows:
    def opened() -> pq.ParquetFile:
        return pq.ParquetFile(path, buffer_size=_HEAD, pre_buffer=False)

    def batches() -> Iterator[pa.Table]:
        try:
            for batch in opened().iter_batches(
                _BATCH_NUMBERS // len(schema) + 1, use_threads=False
            ):
                # As pandas stores a categorical column.
                plain = [
                    c.dictionary_decode() if pa.types.is_dictionary(c.type) else c
                    for c in batch.columns
                ]
                yield pa.table(plain, names=batch.schema.names)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{name} is a damaged Parquet file: {error}") from None

    try:
        schema = opened().schema_arrow
        count = opened().metadata.num_rows
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}") from None
    _require_distinct(name, schema.names)
    how = {"format": "parquet", "decimal": "."}
    return Rows(
        name, schema.names, batches, count * len(schema) < _SMALL, how, schema.metadata or {}
    )


def _held(
    name: str, sheet: Sheet, index: int, header: list[str], how: dict[str, Any]
) -> Iterator[pa.Table]:
    if sheet.fault:
        raise InputError(f"{name}, {sheet.fault}")
    body = []
    width = len(header)
    for line, cells in sheet.rows[index + 1 :]:
        if any(cell != "" for cell in cells[width:]):
            raise InputError(f"{name}, row {line}: There are more cells than headers. Correct it.")
        if any(cell != "" for cell in cells):
            body.append(
                [_text(cell, how["decimal"] or ".") for cell in cells[:width]]
                + [""] * (width - len(cells))
            )
    if body:
        yield pa.table(list(map(list, zip(*body, strict=True))), names=header)


def _streamed(
    path: Path, name: str, line: int, width: int, header: list[str], how: dict[str, Any]
) -> Iterator[pa.Table]:
    names = [f"{n}" for n in range(width)]
    encoding = how["encoding"].removesuffix("-sig")
    # Prophet's tables end in notes, which are the lines without a star.
    noted = header[0].startswith("!")
    delimiter = how["delimiter"]

    def odd_row(row: Any) -> str:
        skipped = (
            not row.text.startswith("*") if noted else not row.text.strip(f"{delimiter} \t\x1a")
        )
        return "skip" if skipped else "error"

    try:
        reader = pcsv.open_csv(
            path,
            pcsv.ReadOptions(
                use_threads=False,
                block_size=_BATCH_BYTES,
                skip_rows=line,
                column_names=names,
                encoding=encoding,
            ),
            pcsv.ParseOptions(delimiter=delimiter, invalid_row_handler=odd_row),
            pcsv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        for batch in reader:
            columns = [pc.utf8_trim_whitespace(column) for column in batch.columns]
            lengths = np.array([pc.binary_length(column).to_numpy() for column in columns])
            if lengths[len(header) :].any():
                raise InputError(f"{name} has a row with more cells than headers. Correct it.")
            yield pa.table(columns[: len(header)], names=header).filter(lengths.any(axis=0))
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(
            f"{name} is not valid CSV: {str(error)[:200]}. Correct that row."
        ) from None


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
