"""Rehashing: is the record as it was written?"""

from collections.abc import Iterator
from typing import TypedDict

from ownfunds.tasks.audit.approvals import contradictions
from ownfunds.tasks.audit.files import file_sha256
from ownfunds.tasks.audit.manifest import Manifest, artefacts
from ownfunds.tasks.audit.workspace import Workspace


class Fault(TypedDict):
    name: str
    path: str  # within the workspace
    fault: str


def chain_faults(workspace: Workspace) -> Iterator[Fault]:
    """Of the ledger and every manifest, since one run can hide the removal of another."""
    # A lost line would also make the others contradict each other, so it is named alone.
    for fault in workspace.ledger.faults() or contradictions(workspace.ledger.entries()):
        yield {"name": "the ledger", "path": workspace.ledger.path.name, "fault": fault}
    active = set(workspace.active())
    folders = workspace.folders()
    runs = workspace.runs()  # read last, so that a run that ends meanwhile is not a stray
    for run in (*runs, *sorted(folders - runs.keys() - active - set(workspace.active()))):
        actual_hash = file_sha256(workspace.manifest_path(run))
        if run not in runs or actual_hash != runs[run]["manifest"]:
            fault = (
                "not in the ledger" if run not in runs else "altered" if actual_hash else "missing"
            )
            yield {
                "name": f"the manifest of {run}",
                "path": f"runs/{run}/manifest.json",
                "fault": fault,
            }


def artefact_faults(workspace: Workspace, manifest: Manifest) -> Iterator[Fault]:
    run = manifest["run"]
    cleaned = any(run in entry["runs"] for entry in workspace.ledger.entries("clean"))
    for name, artefact in artefacts(manifest):
        if fault := workspace.store.fault(artefact):
            fault = "removed by `ownfunds clean`" if cleaned and fault == "missing" else fault
            yield {"name": name, "path": artefact["path"], "fault": fault}
    for name, artefact in manifest["copies"].items():
        actual_hash = file_sha256(workspace.copy_path(run, name))
        if actual_hash != artefact["sha256"]:
            yield {
                "name": name,
                "path": f"runs/{run}/{name}",
                "fault": "altered" if actual_hash else "missing",
            }


def described(fault: Fault) -> str:
    return f"{fault['name']} ({fault['path']}): {fault['fault']}"
