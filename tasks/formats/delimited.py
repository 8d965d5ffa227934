"""Text with delimiters as rows. The regular middle of a long file is read by columns."""

import csv
import io

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pcsv

Row = tuple[int, list[str]]  # with its line's number
EDGE = 100  # lines at each end, where titles, totals and footnotes stand
_LONG = 1 << 16  # characters


def rows_of(text: str, delimiter: str, first_line: int = 1) -> tuple[list[Row], str]:
    """The rows, and why they stop early if they do."""
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = first_line
    try:
        for cells in reader:
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + first_line
    except csv.Error as error:
        return rows, f"row {line}: This is not valid CSV ({error}). Check its quotes."
    # A quote that is never closed swallows the rest of the file without an error.
    if rows and rows[-1][1] and "\n" in rows[-1][1][-1] and text.count('"') % 2:
        return rows, f"row {rows[-1][0]}: A quote is not closed. Close or remove it."
    return rows, ""


def edges_and_bulk(text: str, delimiter: str) -> tuple[list[Row], pd.DataFrame] | None:
    """The first and last rows, and a frame of those between, indexed by line.

    None unless each line between is one row, and all of them are equally wide.
    """
    if len(text) < _LONG or text.count("\n") < 3 * EDGE or f'{delimiter} "' in text:
        return None
    data = text.encode(errors="replace")
    start = 0
    end = len(data)
    for _ in range(EDGE):
        start = data.index(b"\n", start) + 1
        end = data.rindex(b"\n", 0, end - 1) + 1
    lines = data.count(b"\n", start, end)
    head, head_fault = rows_of(data[:start].decode(), delimiter)
    tail, tail_fault = rows_of(data[end:].decode(), delimiter, EDGE + lines + 1)
    is_quote_open = data.count(b'"', 0, start) % 2 or data.count(b'"', start, end) % 2
    if head_fault or tail_fault or is_quote_open or len(head) != EDGE:
        return None
    table = _columns(memoryview(data)[start:end], delimiter, len(head[-1][1]))
    if table is None or len(table) != lines:
        return None
    index = pd.RangeIndex(EDGE + 1, EDGE + 1 + lines)
    trimmed = {n: pd.array(_trimmed(column), "str") for n, column in enumerate(table.columns)}
    return head + tail, pd.DataFrame(trimmed, index=index, copy=False)


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    trimmed = pc.utf8_trim_whitespace(column)
    return column if trimmed.equals(column) else trimmed


def _columns(data: memoryview, delimiter: str, width: int) -> pa.Table | None:
    names = [str(place) for place in range(max(width, 1))]
    try:
        return pcsv.read_csv(
            pa.BufferReader(data),
            pcsv.ReadOptions(column_names=names, use_threads=False),
            pcsv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pcsv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
