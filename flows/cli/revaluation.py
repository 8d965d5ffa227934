"""The `revalue` command."""

from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, WorkspaceDir
from ownfunds.flows.cli.output import emit, table
from ownfunds.tasks.audit.summary import figure

app = Typer()


@app.command()
def revalue(
    run: Annotated[str | None, Argument(help="Default: the last approved run.")] = None,
    move: Annotated[
        list[str] | None, Option(metavar="DRIVER=VALUE", help="A driver's value today.")
    ] = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """The balance sheet after market moves, from a run's proxy alone."""

    def lines(answer: dict[str, Any]) -> list[str]:
        before = answer["before"]
        rows = [
            (n, figure(n, before[n]) if n in before else "", figure(n, v))
            for n, v in answer["results"].items()
        ]
        source = (
            f"From the run {answer['run']}: {answer['name']} at "
            f"{answer['valuation_date'] or 'no date'}"
        )
        return [source, *table([("RESULT", "THE RUN", "NOW"), *rows], right=[1, 2])]

    emit(
        flows.revalue(run, moves=options.numbers("--move", move), workspace=workspace),
        as_json,
        lines,
    )
