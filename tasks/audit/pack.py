"""An audit pack: a zip of a workspace that holds one run.

Every member is named and hashed by the manifest, or follows from the manifest and the ledger. So
`verify` makes the latter again, and no byte of what a version wrote here may change.
"""

import tempfile
import zipfile
from pathlib import Path

from ownfunds.tasks.audit.approvals import first_hash, for_pack
from ownfunds.tasks.audit.files import json_bytes, replacing
from ownfunds.tasks.audit.ledger import Entry, Ledger
from ownfunds.tasks.audit.manifest import Manifest, artefacts
from ownfunds.tasks.audit.workspace import MARKER, Workspace

FORMAT = "ownfunds-pack"
VERSION = 2
HEADER = "pack.json"
LEDGER = "ledger.jsonl"
_FIRST_README = """\
Audit pack of the ownfunds run {run}, made by ownfunds {version}.

runs/{run}/manifest.json names every input and result, each under store/ by its SHA-256.
{code} is the source that ran, for reading. ownfunds never runs it.
requirements.txt lists the library versions that ran.

To check the hashes:      ownfunds verify THIS.zip
To compute it all again:  ownfunds verify THIS.zip --recompute
"""
_READMES = {
    1: _FIRST_README,
    2: _FIRST_README
    + """\
To check the approval:    ownfunds verify THIS.zip --expect HASH

Take HASH from the signed return, never from this pack.
""",
}


def write_pack(workspace: Workspace, manifest: Manifest, target: Path) -> list[Entry]:
    """Returns the lines of the pack's ledger."""
    with tempfile.TemporaryDirectory() as scratch:
        # The run's own events in a chain of their own, which tells nothing of other runs.
        ledger = Ledger(Path(scratch))
        for entry in workspace.ledger.entries():
            if entry.get("run") == manifest["run"]:
                ledger.append(**for_pack(entry))
        entries = ledger.entries()
        made = derived_members(manifest, VERSION, first_hash(entries[-1]))
        made[LEDGER] = ledger.path.read_bytes()
    with (
        replacing(target) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack,
    ):
        for name, data in made.items():
            pack.writestr(name, data)
        for name in sorted(copied_members(manifest)):
            pack.write(workspace.root / name, name)
    return entries


def copied_members(manifest: Manifest) -> set[str]:
    """The run's files, under their names in the workspace."""
    beside = (f"runs/{manifest['run']}/{name}" for name in ("manifest.json", *manifest["copies"]))
    return {*beside, *(artefact["path"] for _, artefact in artefacts(manifest))}


def derived_members(manifest: Manifest, version: int, ledger_head: str) -> dict[str, bytes]:
    """The members that follow from the manifest, in a pack of that version."""
    run = manifest["run"]
    header = {"format": FORMAT, "version": version, "run": run, "ledger_head": ledger_head}
    readme = _READMES[version].format(
        run=run, version=manifest["environment"]["ownfunds"], code=manifest["code"]["path"]
    )
    return {
        HEADER: json_bytes(header),
        "README.txt": readme.encode(),
        "requirements.txt": _requirements(manifest).encode(),
        MARKER: json_bytes({"format": "ownfunds-workspace", "version": 1}),
    }


def _requirements(manifest: Manifest) -> str:
    def normal(name: str) -> str:
        return name.lower().replace("_", "-")

    used = {
        normal(name)
        for step in manifest["steps"].values()
        for name in step.get("fingerprint", {}).get("libraries", ())
    }
    packages = manifest["environment"]["packages"]
    return "".join(f"{n}=={version}\n" for n, version in packages.items() if normal(n) in used)
