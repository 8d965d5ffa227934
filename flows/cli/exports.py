"""Commands that give a reviewer tables to check by hand."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit, figure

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


@app.command()
def cashflows(
    run: Run,
    out: Annotated[Path, Argument(metavar="OUT.csv")],
    policy: Annotated[str | None, Option(metavar="ID", help="Not for a fund.")] = None,
    scenario: Annotated[int, Option(help="0 is the deterministic one.")] = 1,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write one policy's yearly cash flows in one scenario."""
    done = flows.cash_flows(run, out, policy=policy, scenario=scenario, workspace=workspace)
    emit(done, as_json, lambda _: [f"Wrote {out}. Its BEL is {figure('bel', done['bel'])}."])
