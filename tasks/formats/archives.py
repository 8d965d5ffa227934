"""Compressed files: gzip, and a zip that holds one table."""

import gzip
import io
import zipfile
import zlib
from typing import IO

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.text import MOST_BYTES

ZIP = b"PK\x03\x04"
BROKEN = zipfile.BadZipFile, zlib.error, OSError, ValueError, RuntimeError, EOFError
GZIP = b"\x1f\x8b"
_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype"}


def unpacked(data: bytes, name: str) -> bytes:
    """Any other data comes back as it is. So does a workbook, though it is a zip."""
    try:
        if data.startswith(GZIP):
            return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
        if data.startswith(ZIP) and zipfile.is_zipfile(io.BytesIO(data)):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if not _OF_WORKBOOKS & set(archive.namelist()):
                return _limited(archive.open(_only_file(archive, name)), name)
    except BROKEN as error:
        raise InputError(
            f"{name} cannot be unpacked ({error}). Save it again, without a password."
        ) from None
    return data


def _only_file(archive: zipfile.ZipFile, name: str) -> str:
    files = [
        member
        for member in archive.namelist()
        if not member.endswith(("/", ".DS_Store")) and not member.startswith("__MACOSX/")
    ]
    if len(files) != 1:
        raise InputError(f"{name} holds {len(files)} files. Unpack it, and name the one to read.")
    return files[0]


def _limited(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 20):
        if content.tell() + content.write(block) > MOST_BYTES:
            raise InputError(f"{name} unpacks to more than {MOST_BYTES:,} bytes. Split it.")
    return content.getvalue()
