"""A folder that holds runs. Every path recorded in it is relative, so it can be moved."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit import manifest as shape
from ownfunds.tasks.audit.files import (
    json_bytes,
    now,
    require_format,
    sha256,
    write_atomically,
)
from ownfunds.tasks.audit.ledger import Entry, Ledger
from ownfunds.tasks.audit.locks import is_held, lock
from ownfunds.tasks.audit.manifest import DONE, Manifest
from ownfunds.tasks.audit.relocation import repair_mlflow_paths
from ownfunds.tasks.audit.store import Store

FORMAT = "ownfunds-workspace"
VERSION = 1
MARKER = "workspace.json"
RUN_ID = re.compile(r"[0-9a-f]{12}")
File = str | os.PathLike[str]
Location = File | None


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.store = Store(root)
        self.ledger = Ledger(root)

    @classmethod
    def open(cls, root: Location, create: bool = False) -> "Workspace":
        """Also closes the runs of dead processes, and mends MLflow's paths after a move."""
        path = _located(root)
        marker = path / MARKER
        if path.exists() and not path.is_dir():
            raise InputError(f"The workspace {path} is a file. Give a folder.")
        if not marker.exists():
            if not create:
                raise InputError(
                    f"{path} is not a workspace. Give --workspace, or make a run first."
                )
            write_atomically(marker, json_bytes({"format": FORMAT, "version": VERSION}))
        require_format(_document(marker.read_bytes()), FORMAT, VERSION, marker)
        workspace = cls(path)
        with suppress(OSError):  # an archived workspace may be read-only
            workspace._close_dead_runs()
            repair_mlflow_paths(path)
        return workspace

    @classmethod
    def open_or_empty(cls, root: Location) -> "Workspace":
        """Without creating anything."""
        return cls.open(root) if (_located(root) / MARKER).exists() else cls(_located(root))

    def copy_path(self, run: str, name: str) -> Path:
        return self.manifest_path(run).with_name(Path(name).name)

    def manifest_path(self, run: str) -> Path:
        if not RUN_ID.fullmatch(run):
            raise OwnfundsError(f"'{run}' is not a run id.")
        return self.root / "runs" / run / "manifest.json"

    def runs(self) -> dict[str, Entry]:
        """Finished runs, oldest first."""
        return {entry["run"]: entry for entry in self.ledger.entries("run")}

    def active(self) -> list[str]:
        return sorted(path.stem for path in self.root.glob("active/*.json"))

    def folders(self) -> set[str]:
        return {path.name for path in self.root.glob("runs/*") if RUN_ID.fullmatch(path.name)}

    def resolve(self, reference: str) -> str:
        """The id for an id, a unique prefix or `latest`."""
        finished = list(self.runs())
        if reference == "latest" and finished:
            return finished[-1]
        matches = sorted(r for r in {*finished, *self.folders()} if r.startswith(reference))
        if len(matches) > 1 or (matches and not reference):
            raise InputError(f"'{reference}' fits {', '.join(matches[:5])}. Give more of the id.")
        if not matches:
            raise InputError(f"{self.root} has no finished run '{reference}'. See `ownfunds runs`.")
        return matches[0]

    def manifest(self, run: str, entry: Entry | None = None) -> Manifest:
        """Only ever as the ledger sealed it."""
        path = self.manifest_path(run)
        entry = entry or self.runs().get(run)
        data = path.read_bytes() if path.is_file() else b""
        if entry is None or sha256(data) != entry["manifest"]:
            fault = (
                "is not in the ledger" if entry is None else "is altered" if data else "is missing"
            )
            raise OwnfundsError(f"{path} {fault}. Restore the workspace from a backup.")
        document = _document(data)
        require_format(document, shape.FORMAT, shape.VERSION, path)
        return cast(Manifest, document)

    @contextmanager
    def claim(self) -> Iterator[str]:
        """A new run's id. While it is held, the run counts as alive."""
        run = secrets.token_hex(6)
        life_lock = lock(self._life(run))
        with self.exclusive():
            life_lock.acquire()
        try:
            yield run
        finally:
            life_lock.release()
            with suppress(OSError):
                self._life(run).unlink(missing_ok=True)

    def exclusive(self) -> Any:
        """A lock under which no run can start."""
        return lock(self.root / "locks" / "runs.lock")

    def is_busy(self) -> bool:
        return any(map(is_held, self.root.glob("active/*.lock")))

    def save_progress(self, manifest: Manifest) -> None:
        write_atomically(self._progress(manifest["run"]), json_bytes(manifest))

    def seal(self, manifest: Manifest) -> None:
        """Make a run final. Cut off at any point, it can be repeated from the progress file."""
        self.save_progress(manifest)
        run = manifest["run"]
        data = json_bytes(manifest)
        if run not in self.runs():
            write_atomically(self.manifest_path(run), data)
            for name, artefact in manifest["copies"].items():
                with suppress(FileNotFoundError):  # `verify` names it; the run must still close
                    shutil.copyfile(self.store.path(artefact), self.copy_path(run, name))
            self.ledger.append("run", **ledger_summary(manifest), manifest=sha256(data))
        self._progress(run).unlink()

    def _close_dead_runs(self) -> None:
        if not self.active():
            return
        with self.exclusive():
            for run in self.active():
                if not is_held(self._life(run)) and self._progress(run).exists():
                    self._close(run)

    def _close(self, run: str) -> None:
        manifest = _document(self._progress(run).read_bytes())
        require_format(manifest, shape.FORMAT, shape.VERSION, self._progress(run))
        if manifest["status"] == "running":
            manifest |= {"status": "crashed", "finished": now(), "error": "The process died."}
        self.seal(manifest)
        self._life(run).unlink(missing_ok=True)

    def _progress(self, run: str) -> Path:
        return self.root / "active" / f"{run}.json"

    def _life(self, run: str) -> Path:
        return self.root / "active" / f"{run}.lock"


def _located(root: Location) -> Path:
    return Path(root or os.environ.get("OWNFUNDS_WORKSPACE") or "ownfunds-workspace").resolve()


def _document(data: bytes) -> Any:
    try:
        return json.loads(data)
    except ValueError:
        return None


def ledger_summary(manifest: Manifest) -> dict[str, Any]:
    """What the ledger repeats, so that listing runs and finding a step read no manifest."""
    return {
        "run": manifest["run"],
        "name": manifest["name"],
        "status": manifest["status"],
        "trigger": manifest["trigger"],
        "parent": manifest["parent"],
        "started": manifest["started"],
        "valuation_date": manifest["config"].get("valuation_date"),
        "results": {k: v for k, v in manifest["results"].items() if k in ("bel", "scr")},
        "waivers": list(manifest["waivers"]),
        "failed_gates": {
            step["key"]: [check["name"] for check in step["checks"] if shape.blocks(check)]
            for step in manifest["steps"].values()
            if step["state"] == "failed" and "key" in step
        },
        "keys": {n: step["key"] for n, step in manifest["steps"].items() if step["state"] in DONE},
    }
