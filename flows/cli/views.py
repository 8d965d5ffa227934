"""Commands for Prefect and MLflow, which are views of the record."""

import time
import webbrowser
from contextlib import suppress
from typing import Annotated

from typer import Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, WorkspaceDir
from ownfunds.flows.cli.output import emit, say, table

app = Typer()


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
        pages = {"Prefect": urls["prefect_runs"], "MLflow": urls["mlflow_runs"]}
        emit(urls, as_json, lambda _: table(pages.items()))
        say("Press Ctrl-C to stop.")
        for url in pages.values():
            if browser and not as_json and url.startswith("http"):
                webbrowser.open(url)
        while True:
            time.sleep(1)


@app.command()
def rebuild(workspace: WorkspaceDir = None, as_json: Json = False) -> None:
    """Give MLflow every run that it lacks."""
    done = flows.rebuild(workspace=workspace)
    emit(
        done, as_json, lambda _: [f"Added {len(done['published'])} runs to {done['tracking_uri']}."]
    )
