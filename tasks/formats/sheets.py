"""The raw cells of a CSV, Excel, HTML or Parquet file."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from operator import itemgetter
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.formats.archives import BROKEN, ZIP, unpacked
from ownfunds.tasks.formats.cell_evidence import apply_evidence, evidence_of, fill_merged
from ownfunds.tasks.formats.delimited import EDGE, edges_and_bulk, rows_of
from ownfunds.tasks.formats.html_tables import html_tables, is_html
from ownfunds.tasks.formats.text import MOST_BYTES, decode

HEADER_WITHIN = 50  # rows
MOST_CELLS = 100_000_000
_DELIMITERS = ",;\t|"
_START = 1 << 20  # characters, within which a delimiter must occur
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"


@dataclass(frozen=True)
class Source:
    """A user's file. Its kind is told from its content, not from its name."""

    name: str
    data: bytes
    reading: Reading = Reading()  # noqa: RUF009 - frozen
    valuation_date: date | None = None  # from which ages and durations are counted

    def unpacked(self) -> Self:
        return replace(self, data=unpacked(self.data, self.name))

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((ZIP, _OLD_EXCEL))


@dataclass(frozen=True)
class Sheet:
    rows: list[tuple[int, list[Any]]]  # numbered as an editor shows them
    how: dict[str, Any]  # for the manifest
    fault: str = ""  # why the rows stop early
    # The middle of a long file, by column number and indexed by row. `rows` then lacks it.
    bulk: pd.DataFrame | None = None
    doubts: tuple[str, ...] = ()  # warnings, for if this sheet is the one that is read
    unended_line: int = 0  # the last one of a text that stops without a line break

    def whole(self) -> Self:
        """With every row in `rows`."""
        if self.bulk is None:
            return self
        middle = zip(self.bulk.index, self.bulk.astype(object).to_numpy().tolist(), strict=True)
        return replace(self, rows=sorted([*self.rows, *middle], key=itemgetter(0)), bulk=None)


def label(cell: Any) -> str:
    """A header or code without regard to letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(cell).casefold())


def candidate_sheets(source: Source, in_bulk: bool = False) -> Iterator[Sheet]:
    """Each way to see the file as a grid: every worksheet, or every delimiter."""
    source = source.unpacked()
    if source.is_workbook:
        workbook = Workbook(source)
        yield from map(workbook.sheet, workbook.chosen())
    elif source.data.startswith(PARQUET):
        sheet = _parquet(source)
        yield sheet if in_bulk else sheet.whole()
    else:
        text, encoding = decode(source.data, source.name, source.reading.encoding)
        if is_html(source.data):
            yield from _html(source, text)
        else:
            yield from _delimited(text, {"format": "csv", "encoding": encoding}, in_bulk)


def _delimited(text: str, how: dict[str, Any], in_bulk: bool) -> Iterator[Sheet]:
    irregular = []
    unended = 0 if text.endswith(("\n", "\r")) else text.count("\n") + 1
    for delimiter in [d for d in _DELIMITERS if text.find(d, 0, _START) >= 0] or [","]:
        if parts := in_bulk and edges_and_bulk(text, delimiter):
            yield Sheet(
                parts[0], how | {"delimiter": delimiter}, bulk=parts[1], unended_line=unended
            )
        else:
            irregular.append(delimiter)
    for delimiter in irregular:
        rows, fault = rows_of(text, delimiter)
        yield Sheet(rows, how | {"delimiter": delimiter}, fault, unended_line=unended)


def _html(source: Source, text: str) -> Iterator[Sheet]:
    for number, rows in enumerate(html_tables(text), start=1):
        if label(source.reading.sheet or f"table {number}") == f"table{number}":
            how = {"format": "html", "sheet": f"table {number}"}
            yield Sheet(list(enumerate(rows, start=1)), how)


def _parquet(source: Source) -> Sheet:
    def cells(column: Any) -> list[Any]:
        return ["" if cell is None else cell for cell in column.to_pylist()]

    def in_bulk(column: Any) -> pd.Series:
        if column.type in (pa.string(), pa.large_string()):
            return pd.Series(pd.array(column[EDGE:].fill_null(""), "str"))
        is_number = pa.types.is_integer(column.type) or column.type == pa.float64()
        if is_number and not column.null_count:
            return pd.Series(column[EDGE:].to_numpy())
        return pd.Series(cells(column[EDGE:]), dtype=object)

    try:
        size = pq.read_metadata(pa.BufferReader(source.data))
        _require_few(source, size.num_rows * size.num_columns)
        table = pq.read_table(pa.BufferReader(source.data))
        head = [cells(column[:EDGE]) for column in table.columns]
        rest = dict(enumerate(map(in_bulk, table.columns)))
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source.name} is a damaged Parquet file: {error}") from None
    rows = [table.column_names, *map(list, zip(*head, strict=True))]
    bulk = pd.DataFrame(rest, copy=False)
    bulk.index += EDGE + 1
    return Sheet(list(enumerate(rows)), {"format": "parquet"}, bulk=bulk if len(bulk) else None)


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
        self._archive = None
        try:
            if source.data.startswith(ZIP):
                archive = self._archive = zipfile.ZipFile(io.BytesIO(source.data))
                parts = archive.infolist()
                if sum(part.file_size for part in parts) > MOST_BYTES:
                    raise InputError(f"{source.name} unpacks to more than {MOST_BYTES:,} bytes.")
                for part in (part for part in parts if "worksheets/" in part.filename):
                    _require_few(source, _span(archive.read(part)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        except (CalamineError, *BROKEN) as error:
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
            stored = self._book.get_sheet_by_name(name)
            rows = stored.to_python(skip_empty_area=False)
            evidence = self._archive and evidence_of(self._archive, name)
        except (CalamineError, SyntaxError, KeyError, *BROKEN) as error:
            raise self._damaged(error) from None
        rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows]
        how: dict[str, Any] = {"format": "excel", "sheet": name}
        if evidence:
            apply_evidence(rows, evidence)
        else:
            how["values_only"] = True
        if merged := fill_merged(rows, stored.merged_cell_ranges or []):
            how["notes"] = [f"{merged:,} merged cells took the value of their range."]
        doubts = self._doubts(name, evidence.hidden_rows if evidence else 0)
        return Sheet(list(enumerate(rows, start=1)), how, doubts=tuple(doubts))

    def _doubts(self, name: str, hidden_rows: int) -> Iterator[str]:
        shown = [
            s.name for s in self._book.sheets_metadata if s.visible == SheetVisibleEnum.Visible
        ]
        if name not in shown and self._source.reading.sheet is None:
            yield (
                f"The table is read from the hidden sheet '{name}'. If that is meant, name it in "
                "`sheet`."
            )
        if hidden_rows:
            yield (
                f"Hidden rows are read like the others. The sheet '{name}' has {hidden_rows:,}. "
                "Show them, or delete them."
            )

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self._source.name} cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx, without a password."
        )
