"""The `workbook` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit

app = Typer()


@app.command()
def workbook(
    run: Run,
    out: Annotated[Path, Argument(metavar="OUT.xlsx")],
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write the report's tables as an Excel workbook."""
    emit(flows.workbook(run, out, workspace=workspace), as_json, lambda _: [f"Wrote {out}"])
