"""The `templates` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit

app = Typer()


@app.command()
def templates(
    run: Run,
    out: Annotated[Path, Argument(metavar="OUT.xlsx")],
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write the reporting templates as a workbook, and as a CSV file."""
    emit(flows.templates(run, out, workspace=workspace), as_json, _lines)


def _lines(written: dict[str, Any]) -> Iterator[str]:
    for gate, reason in written["waivers"].items():
        yield f"WAIVED {gate}: {reason}"
    yield f"Wrote {written['out']} and {written['csv']}"
