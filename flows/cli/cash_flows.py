"""The `cashflows` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit
from ownfunds.tasks.audit.summary import figure

app = Typer()


@app.command()
def cashflows(
    run: Run,
    out: Annotated[Path, Argument(metavar="OUT.csv")],
    policy: Annotated[str | None, Option(metavar="ID", help="Not for a fund.")] = None,
    scenario: Annotated[int, Option(help="0 is the deterministic one.")] = 1,
    book: Annotated[str | None, Option(metavar="NAME", help="Of a company.")] = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write one policy's yearly cash flows in one scenario."""
    done = flows.cash_flows(
        run, out, policy=policy, scenario=scenario, book=book, workspace=workspace
    )
    emit(done, as_json, lambda _: [f"Wrote {out}. Its BEL is {figure('bel', done['bel'])}."])
