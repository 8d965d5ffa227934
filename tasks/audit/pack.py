"""An audit pack: a zip of a workspace that holds one run."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.files import json_bytes, replacing, require_format
from ownfunds.tasks.audit.integrity import Fault
from ownfunds.tasks.audit.ledger import Ledger
from ownfunds.tasks.audit.manifest import Manifest, artefacts
from ownfunds.tasks.audit.store import STORED_PATH
from ownfunds.tasks.audit.workspace import MARKER, Workspace

FORMAT = "ownfunds-pack"
VERSION = 1
MOST_BYTES = 64 << 30
MOST_MEMBERS = 100_000
_HEADER = "pack.json"
# Nothing else is ever unpacked, so no name can lead outside the folder.
_MEMBER = re.compile(
    rf"{STORED_PATH.pattern}|runs/[0-9a-f]{{12}}/[a-z]+\.(json|html)"
    r"|(pack|workspace)\.json|ledger\.jsonl|(README|requirements)\.txt"
)
_README = """\
Audit pack of the ownfunds run {run}, made by ownfunds {version}.

runs/{run}/manifest.json names every input and result, each under store/ by its SHA-256.
{code} is the source that ran, for reading. ownfunds never runs it.
requirements.txt lists the library versions that ran.

To check the hashes:      ownfunds verify THIS.zip
To compute it all again:  ownfunds verify THIS.zip --recompute
"""


def write_pack(workspace: Workspace, manifest: Manifest, target: Path) -> None:
    run, environment = manifest["run"], manifest["environment"]
    files = {artefact["path"] for _, artefact in artefacts(manifest)}
    files |= {MARKER, *(f"runs/{run}/{name}" for name in ("manifest.json", *manifest["copies"]))}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "run": run,
        "ledger_head": workspace.ledger.head(),
    }
    used = {
        name
        for step in manifest["steps"].values()
        for name in step.get("fingerprint", {}).get("libraries", ())
    }
    with (
        replacing(target) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack,
    ):
        pack.writestr(_HEADER, json_bytes(header))
        pack.writestr(
            "README.txt",
            _README.format(run=run, version=environment["ownfunds"], code=manifest["code"]["path"]),
        )
        pack.writestr("requirements.txt", _requirements(environment["packages"], used))
        pack.writestr("ledger.jsonl", _own_ledger(workspace, run))
        for name in sorted(files):
            pack.write(workspace.root / name, name)


def _requirements(packages: dict[str, str], used: set[str]) -> str:
    def normal(name: str) -> str:
        return name.lower().replace("_", "-")

    wanted = set(map(normal, used))
    return "".join(f"{n}=={version}\n" for n, version in packages.items() if normal(n) in wanted)


def _own_ledger(workspace: Workspace, run: str) -> bytes:
    """The run's own events in a chain of their own, which tells nothing of other runs."""
    with tempfile.TemporaryDirectory() as scratch:
        ledger = Ledger(Path(scratch))
        for entry in workspace.ledger.entries():
            if entry.get("run") == run:
                fields = {k: v for k, v in entry.items() if k not in ("hash", "previous")}
                ledger.append(**fields, origin=entry.get("origin", entry["hash"]))
        return ledger.path.read_bytes()


@contextmanager
def opened_pack(path: Path) -> Iterator[tuple[Workspace, str, list[Fault]]]:
    """The pack as a temporary workspace, its run, and any members that are foreign or damaged."""
    if not path.is_file():
        raise InputError(f"The file {path} does not exist. Check the path.")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(path) as pack:
                faults = list(_unpack(pack, Path(scratch), path))
            header = json.loads(Path(scratch, _HEADER).read_bytes())
        except (zipfile.BadZipFile, FileNotFoundError, ValueError, NotImplementedError):
            raise InputError(
                f"{path} is not an audit pack, or is cut short. Export it again."
            ) from None
        require_format(header, FORMAT, VERSION, path)
        workspace = Workspace.open(scratch)
        yield workspace, workspace.resolve(str(header.get("run"))), faults


def _unpack(pack: zipfile.ZipFile, folder: Path, path: Path) -> Iterator[Fault]:
    members = [member for member in pack.infolist() if not member.is_dir()]
    size = sum(member.file_size for member in members)
    if size > min(MOST_BYTES, shutil.disk_usage(folder).free) or len(members) > MOST_MEMBERS:
        raise InputError(
            f"{path} unpacks to {size:,} bytes in {len(members):,} files: too much to open."
        )
    for member in members:
        name = member.filename
        if not _MEMBER.fullmatch(name) or (folder / name).exists():
            yield {"name": "a member of the zip", "path": name, "fault": "no part of an audit pack"}
            continue
        try:
            with pack.open(member) as source, replacing(folder / name) as target:
                shutil.copyfileobj(source, target)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            yield {"name": "a member of the zip", "path": name, "fault": "damaged"}
