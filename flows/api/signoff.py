"""Approving, exporting and tidying runs."""

from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError, listing
from ownfunds.flows.services.views import is_tracked, mlflow_warnings
from ownfunds.tasks.audit import summary
from ownfunds.tasks.audit.approvals import approvals_of, unproven
from ownfunds.tasks.audit.cleaning import clean_store
from ownfunds.tasks.audit.files import current_user, file_sha256, require_new
from ownfunds.tasks.audit.integrity import artefact_faults, chain_faults, described
from ownfunds.tasks.audit.manifest import DONE, Manifest
from ownfunds.tasks.audit.pack import write_pack
from ownfunds.tasks.audit.workspace import File, Location, Workspace


def approve(
    run: str,
    *,
    workspace: Location = None,
    reason: str | None = None,
    by: str | None = None,
    tracking: bool = True,
) -> dict[str, Any]:
    """Sign off a whole, intact run, and point MLflow's alias `approved` at its proxy."""
    opened = Workspace.open(workspace)
    with opened.exclusive():  # against `clean`
        manifest = _intact(opened, run)
        _require_whole(manifest)
        proxy = manifest["copies"].get("proxy.json")
        entry = opened.ledger.append(
            "approval",
            run=manifest["run"],
            name=manifest["name"],
            by=by or current_user(),
            user=current_user(),
            reason=(reason or "").strip() or None,
            proxy=proxy["sha256"] if proxy else None,
            # So the approval's hash covers the run without the ledger's other lines.
            manifest=opened.runs()[manifest["run"]]["manifest"],
        )
    warnings = [f"The gate {gate} was waived: {why}" for gate, why in manifest["waivers"].items()]
    warnings += summary.warnings(manifest)
    if entry["reason"] is None:
        warnings.append("No reason was given. Approve again with --reason to record one.")
    if is_tracked(tracking):
        warnings += mlflow_warnings(opened, manifest["run"])
    shown = {key: entry[key] for key in ("run", "by", "user", "time", "reason")}
    return shown | {"ledger_head": entry["hash"], "warnings": warnings}


def _require_whole(manifest: Manifest) -> None:
    run = manifest["run"]
    if manifest["status"] != "completed":
        raise OwnfundsError(
            f"The run {run} cannot be approved: its status is {manifest['status']}. Run it again; "
            'to go past a failed gate, add --waive "GATE=REASON".'
        )
    if manifest["steps"]["report"]["state"] not in DONE:
        raise OwnfundsError(f"The run {run} stopped before its report. Run every step first.")


def export(run: str, file: File, *, workspace: Location = None) -> dict[str, Any]:
    """Write one zip from which a reviewer can verify and recompute the run."""
    opened = Workspace.open(workspace)
    target = Path(file)
    require_new(target)
    manifest = _intact(opened, run)
    approvals = approvals_of(write_pack(opened, manifest, target), manifest["run"])
    return {
        "run": manifest["run"],
        "file": str(target),
        "bytes": target.stat().st_size,
        "sha256": file_sha256(target),
        "warnings": unproven(approvals),
    }


def clean(
    *, workspace: Location = None, keep: int | None = None, dry_run: bool = False
) -> dict[str, Any]:
    """Remove unreferenced artefacts; with `keep`, also the outputs of older, unapproved runs."""
    if keep is not None and keep < 0:
        raise InputError(f"--keep {keep} must be at least 0.")
    return clean_store(Workspace.open(workspace), keep, dry_run)


def _intact(workspace: Workspace, run: str) -> Manifest:
    manifest = workspace.manifest(workspace.resolve(run))
    if faults := [*chain_faults(workspace), *artefact_faults(workspace, manifest)]:
        raise OwnfundsError(
            f"The run {manifest['run']} does not verify:\n{listing(list(map(described, faults)))}"
        )
    return manifest
