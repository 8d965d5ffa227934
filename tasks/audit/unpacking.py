"""Opening an audit pack, and holding each of its members to what the manifest says of it."""

import json
import lzma
import re
import shutil
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit.approvals import first_hash
from ownfunds.tasks.audit.files import require_format
from ownfunds.tasks.audit.integrity import Fault
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.pack import (
    FORMAT,
    HEADER,
    LEDGER,
    VERSION,
    copied_members,
    derived_members,
)
from ownfunds.tasks.audit.store import STORED_PATH
from ownfunds.tasks.audit.workspace import RUN_ID, Workspace, ledger_summary

MOST_BYTES = 64 << 30
MOST_MEMBERS = 100_000
# Nothing else is ever unpacked, so no name can lead outside the folder.
_MEMBER = re.compile(
    rf"{STORED_PATH.pattern}|runs/[0-9a-f]{{12}}/[a-z]{{1,64}}\.(json|html)"
    r"|(pack|workspace)\.json|ledger\.jsonl|(README|requirements)\.txt"
)
_EVENTS = ("run", "approval")
_FOREIGN = "no part of this audit pack"
# All that zipfile and its decompressors raise on bad bytes. A bad offset is an OSError.
_BAD_BYTES = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
)


@dataclass(frozen=True)
class Pack:
    path: Path
    workspace: Workspace  # in a temporary folder
    header: dict[str, Any]
    names: list[str]  # of the members that were unpacked, and of the zip's empty folders
    faults: list[Fault]  # of the members that were not

    @property
    def run(self) -> str:
        """The header's run, unless the other members know only another."""
        known = [*self.workspace.runs(), *sorted(self.workspace.folders())]
        run = known[0] if known and self.header.get("run") not in known else self.header.get("run")
        if not all(isinstance(name, str) and RUN_ID.fullmatch(name) for name in (run, *known)):
            raise InputError(f"{self.path} does not name its run by an id. Export it again.")
        return str(run)

    def member_faults(self, manifest: Manifest) -> Iterator[Fault]:
        """Of all but the files that the manifest hashes."""
        derived = derived_members(manifest, int(self.header["version"]), self._ledger_head())
        expected = {*derived, *copied_members(manifest), LEDGER}
        if foreign := sorted(name for name in expected if not _MEMBER.fullmatch(name)):
            raise InputError(
                f"{self.path}: Its manifest names '{foreign[0]}', which no pack can hold. "
                "Export it again."
            )
        # A program that zips the members again may list their folders.
        expected |= {f"{folder}/" for name in expected for folder in PurePosixPath(name).parents}
        yield from (_fault(name, _FOREIGN) for name in self.names if name not in expected)
        for name, data in derived.items():
            if name not in self.names:
                yield _fault(name, "missing")
            elif (self.workspace.root / name).read_bytes() != data:
                yield _fault(name, "altered")
        if not self._ledger_fits(manifest):
            yield _fault(LEDGER, "altered")

    def warnings(self) -> list[str]:
        entries = self.workspace.ledger.entries()
        if not entries or self._ledger_head() == first_hash(entries[-1]):
            return []
        return [
            f"The ledger head in {HEADER} is not that of the run's last event, and a pack of "
            "version 1 cannot prove it. The workspace may have had later events; or that head was "
            "edited, or an approval was cut off. Check the approval with --expect."
        ]

    def _ledger_head(self) -> str:
        """Version 1 gave the head of the whole workspace, which may be another run's line."""
        entries = self.workspace.ledger.entries()
        stated = str(self.header.get("ledger_head"))
        if self.header["version"] == 1 and re.fullmatch(r"[0-9a-f]{64}", stated):
            return stated
        return first_hash(entries[-1])

    def _ledger_fits(self, manifest: Manifest) -> bool:
        """It has the run's own lines alone, and repeats the manifest's figures truly."""
        ledger = self.workspace.ledger
        seal = self.workspace.runs()[manifest["run"]]
        entries = ledger.entries()
        return (
            ledger.path.read_bytes().endswith(b"\n")
            and all(e.get("run") == manifest["run"] and "origin" in e for e in entries)
            and all(entry["event"] in _EVENTS for entry in entries)
            and all(
                seal.get(key, value) == value for key, value in ledger_summary(manifest).items()
            )
        )


@contextmanager
def opened_pack(path: Path) -> Iterator[Pack]:
    if not path.is_file():
        raise InputError(f"The file {path} does not exist. Check the path.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            archive = zipfile.ZipFile(path)
        except PermissionError:
            raise InputError(f"{path} cannot be read. Check its permissions.") from None
        except _BAD_BYTES:
            raise _not_a_pack(path, "its list of members cannot be read") from None
        with archive:
            listed = archive.namelist()
            if HEADER not in listed and any(name.endswith(f"/{HEADER}") for name in listed):
                raise InputError(
                    f"{path} holds a pack inside a folder, so it was zipped again. Use the file "
                    "that was exported, or zip the folder's content."
                )
            names, faults = _unpack(archive, folder, path)
        try:
            header = json.loads((folder / HEADER).read_bytes())
        except (FileNotFoundError, RecursionError, ValueError):
            raise _not_a_pack(path, f"{HEADER} is missing or cannot be read") from None
        require_format(header, FORMAT, VERSION, path)
        yield Pack(path, Workspace(folder), header, names, faults)


def _unpack(archive: zipfile.ZipFile, folder: Path, path: Path) -> tuple[list[str], list[Fault]]:
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > min(MOST_BYTES, shutil.disk_usage(folder).free) or len(members) > MOST_MEMBERS:
        raise InputError(
            f"{path} unpacks to {size:,} bytes in {len(members):,} files: too much to open. "
            "If the disk has that much room, the pack is damaged: export it again."
        )
    names = []
    faults = []
    seen = set()
    for member in members:
        name = member.filename
        if name in seen:
            faults.append(_fault(name, "in the zip twice"))
        elif name.endswith("/") and not member.file_size:
            names.append(name)
        elif not _MEMBER.fullmatch(name):
            faults.append(_fault(name, _FOREIGN))
        elif _extracted(archive, member, folder / name):
            names.append(name)
        else:
            faults.append(_fault(name, "damaged"))
        seen.add(name)
    return names, faults


def _extracted(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> bool:
    """A fault in writing is this machine's, and must not be put down to the pack."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as stream:
            stream.writelines(_blocks(archive, member))
    except zipfile.BadZipFile:
        target.unlink()
        return False
    except OSError as error:
        raise OwnfundsError(
            f"{archive.filename} cannot be unpacked to {target}: {error.strerror}. Make room "
            "there, or set TMPDIR to another folder."
        ) from None
    return True


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        with archive.open(member) as source:
            yield from iter(lambda: source.read(1 << 20), b"")
    except _BAD_BYTES as error:
        raise zipfile.BadZipFile from error


def _fault(name: str, fault: str) -> Fault:
    return {"name": "a member of the zip", "path": name, "fault": fault}


def _not_a_pack(path: Path, why: str) -> InputError:
    return InputError(
        f"{path} is not an audit pack, or is cut short or damaged: {why}. Copy or export it again."
    )
