"""The audit trail. It starts no server, and imports no Prefect, MLflow or Great Expectations."""

from functools import partial
from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.approvals import approvals_of, as_hash
from ownfunds.tasks.audit.differences import between
from ownfunds.tasks.audit.lineage import lineage
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.summary import summary
from ownfunds.tasks.audit.unpacking import opened_pack
from ownfunds.tasks.audit.verification import verify_pack, verify_run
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
    approvals = approvals_of(opened.ledger.entries(), manifest["run"])
    return summary(opened, manifest) | details | {"approvals": approvals}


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
    run: File,
    *,
    workspace: Location = None,
    recompute: bool = False,
    trust_code: bool = False,
    expect: str | None = None,
) -> dict[str, Any]:
    """Rehash a run or audit pack; with `recompute`, replay it too. The answer is in `verified`.

    `expect` is the hash that `approve` gave, or a pack's SHA-256 as `export` gave it.
    """
    expected = None if expect is None else as_hash(expect)
    path = Path(run)
    if path.suffix or path.is_file():
        replay = partial(_replay, trusted=trust_code) if recompute else None
        with opened_pack(path) as pack:
            return verify_pack(pack, expected, replay)
    opened = Workspace.open(workspace)
    # With a damaged ledger, `latest` cannot be told; the damage is then the finding.
    lost = str(run) == "latest" and not opened.runs() and opened.folders()
    resolved = min(opened.folders()) if lost else opened.resolve(str(run))
    return verify_run(opened, resolved, expected, _replay if recompute else None)


def _replay(workspace: Workspace, manifest: Manifest, trusted: bool = True) -> dict[str, Any]:
    config = manifest["config"]
    heavy = (config.get("reconcile") or {}).get("heavy") or {}
    models = [config.get("book") or {}, *(config.get("books") or {}).values(), heavy]
    if not trusted and any(model.get("source") or model.get("command") for model in models):
        raise InputError(
            "To recompute this pack runs a model of its maker's. If you trust that, add "
            "--trust-code."
        )
    from ownfunds.flows.pipeline import graph_of
    from ownfunds.tasks.engine.replay import replay

    return replay(workspace, manifest, graph_of)
