"""Commands that approve, export and tidy runs."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer, prompt

from ownfunds import flows
from ownfunds.flows.cli.options import Json, NoTracking, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit

app = Typer()


@app.command()
def approve(
    run: Run,
    reason: Annotated[str | None, Option(help="Why the run is fit for use.")] = None,
    by: Annotated[str | None, Option(help="Who approves. Default: the system user.")] = None,
    no_tracking: NoTracking = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Sign a run off."""
    if reason is None and sys.stdin.isatty() and not as_json:
        reason = prompt("Reason")
    entry = flows.approve(run, workspace=workspace, reason=reason, by=by, tracking=not no_tracking)
    text = (
        "Run {run} approved by {by}.\n"
        "Keep this hash with the signed return: {ledger_head}\n"
        "A reviewer checks the run or its pack against it with `ownfunds verify --expect`."
    )
    emit(entry, as_json, lambda _: [text.format_map(entry)])


@app.command()
def export(
    run: Run,
    file: Annotated[Path, Argument(metavar="FILE.zip")],
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write a run's audit pack."""
    pack = flows.export(run, file, workspace=workspace)
    text = (
        "Wrote {file}: {bytes:,} bytes, SHA-256 {sha256}\nNext: ownfunds verify {file} --recompute"
    )
    emit(pack, as_json, lambda _: [text.format_map(pack)])


@app.command()
def clean(
    keep: Annotated[
        int | None,
        Option(metavar="N", help="Also drop the outputs of unapproved runs but the last N."),
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Remove artefacts that no run refers to."""
    done = flows.clean(workspace=workspace, keep=keep, dry_run=dry_run)
    verb = "Would remove" if dry_run else "Removed"
    emit(done, as_json, lambda _: [f"{verb} {done['files']:,} files, {done['bytes']:,} bytes."])
