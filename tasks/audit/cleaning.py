"""Removing stored files that no kept run refers to."""

import shutil
from pathlib import Path
from typing import Any

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit.files import PARTIAL, current_user
from ownfunds.tasks.audit.integrity import chain_faults, described
from ownfunds.tasks.audit.manifest import CHUNKS, EXCHANGE, SOURCE, artefacts
from ownfunds.tasks.audit.store import STORED_PATH
from ownfunds.tasks.audit.workspace import Workspace


def clean_store(workspace: Workspace, keep: int | None, dry_run: bool) -> dict[str, Any]:
    """With `keep`, older runs that are not approved lose their steps' outputs.

    Every run keeps its manifest, inputs, proxy and report, so that it can be computed again.
    """
    with workspace.exclusive():
        if workspace.is_busy() or workspace.active():
            raise OwnfundsError("A run is in progress. Clean up once it has ended.")
        # A damaged record could hide an approval, or a reference.
        if fault := next(chain_faults(workspace), None):
            raise OwnfundsError(f"Nothing was removed, since {described(fault)}.")
        thinned = _thinned(workspace, keep)
        needed = _needed(workspace, thinned)
        spare = [
            path for path in workspace.root.glob("store/*/*") if _is_spare(workspace, path, needed)
        ]
        size = sum(path.stat().st_size for path in spare)
        if spare and not dry_run:
            workspace.ledger.append("clean", user=current_user(), runs=thinned, files=len(spare))
            for path in spare:
                path.unlink()
        if not dry_run:
            shutil.rmtree(workspace.root / CHUNKS, ignore_errors=True)
    return {"files": len(spare), "bytes": size, "runs": thinned, "dry_run": dry_run}


def _thinned(workspace: Workspace, keep: int | None) -> list[str]:
    runs = list(workspace.runs())
    approved = {e["run"] for e in workspace.ledger.entries("approval")}
    older = [] if keep is None else runs[: max(len(runs) - keep, 0)]
    return [run for run in older if run not in approved]


def _needed(workspace: Workspace, thinned: list[str]) -> set[str]:
    return {
        artefact["path"]
        for run, entry in workspace.runs().items()
        for name, artefact in artefacts(workspace.manifest(run, entry))
        if run not in thinned
        or "/" not in name
        or name.startswith(f"{SOURCE}/")
        or f"/{EXCHANGE}." in name
    }


def _is_spare(workspace: Workspace, path: Path, needed: set[str]) -> bool:
    """Files that we did not write are left alone."""
    name = path.relative_to(workspace.root).as_posix()
    return name.endswith(PARTIAL) or bool(STORED_PATH.fullmatch(name) and name not in needed)
