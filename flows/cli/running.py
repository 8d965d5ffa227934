"""Commands that make runs or use their results. Each imports late, to keep --help quick."""

import time
import webbrowser
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.api.examples import DEFAULT
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, Overrides, Run, Waivers, WorkspaceDir
from ownfunds.flows.cli.output import emit, figure, say, table

app = Typer()


def run_lines(run: dict[str, Any]) -> Iterator[str]:
    day, currency = run["valuation_date"], run["currency"]
    about = run["name"] + (f" at {day}" if day else "") + (f", in {currency}" if currency else "")
    yield f"Run {run['run']} {run['status']}: {about}"
    if run["status"] == "completed":
        yield from table(((f"  {n}", figure(n, v)) for n, v in run["results"].items()), right=[1])
    for gate, reason in run["waivers"].items():
        yield f"WAIVED {gate}: {reason}"
    if page := run["report"] or run["diagnosis"]:
        yield f"{'Report' if run['report'] else 'Diagnosis'}: {page}"


@app.command()
def run(
    config: Annotated[Path | None, Argument(help="Default: the shipped example.")] = None,
    overrides: Overrides = None,
    until: Annotated[str | None, Option(metavar="STEP", help="Stop after this step.")] = None,
    waive: Waivers = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Run every step that is stale, from market data to the SCR and its report."""
    from ownfunds.flows.api.running import execute, plan_run
    from ownfunds.flows.cli.progress import Progress
    from ownfunds.tasks.audit.workspace import Workspace

    plan = plan_run(config, overrides or (), until, options.waivers(waive))
    emit(execute(plan, Workspace.open(workspace, create=True), Progress()), as_json, run_lines)


@app.command()
def rerun(
    run: Run,
    step: str,
    downstream: Annotated[bool, Option("--downstream", help="Force later steps too.")] = False,
    waive: Waivers = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Compute one step again from a run's stored inputs, as a new run."""
    from ownfunds.flows.api.running import execute, plan_rerun
    from ownfunds.flows.cli.progress import Progress
    from ownfunds.tasks.audit.workspace import Workspace

    opened = Workspace.open(workspace)
    plan = plan_rerun(opened, run, step, downstream, options.waivers(waive))
    emit(execute(plan, opened, Progress()), as_json, run_lines)


@app.command()
def init(
    directory: Annotated[Path, Argument(metavar="DIR")],
    example: Annotated[str, Option(metavar="NAME")] = DEFAULT,
    as_json: Json = False,
) -> None:
    """Write an editable config.yaml and its input files."""
    written = flows.init(directory, example=example)
    emit(written, as_json, lambda _: [*written["files"], f"Next: ownfunds run {written['config']}"])


@app.command()
def schema(out: Annotated[Path, Argument(metavar="OUT.json")], as_json: Json = False) -> None:
    """Write the configuration's JSON Schema, for editors."""
    emit(flows.schema(out), as_json, lambda _: [f"Wrote {out}"])


@app.command()
def ui(
    browser: Annotated[bool, Option(help="Open both in the web browser.")] = True,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Serve the Prefect and MLflow UIs on this machine until Ctrl-C."""
    from ownfunds.flows.services.ui import user_interfaces
    from ownfunds.tasks.audit.workspace import Workspace

    opened = Workspace.open(workspace, create=True)
    say("Starting Prefect and MLflow")
    with user_interfaces(opened) as urls, suppress(KeyboardInterrupt):
        emit(urls, as_json, lambda _: [f"Prefect  {urls['prefect']}", f"MLflow   {urls['mlflow']}"])
        say("Press Ctrl-C to stop.")
        for url in urls.values():
            if browser and not as_json and url.startswith("http"):
                webbrowser.open(url)
        while True:
            time.sleep(1)
