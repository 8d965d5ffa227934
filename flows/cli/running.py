"""Commands that make runs, or say what one would do."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, NoTracking, Overrides, Run, Waivers, WorkspaceDir
from ownfunds.flows.cli.output import emit, run_lines, table
from ownfunds.flows.cli.progress import Progress

app = Typer()


@app.command()
def run(
    config: Annotated[Path | None, Argument(help="Default: the shipped example.")] = None,
    overrides: Overrides = None,
    until: Annotated[str | None, Option(metavar="STEP", help="Stop after this step.")] = None,
    waive: Waivers = None,
    no_tracking: NoTracking = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Run every step that is stale, from market data to the SCR and its report."""
    summary = flows.run(
        config,
        workspace=workspace,
        overrides=overrides or (),
        until=until,
        waivers=options.waivers(waive),
        tracking=not no_tracking,
        _listener=Progress(),
    )
    emit(summary, as_json, run_lines)


@app.command()
def rerun(
    run: Run,
    step: str,
    downstream: Annotated[
        bool, Option("--downstream", help="Force the steps that depend on it too.")
    ] = False,
    waive: Waivers = None,
    no_tracking: NoTracking = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Compute one step again from a run's stored inputs, as a new run."""
    summary = flows.rerun(
        run,
        step,
        workspace=workspace,
        downstream=downstream,
        waivers=options.waivers(waive),
        tracking=not no_tracking,
        _listener=Progress(),
    )
    emit(summary, as_json, run_lines)


@app.command()
def status(
    config: Annotated[Path | None, Argument(help="Default: the shipped example.")] = None,
    overrides: Overrides = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Say which steps are stale, and why."""

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        steps = answer["steps"]
        stale = len(answer["stale"])
        yield from table(
            [("STEP", "STATE", "REASON"), *((n, s["state"], s["reason"]) for n, s in steps.items())]
        )
        total = sum(step["state"] != "skipped" for step in steps.values())
        words = [
            *([str(config)] if config else []),
            *(w for o in overrides or () for w in ("--set", o)),
        ]
        command = shlex.join(
            ["ownfunds", "run", *words, *(["--workspace", str(workspace)] if workspace else [])]
        )
        yield (
            f"{stale} of {total} steps need work. Next: {command}"
            if stale
            else "All steps are current."
        )

    emit(flows.status(config, workspace=workspace, overrides=overrides or ()), as_json, lines)
