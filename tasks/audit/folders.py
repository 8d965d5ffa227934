"""A folder of the user's Python as one stored file: a zip whose bytes depend on nothing but the
names and contents of its files."""

import io
import zipfile
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath, PureWindowsPath

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.files import require_format

FORMAT = "ownfunds-folder"
VERSION = 1
MOST_BYTES = 1 << 30
# What Python, editors, Excel and file managers leave behind.
_LEFT_OUT = (".*", "__pycache__", "*.pyc", "*~", "~$*", "Thumbs.db", "desktop.ini")
_UNIX = 3  # zipfile would otherwise record the system that it runs on


def packed(folder: Path, named_by: str) -> bytes:
    """`named_by` says where the folder was given."""
    try:
        files = {path.relative_to(folder).as_posix(): path for path in members(folder)}
        _require_package(folder, files)
        contents = {name: files[name].read_bytes() for name in sorted(files)}
    except OSError as error:
        raise InputError(
            f"{named_by}: {error.filename} cannot be read: {error.strerror}."
        ) from None
    except InputError as error:
        raise InputError(f"{named_by}: {error}") from None
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = f"{FORMAT} {VERSION}".encode()
        for name, content in contents.items():
            member = zipfile.ZipInfo(name)
            member.create_system = _UNIX
            archive.writestr(member, content)
    return buffer.getvalue()


def members(folder: Path) -> Iterator[Path]:
    """The files that count, at any depth."""
    for path in folder.iterdir():
        if any(fnmatchcase(path.name, pattern) for pattern in _LEFT_OUT):
            continue
        if not path.is_dir():
            yield path
        elif path.is_symlink():
            raise InputError(f"{path} is a link to a folder. Put a copy of that folder there.")
        else:
            yield from members(path)


def size_of(path: Path) -> int:
    """The bytes in a file or a folder; 0 where there is neither."""
    files = members(path) if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file())


def _require_package(folder: Path, files: dict[str, Path]) -> None:
    if not any(name.endswith(".py") for name in files):
        raise InputError(f"{folder} holds no Python file. Give the folder of a package.")
    for path in files.values():
        if path.name == "ledger.jsonl" and path.with_name("workspace.json").exists():
            raise InputError(
                f"{folder} holds the workspace {path.parent}, which every run changes. Give the "
                "package a folder of its own."
            )
    if size_of(folder) > MOST_BYTES:
        raise InputError(
            f"{folder} holds more than {MOST_BYTES:,} bytes. Move out what the model does not read."
        )


def is_packed(content: bytes) -> bool:
    return content.startswith(b"PK") and FORMAT.encode() in content[-64:]


def unpacked(content: bytes, name: str) -> dict[str, bytes]:
    """The files by their paths within the folder, which the user calls `name`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            kind, version = archive.comment.decode().split()
            require_format({"format": kind, "version": int(version)}, FORMAT, VERSION, name)
            files = {member: archive.read(member) for member in archive.namelist()}
    except (zipfile.BadZipFile, ValueError):
        raise InputError(f"The stored copy of {name} is damaged. Give the folder.") from None
    for member in files:
        # An audit pack may come from anywhere.
        if (path := PureWindowsPath(member)).anchor or ".." in path.parts:
            raise InputError(f"{name} holds '{member}', which is no path within it. Rename that.")
    return files


def python_files(content: bytes, name: str) -> dict[str, bytes]:
    """Of a stored file or folder, by the user's names for them."""
    if not is_packed(content):
        return {name: content}
    files = unpacked(content, name).items()
    return {name_within(name, member): text for member, text in files if member.endswith(".py")}


def name_within(folder: str, member: str) -> str:
    return str(PurePosixPath(folder.replace("\\", "/"), member))
