"""The rows of a table of any size, in batches. Text stays text until a column is asked for."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pcsv
import pyarrow.parquet as pq

from ownfunds.configs.base import Reading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.archives import GZIP, unpacked
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, has_unit, parse_number
from ownfunds.tasks.formats.scenarios import strays
from ownfunds.tasks.formats.scenarios.unread import Concern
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
    # Each once, in order. More may come as the batches are read.
    warnings: dict[str, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was taken for what
    # Of a folder: the files that were not read, how many were, and the tables of those series that
    # have more scenarios or years than the others.
    unread_files: dict[str, Concern] = field(default_factory=dict)
    files_read: int = 0
    parts: tuple["Rows", ...] = ()

    def warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def numbers(
        self,
        table: pa.Table,
        column: str,
        place: Callable[[int], str],
        unit: float = 1,
        gaps: np.ndarray | None = None,
    ) -> Floats:
        """Finite ones. `place` describes a row of the table.

        Where plain cells are in percent, `unit` is 100, and a cell with a sign of its own is too.
        The rows marked in `gaps` may be empty, and are then NaN.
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
            if gaps is not None and gaps[row] and cell in ("", None):
                values[row] = np.nan
                continue
            try:
                values[row] = parse_number(cell.strip() if isinstance(cell, str) else cell, mark)
                values[row] *= unit if has_unit(cell) else 1
            except CellError as error:
                why = "The cell is empty" if cell in ("", None) else f"'{str(cell)[:60]}' {error}"
                faults.append(f"{self.name}, {place(row)}, {column}: {why}. Correct it.")
        if faults:
            raise InputError(listing(faults))
        return values


def head_of(path: Path, size: int) -> tuple[bytes, bool]:
    """The first lines of a large text file, or else all of the file; and whether it is all."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as stream:
            head = stream.read(size)
    except OSError:
        head = b""
    if len(head) < size or head.startswith(GZIP) or Source(str(path), head).is_workbook:
        return unpacked(read_bytes(path), str(path)), True  # or it says why not
    return _whole_lines(head), False


def open_rows(
    path: Path, name: str, reading: Reading, is_header: Callable[[list[str]], bool]
) -> Rows:
    head, whole = head_of(path, _HEAD)
    if head.startswith(PARQUET):
        return _parquet(path, name)
    source = Source(name, head, reading)
    (sheet, index), *others = _located(source, is_header)
    line, cells = sheet.rows[index]
    header = [cell_text(cell) for cell in cells]
    while not header[-1]:
        header.pop()
    _require_distinct(name, header)
    body = (cell for _, row in sheet.rows[index + 1 :][:1000] for cell in row)
    plain = source.is_workbook or sheet.how.get("delimiter") == ","
    how = sheet.how | {"decimal": reading.decimal or decimal_mark(body) or ("." if plain else None)}
    warnings = dict.fromkeys(strays.cut_off_warnings(path, name, how))
    if sheets := [other.how["sheet"] for other, _ in others]:
        warnings[f"{name}: These sheets were not read: {strays.quoted(sheets)}. See `sheet`."] = (
            None
        )

    def batches() -> Iterator[pa.Table]:
        if whole:
            return _held(name, sheet, index, header, how)
        return _streamed(path, name, line, len(cells), header, how, warnings)

    small = whole or path.stat().st_size < 8 * _SMALL
    return Rows(name, header, batches, small, how, warnings=warnings)


def _located(source: Source, is_header: Callable[[list[str]], bool]) -> list[tuple[Sheet, int]]:
    """The sheet and the place of its header; and then a workbook's other sheets with numbers."""
    chosen = list[tuple[Sheet, int]]()
    others = []
    for sheet in candidate_sheets(source):
        rows = [[cell_text(cell) for cell in cells] for _, cells in sheet.rows[:HEADER_WITHIN]]
        if not chosen and (places := [n for n, cells in enumerate(rows) if is_header(cells)]):
            chosen.append((sheet, places[0]))
            if "sheet" not in sheet.how:
                return chosen
        elif "sheet" in sheet.how and any(sum(map(strays.is_number, row)) > 2 for row in rows):
            others.append((sheet, 0))
    if chosen:
        return chosen + others
    raise InputError(
        f"{source.name} has no header with a column for the scenario and one for the time. "
        "Name them `scenario` and `time`, or map them under `columns`. With a column for each "
        "time, start with `Trial,Parameter` or `SIMULATION,ECONOMY,CLASS,MEASURE,TERM`."
    )


def cell_text(cell: Any, mark: str = ".") -> str:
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
                [cell_text(cell, how["decimal"] or ".") for cell in cells[:width]]
                + [""] * (width - len(cells))
            )
    if body:
        yield pa.table(list(map(list, zip(*body, strict=True))), names=header)


def _streamed(
    path: Path,
    name: str,
    line: int,
    width: int,
    header: list[str],
    how: dict[str, Any],
    warnings: dict[str, None],
) -> Iterator[pa.Table]:
    names = [f"{n}" for n in range(width)]
    encoding = how["encoding"].removesuffix("-sig")
    # Prophet's tables end in notes, which are the lines without a star.
    noted = header[0].startswith("!")
    delimiter = how["delimiter"]

    def odd_row(row: Any) -> str:
        if not (text := row.text.strip(f"{delimiter} \t\x1a")):
            return "skip"
        if noted:
            return "error" if text.startswith("*") else "skip"
        if strays.is_note(text.split(delimiter)):
            warnings[strays.left_out(name, [text])] = None
            return "skip"
        return "error"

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
