"""Files stored under their SHA-256."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit.files import file_sha256, sha256, write_atomically

STORED_PATH = re.compile(r"store/[0-9a-f]{2}/[0-9a-f]{64}(\.[a-z0-9]{1,8})?")


class Artefact(TypedDict):
    sha256: str
    bytes: int
    path: str  # within the workspace


def describe(name: str, data: bytes) -> Artefact:
    """Where content would be stored. It keeps its suffix, so that it opens with a click."""
    content = sha256(data)
    suffix = re.search(r"\.[a-z0-9]{1,8}$", name.lower())
    path = f"store/{content[:2]}/{content}{suffix[0] if suffix else ''}"
    return {"sha256": content, "bytes": len(data), "path": path}


@dataclass(frozen=True)
class Store:
    root: Path  # of the workspace

    def put(self, name: str, data: bytes) -> Artefact:
        """Also mends a damaged copy."""
        artefact = describe(name, data)
        if self.fault(artefact):
            write_atomically(self.path(artefact), data)
        return artefact

    def path(self, artefact: Artefact) -> Path:
        # A manifest may come from anywhere, and must not point outside the store.
        if not STORED_PATH.fullmatch(artefact["path"]):
            raise OwnfundsError(f"'{artefact['path']}' is not a path in the store.")
        return self.root / artefact["path"]

    def fault(self, artefact: Artefact) -> str | None:
        found = file_sha256(self.path(artefact))
        return None if found == artefact["sha256"] else "altered" if found else "missing"

    def read(self, artefact: Artefact, name: str) -> bytes:
        path = self.path(artefact)
        data = path.read_bytes() if path.is_file() else None
        if data is None or sha256(data) != artefact["sha256"]:
            raise OwnfundsError(
                f"{name} is {'missing' if data is None else 'altered'} at {path}. "
                "`ownfunds run` with the original configuration restores it."
            )
        return data
