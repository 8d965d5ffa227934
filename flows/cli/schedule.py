"""The `schedule` command."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option, Typer

from ownfunds import flows
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.flows.cli.options import Json, WorkspaceDir
from ownfunds.flows.cli.output import emit, run_lines, say, table

if TYPE_CHECKING:
    from ownfunds.flows.schedule.job import Job

app = Typer()


@app.command()
def schedule(
    config: Path,
    count: Annotated[
        int | None, Option("--next", metavar="N", help="List N runs and stop.")
    ] = None,
    if_due: Annotated[bool, Option("--if-due", help="For cron: run what is due and stop.")] = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Serve the quarter-end schedule until Ctrl-C."""
    from ownfunds.flows.cli.progress import Progress
    from ownfunds.flows.schedule.job import Job, run_if_due
    from ownfunds.tasks.audit.workspace import Workspace

    if count is not None and if_due:
        raise InputError("Give either --next or --if-due.")
    upcoming = flows.next_runs(config, 4 if count is None else count)
    if count is not None:
        return emit(upcoming, as_json, _upcoming_lines)
    job = Job(config.resolve(), Workspace.open(workspace, create=True))
    if not if_due:
        return _serve(job, upcoming, as_json)
    outcome = run_if_due(job, Progress(), datetime.now(UTC))
    emit(outcome, as_json, _due_lines)
    for error in (errors := [run["error"] for run in outcome["runs"] if run["status"] == "failed"]):
        say(f"Error: {error}")
    raise Exit(1 if errors else 0)


def _serve(job: "Job", upcoming: dict[str, Any], as_json: bool) -> None:
    from filelock import Timeout

    from ownfunds.flows.services.prefect_server import prefect_server

    try:
        sole = job.sole_server().acquire(timeout=0)
    except Timeout:
        raise OwnfundsError("Another process is serving this schedule. Stop it first.") from None
    say("Starting Prefect")
    with sole, prefect_server(job.workspace.root) as server:
        from ownfunds.flows.schedule.deployment import deploy, serve
        from ownfunds.flows.services.prefect_session import session

        with session(server), suppress(KeyboardInterrupt):
            runner, deployment = deploy(job)
            emit(
                upcoming | {"prefect": server.ui_url, "deployment": str(deployment)},
                as_json,
                _upcoming_lines,
            )
            say(f"Serving the schedule; see {server.ui_url}. Press Ctrl-C to stop.")
            serve(runner)


def _upcoming_lines(upcoming: dict[str, Any]) -> list[str]:
    rows = [(run["valuation_date"], run["starts"]) for run in upcoming["runs"]]
    return table([("VALUATION DATE", f"STARTS ({upcoming['timezone']})"), *rows])


def _due_lines(outcome: dict[str, Any]) -> Iterator[str]:
    for run in outcome["runs"]:
        if "run" in run:
            yield from run_lines(run)
        else:
            missing = ", ".join(run.get("missing", []))
            yield f"{run['valuation_date']} {run['status']} {missing and 'for '}{missing}".rstrip()
    if not outcome["runs"]:
        yield "Nothing is due."
