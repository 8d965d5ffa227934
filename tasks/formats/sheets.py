"""The raw cells of a CSV, Excel or Parquet file."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.formats.text import MOST_BYTES, decode

HEADER_WITHIN = 50  # rows
MOST_CELLS = 100_000_000
_DELIMITERS = ",;\t|"
_BROKEN_ZIP = zipfile.BadZipFile, zlib.error, OSError, ValueError, RuntimeError, EOFError
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"


@dataclass(frozen=True)
class Source:
    """A user's file. Its kind is told from its content, not from its name."""

    name: str
    data: bytes
    reading: Reading = Reading()  # noqa: RUF009 - frozen

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((_ZIP, _OLD_EXCEL))


@dataclass(frozen=True)
class Sheet:
    rows: list[tuple[int, list[Any]]]  # numbered as an editor shows them
    how: dict[str, Any]  # for the manifest
    fault: str = ""  # why the rows stop early


def label(cell: Any) -> str:
    """A header or code without regard to letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(cell).casefold())


def candidate_sheets(source: Source) -> Iterator[Sheet]:
    """Each way to see the file as a grid: every worksheet, or every delimiter."""
    if source.is_workbook:
        workbook = Workbook(source)
        yield from map(workbook.sheet, workbook.chosen())
    elif source.data.startswith(PARQUET):
        yield _parquet(source)
    else:
        text, encoding = decode(source.data, source.name, source.reading.encoding)
        for delimiter in [d for d in _DELIMITERS if d in text] or [","]:
            yield _delimited(text, {"format": "csv", "encoding": encoding, "delimiter": delimiter})


def _delimited(text: str, how: dict[str, Any]) -> Sheet:
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=how["delimiter"], skipinitialspace=True)
    rows = []
    line = 1
    try:
        for cells in reader:
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        return Sheet(rows, how, f"row {line}: This is not valid CSV ({error}). Check its quotes.")
    # A quote that is never closed swallows the rest of the file without an error.
    if rows and rows[-1][1] and "\n" in rows[-1][1][-1] and text.count('"') % 2:
        return Sheet(rows, how, f"row {rows[-1][0]}: A quote is not closed. Close or remove it.")
    return Sheet(rows, how)


def _parquet(source: Source) -> Sheet:
    try:
        size = pq.read_metadata(pa.BufferReader(source.data))
        _require_few(source, size.num_rows * size.num_columns)
        table = pq.read_table(pa.BufferReader(source.data))
        columns = [["" if cell is None else cell for cell in c.to_pylist()] for c in table.columns]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source.name} is a damaged Parquet file: {error}") from None
    rows = [table.column_names, *map(list, zip(*columns, strict=True))]
    return Sheet(list(enumerate(rows)), {"format": "parquet"})


def _require_few(source: Source, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{source.name} spans more than {MOST_CELLS:,} cells. Split it, or clear stray cells "
            "far from the table."
        )


def _span(sheet: bytes) -> int:
    """Rows times columns: the reader makes room for all of them, however few are filled."""
    last = re.match(rb'<row [^>]*?r="(\d+)"', sheet[sheet.rfind(b"<row ") :][:300])
    if not last or int(last[1]) < 2048:
        return 0
    rows = columns = 0
    for letters, row in (
        cell.groups() for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', sheet)
    ):
        rows = max(rows, int(row))
        columns = max(columns, 26 ** (len(letters) - 1) * (letters[0] - 64))
    return rows * columns


class Workbook:
    """Cached cell values only: no formula or macro is run."""

    def __init__(self, source: Source) -> None:
        self._source = source
        try:
            if source.data.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(source.data))
                parts = archive.infolist()
                if sum(part.file_size for part in parts) > MOST_BYTES:
                    raise InputError(f"{source.name} unpacks to more than {MOST_BYTES:,} bytes.")
                for part in (part for part in parts if "worksheets/" in part.filename):
                    _require_few(source, _span(archive.read(part)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        except (CalamineError, *_BROKEN_ZIP) as error:
            raise self._damaged(error) from None
        self.names: list[str] = self._book.sheet_names

    def find(self, name: str) -> str | None:
        return next((sheet for sheet in self.names if label(sheet) == label(name)), None)

    def chosen(self) -> list[str]:
        if (wanted := self._source.reading.sheet) is None:
            return self.names
        if match := self.find(wanted):
            return [match]
        raise InputError(
            f"{self._source.name} has no sheet '{wanted}'. {suggest(wanted, self.names)}"
        )

    def sheet(self, name: str) -> Sheet:
        try:
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except (CalamineError, OSError, ValueError) as error:
            raise self._damaged(error) from None
        trimmed = [
            [cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows
        ]
        return Sheet(list(enumerate(trimmed, start=1)), {"format": "excel", "sheet": name})

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self._source.name} cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx, without a password."
        )
