"""The audit trail. It starts no server, and imports no Prefect, MLflow or Great Expectations."""

from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit.differences import between
from ownfunds.tasks.audit.integrity import Fault, artefact_faults, chain_faults
from ownfunds.tasks.audit.lineage import lineage
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.pack import opened_pack
from ownfunds.tasks.audit.summary import summary
from ownfunds.tasks.audit.workspace import File, Location, Workspace

_LISTED = (
    "run",
    "name",
    "status",
    "trigger",
    "parent",
    "started",
    "valuation_date",
    "results",
    "waivers",
)


def runs(*, workspace: Location = None) -> dict[str, Any]:
    """Finished runs, newest first."""
    opened = Workspace.open(workspace)
    approved = {entry["run"] for entry in opened.ledger.entries("approval")}
    listed = [
        {key: entry[key] for key in _LISTED} | {"approved": run in approved}
        for run, entry in reversed(opened.runs().items())
    ]
    warnings = [
        f"In the ledger, {fault}. Run `ownfunds verify`." for fault in opened.ledger.faults()
    ]
    return {
        "runs": listed,
        "running": opened.active(),
        "ledger_head": opened.ledger.head(),
        "warnings": warnings,
    }


def show(run: str, *, workspace: Location = None) -> dict[str, Any]:
    """A run's summary, its approvals, and what went into it."""
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    recorded = ("user", "trigger", "started", "finished", "config", "sources", "environment")
    details = {key: value for key, value in manifest.items() if key in recorded}
    return summary(opened, manifest) | details | {"approvals": _approvals(opened, manifest["run"])}


def trace(run: str, figure: str, *, workspace: Location = None) -> dict[str, Any]:
    """Walk from a figure back through steps and artefacts to the input files."""
    opened = Workspace.open(workspace)
    return lineage(opened.manifest(opened.resolve(run)), figure)


def diff(a: str, b: str, *, workspace: Location = None, explain: bool = False) -> dict[str, Any]:
    """What changed from run `a` to run `b`; with `explain`, what each change did to the figures."""
    opened = Workspace.open(workspace)
    old, new = (opened.manifest(opened.resolve(run)) for run in (a, b))
    if not explain:
        return between(old, new)
    from ownfunds.flows.pipeline import graph_of
    from ownfunds.tasks.engine.attribution import attribute

    return between(old, new) | attribute(opened, old, new, graph_of)


def verify(
    run: File, *, workspace: Location = None, recompute: bool = False, trust_code: bool = False
) -> dict[str, Any]:
    """Rehash a run or audit pack; with `recompute`, replay it too. The answer is in `verified`."""
    path = Path(run)
    if path.suffix or path.is_file():
        with opened_pack(path) as (unpacked, packed_run, faults):
            if recompute and not faults and not trust_code:
                _require_no_code(unpacked.manifest(packed_run))
            return _verified(unpacked, packed_run, faults, recompute)
    opened = Workspace.open(workspace)
    # With a damaged ledger, `latest` cannot be told; the damage is then the finding.
    lost = str(run) == "latest" and not opened.runs() and opened.folders()
    return _verified(
        opened, min(opened.folders()) if lost else opened.resolve(str(run)), [], recompute
    )


def _require_no_code(manifest: Manifest) -> None:
    book = manifest["config"].get("book") or {}
    if book.get("source") or book.get("command"):
        raise InputError(
            "To recompute this pack runs a model of its maker's. If you trust that, add "
            "--trust-code."
        )


def _verified(
    workspace: Workspace, run: str, faults: list[Fault], recompute: bool
) -> dict[str, Any]:
    faults = [*faults, *chain_faults(workspace)]
    replayed = None
    try:
        manifest = workspace.manifest(run)
    except OwnfundsError:
        if not faults:
            raise
    else:
        faults += artefact_faults(workspace, manifest)
        if recompute and not faults:
            from ownfunds.flows.pipeline import graph_of
            from ownfunds.tasks.engine.replay import replay

            replayed = replay(workspace, manifest, graph_of)
    return {
        "run": run,
        "verified": not faults and (replayed is None or replayed["verdict"] != "different"),
        "faults": faults,
        "recomputed": replayed,
        "approvals": _approvals(workspace, run),
        "ledger_head": workspace.ledger.head(),
    }


def _approvals(workspace: Workspace, run: str) -> list[dict[str, Any]]:
    entries = (entry for entry in workspace.ledger.entries("approval") if entry["run"] == run)
    return [{key: entry[key] for key in ("by", "user", "time", "reason")} for entry in entries]
