"""The workspace's chain of events: a JSON line each, hashing the line before it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ownfunds.tasks.audit.files import digest, now, sha256, write_atomically
from ownfunds.tasks.audit.locks import lock

Entry = dict[str, Any]
VERSION = 2  # from which an approval holds the hash of its run's manifest


@dataclass(frozen=True)
class Ledger:
    root: Path  # of the workspace

    @property
    def path(self) -> Path:
        return self.root / "ledger.jsonl"

    def entries(self, event: str | None = None) -> list[Entry]:
        """Oldest first. Damaged lines are left out here, and named by `faults`."""
        parsed = (_parse(line) for line in self._lines())
        return [entry for entry in parsed if entry and event in (None, entry["event"])]

    def append(self, event: str, **fields: Any) -> Entry:
        with lock(self.root / "locks" / "ledger.lock"):
            lines = self._lines()
            entry = {"version": VERSION, "event": event, "time": now()} | fields
            entry["previous"] = sha256(lines[-1]) if lines else None
            entry["hash"] = digest(entry)
            write_atomically(self.path, b"\n".join([*lines, line_of(entry), b""]))
        return entry

    def head(self) -> str | None:
        """Whoever keeps this hash elsewhere can tell later if the chain was cut or rewritten."""
        entries = self.entries()
        return entries[-1]["hash"] if entries else None

    def faults(self) -> list[str]:
        faults = []
        previous = None
        for number, line in enumerate(self._lines(), start=1):
            entry = _parse(line)
            if entry is None:
                faults.append(f"line {number} is altered")
            elif entry["previous"] != previous:
                faults.append(f"the line before line {number} is altered or removed")
            previous = sha256(line)
        return faults

    def _lines(self) -> list[bytes]:
        data = self.path.read_bytes() if self.path.exists() else b""
        return data.removesuffix(b"\n").split(b"\n") if data else []


def line_of(entry: Entry) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode()


def _parse(line: bytes) -> Entry | None:
    try:
        entry = json.loads(line)
        claimed = entry.pop("hash")
        intact = digest(entry) == claimed and line_of(entry | {"hash": claimed}) == line
    except (ValueError, KeyError, AttributeError, TypeError, RecursionError):
        return None
    return entry | {"hash": claimed} if intact else None
