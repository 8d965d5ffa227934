"""Hashes, canonical JSON, and writes that happen whole or not at all."""

import getpass
import hashlib
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

from ownfunds.core.errors import InputError

PARTIAL = ".partial"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_sha256(path: Path) -> str | None:
    """None for a file that cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def path_sha256(path: Path) -> str | None:
    """Of a file; or of a folder, from the names and hashes of its files at any depth."""
    if not path.is_dir():
        return file_sha256(path)
    files = (member for member in sorted(path.rglob("*")) if not member.is_dir())
    return digest({file.relative_to(path).as_posix(): file_sha256(file) for file in files})


def digest(document: Any) -> str:
    """The order of keys counts, since the order of drivers and products moves results."""
    return sha256(json.dumps(document, separators=(",", ":"), allow_nan=False).encode())


def plain(value: Any) -> Any:
    """JSON's own types, with None for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_bytes(document: Any) -> bytes:
    return json.dumps(plain(document), indent=1, allow_nan=False).encode() + b"\n"


def require_format(document: Any, kind: str, newest: int, name: object) -> None:
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{name} is not an {kind} file.")
    if document.get("version") not in range(1, newest + 1):
        raise InputError(
            f"{name} has the format version {document.get('version')}, and this ownfunds reads "
            f"up to {newest}. Upgrade ownfunds."
        )


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A name to write under, which is removed unless it has been renamed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
    try:
        yield scratch
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        scratch.unlink(missing_ok=True)


@contextmanager
def durable(path: Path) -> Iterator[BinaryIO]:
    with path.open("wb") as stream:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the file's place only once it is all on disk."""
    with scratch_beside(path) as scratch:
        with durable(scratch) as stream:
            yield stream
        scratch.replace(path)


def write_atomically(path: Path, data: bytes) -> None:
    with replacing(path) as stream:
        stream.write(data)


def require_new(path: Path, suffix: str | None = None) -> None:
    if suffix and path.suffix.lower() != suffix:
        raise InputError(f"{path}: The name must end in {suffix}.")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name.")


def write_new(path: Path, data: bytes) -> None:
    require_new(path)
    write_atomically(path, data)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "unknown"


def flatten(document: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as dotted keys, leaving out what is not set."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = value
    return flat
