"""Files stored under their SHA-256."""

import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypedDict

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit.files import (
    durable,
    file_sha256,
    scratch_beside,
    sha256,
    write_atomically,
)

STORED_PATH = re.compile(r"store/[0-9a-f]{2}/[0-9a-f]{64}(\.[a-z0-9]{1,8})?")


class Artefact(TypedDict):
    sha256: str
    bytes: int
    path: str  # within the workspace


def describe(name: str, data: bytes | Path) -> Artefact:
    """Where content, or a file's, would be stored."""
    if isinstance(data, Path):
        return _artefact(name, str(file_sha256(data)), data.stat().st_size)
    return _artefact(name, sha256(data), len(data))


def _artefact(name: str, content: str, size: int) -> Artefact:
    """It keeps its suffix, so that it opens with a click."""
    suffix = re.search(r"\.[a-z0-9]{1,8}$", name.lower())
    path = f"store/{content[:2]}/{content}{suffix[0] if suffix else ''}"
    return {"sha256": content, "bytes": size, "path": path}


@dataclass(frozen=True)
class Store:
    root: Path  # of the workspace

    def put(self, name: str, data: bytes | Path) -> Artefact:
        """Also mends a damaged copy."""
        artefact = describe(name, data)
        if not self.fault(artefact):
            return artefact
        if isinstance(data, Path):
            with data.open("rb") as source:
                return self.put_streamed(name, lambda target: shutil.copyfileobj(source, target))
        write_atomically(self.path(artefact), data)
        return artefact

    def put_streamed(self, name: str, write: Callable[[BinaryIO], None]) -> Artefact:
        """For content that need not fit in memory."""
        with scratch_beside(self.root / "store" / "new" / name) as scratch:
            with durable(scratch) as stream:
                write(stream)
            artefact = describe(name, scratch)
            self.path(artefact).parent.mkdir(exist_ok=True)
            scratch.replace(self.path(artefact))
        return artefact

    def path(self, artefact: Artefact) -> Path:
        # A manifest may come from anywhere, and must not point outside the store.
        if not STORED_PATH.fullmatch(artefact["path"]):
            raise OwnfundsError(f"'{artefact['path']}' is not a path in the store.")
        return self.root / artefact["path"]

    def fault(self, artefact: Artefact) -> str | None:
        actual_hash = file_sha256(self.path(artefact))
        return (
            None if actual_hash == artefact["sha256"] else "altered" if actual_hash else "missing"
        )

    def intact_path(self, artefact: Artefact, name: str) -> Path:
        if fault := self.fault(artefact):
            raise self._damaged(artefact, name, fault)
        return self.path(artefact)

    def read(self, artefact: Artefact, name: str) -> bytes:
        path = self.path(artefact)
        data = path.read_bytes() if path.is_file() else None
        if data is None or sha256(data) != artefact["sha256"]:
            raise self._damaged(artefact, name, "missing" if data is None else "altered")
        return data

    def _damaged(self, artefact: Artefact, name: str, fault: str) -> OwnfundsError:
        return OwnfundsError(
            f"{name} is {fault} at {self.path(artefact)}. "
            "`ownfunds run` with the original configuration restores it."
        )
