"""About how much memory a table needs while it is read, told without reading it."""

import io
import zipfile
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from ownfunds.tasks.formats.archives import BROKEN, GZIP, ZIP
from ownfunds.tasks.formats.sheets import PARQUET

# Measured on tables of policies.
_A_BYTE_OF_TEXT = 8
_A_BYTE_OF_WORKSHEET = 5
_A_CELL_OF_PARQUET = 50


def reading_memory(data: bytes) -> float:
    """In bytes. A damaged file counts by its size, and is refused when it is read."""
    with suppress(pa.ArrowException, *BROKEN):
        if data.startswith(PARQUET):
            size = pq.read_metadata(pa.BufferReader(data))
            return float(_A_CELL_OF_PARQUET * size.num_rows * size.num_columns)
        if data.startswith(ZIP):
            return sum(
                part.file_size
                * (_A_BYTE_OF_WORKSHEET if part.filename.endswith(".xml") else _A_BYTE_OF_TEXT)
                for part in zipfile.ZipFile(io.BytesIO(data)).infolist()
            )
    if data.startswith(GZIP):  # it ends with the unpacked size, and deflates 1,032-fold at most
        return _A_BYTE_OF_TEXT * min(int.from_bytes(data[-4:], "little"), 1032 * len(data))
    return _A_BYTE_OF_TEXT * len(data)
