"""All that `verify` checks of a run, in a workspace or in a pack."""

from collections.abc import Callable
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit.approvals import approvals_of, first_hash, mismatch, unproven
from ownfunds.tasks.audit.files import file_sha256
from ownfunds.tasks.audit.integrity import Fault, artefact_faults, chain_faults
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.pack import LEDGER
from ownfunds.tasks.audit.unpacking import Pack
from ownfunds.tasks.audit.versions import version_of
from ownfunds.tasks.audit.workspace import Workspace

_PROVABLE_FROM = (0, 3, 0)
Replay = Callable[[Workspace, Manifest], dict[str, Any]]


def verify_pack(pack: Pack, expected: str | None, replay: Replay | None) -> dict[str, Any]:
    try:
        return verify_run(pack.workspace, pack.run, expected, replay, pack)
    # Anyone can give JSON of the wrong shape the right hashes.
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{pack.path} holds a record that this ownfunds cannot use ({type(error).__name__}: "
            f"{error}). Export it again, or verify it with the version that made it."
        ) from error


def verify_run(
    workspace: Workspace,
    run: str,
    expected: str | None,
    replay: Replay | None,
    pack: Pack | None = None,
) -> dict[str, Any]:
    """Only a run without any fault is replayed."""
    faults, manifest = _rehash(workspace, run, pack)
    entries = workspace.ledger.entries()
    approvals = approvals_of(entries, run)
    match = None
    if expected and pack and expected == file_sha256(pack.path):
        match = "file"
    elif expected and (fault := mismatch(entries, run, expected)):
        match = "none"
        faults.append({"name": "the expected hash", "path": LEDGER, "fault": fault})
    elif expected:
        proven = any(a["proven"] for a in approvals if a["hash"] == expected)
        match = "approval" if proven else "stated"
        if not proven and manifest and version_of(manifest["environment"]) >= _PROVABLE_FROM:
            match = "none"
            fault = "the approval is only stated, though a run of this version can prove it"
            faults.append({"name": "the expected hash", "path": LEDGER, "fault": fault})
    replayed = replay(workspace, manifest) if replay and manifest and not faults else None
    doubts = [*unproven(approvals), *(pack.warnings() if pack else ())]
    return {
        "run": run,
        "verified": not faults and (replayed is None or replayed["verdict"] != "different"),
        "faults": faults,
        "recomputed": replayed,
        "approvals": approvals,
        "match": match,
        "ledger_head": first_hash(entries[-1]) if entries else None,
        "warnings": [] if faults else doubts,
    }


def _rehash(
    workspace: Workspace, run: str, pack: Pack | None
) -> tuple[list[Fault], Manifest | None]:
    unpacking = pack.faults if pack else []
    faults = list(chain_faults(workspace))
    manifest = None
    try:
        manifest = workspace.manifest(run)
    except OwnfundsError as error:
        if pack and not faults and not unpacking:
            why = str(error).replace(str(workspace.root), str(pack.path))
            raise InputError(why) from None
        if not faults and not unpacking:
            raise
    else:
        faults += pack.member_faults(manifest) if pack else ()
        faults += artefact_faults(workspace, manifest)
    damaged = {fault["path"] for fault in unpacking if fault["fault"] == "damaged"}
    return [*unpacking, *(fault for fault in faults if fault["path"] not in damaged)], manifest
