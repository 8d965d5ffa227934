"""Bytes of a user's file, and the text in them."""

import codecs
import re
from pathlib import Path

from ownfunds.core.errors import InputError

MOST_BYTES = 1 << 30
# Other alphabets come in runs of high bytes; the second pattern is UTF-8 among stray bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, named_by: str = "") -> bytes:
    """`named_by` says where the path was given."""
    lead = f"{named_by}: " if named_by else ""
    try:
        if not path.exists():
            raise InputError(f"{lead}The file {path} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{lead}{path} is not a file. Give the path of a file.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{lead}{path} is larger than the limit of {MOST_BYTES:,} bytes.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{lead}{path} cannot be read: {error}.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if not marked and b"\0" in data[:4]:
        marked = "utf-16-le" if data[0] else "utf-16-be"
    stated = marked or encoding
    if not stated and not _is_utf8(data) and _NOT_WESTERN.search(data):
        raise InputError(
            f"{name} is neither UTF-8 nor Western European. "
            "Save it as UTF-8, or set `encoding` for the file."
        )
    for codec in [stated] if stated else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(codec)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a"), codec
    raise InputError(f"{name} is not {stated or 'readable'} text. Save it as UTF-8.")


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or data.decode(errors="ignore").encode() == data
