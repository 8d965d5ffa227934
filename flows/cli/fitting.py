"""Commands that make runs on the user's files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, NoTracking, Overrides, Waivers, WorkspaceDir
from ownfunds.flows.cli.output import emit, run_lines, table
from ownfunds.flows.cli.progress import Progress
from ownfunds.tasks.audit.summary import figure

app = Typer()


@app.command()
def fit(
    inputs: Annotated[Path, Argument(help="An id, then a column for each risk driver.")],
    results: Annotated[Path, Argument(help="The same ids, then a column for each value.")],
    out: Annotated[Path, Option(metavar="PROXY.json", help="Where to write the proxy.")],
    config: Annotated[
        Path | None, Option(help="For ranges, method, validation and capital.")
    ] = None,
    target: Annotated[
        list[str] | None, Option(metavar="COL", help="Default: all but the controls.")
    ] = None,
    control: Annotated[
        list[str] | None, Option(metavar="COL", help="Zero-mean noise, such as leakage.")
    ] = None,
    validation: Annotated[
        tuple[Path, Path] | None, Option(metavar="INPUTS RESULTS", help="Accurate values.")
    ] = None,
    overrides: Overrides = None,
    waive: Waivers = None,
    no_tracking: NoTracking = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Fit a proxy to any model's results."""
    run = flows.fit(
        inputs,
        results,
        out,
        config=config,
        targets=target or (),
        controls=control or (),
        validation=validation,
        overrides=overrides or (),
        waivers=options.waivers(waive),
        workspace=workspace,
        tracking=not no_tracking,
        _listener=Progress(),
    )
    emit(run, as_json, lambda _: [*run_lines(run), f"Proxy: {run['out']}"])


@app.command()
def scr(
    proxy: Annotated[Path, Argument(metavar="PROXY.json")],
    config: Path,
    overrides: Overrides = None,
    waive: Waivers = None,
    no_tracking: NoTracking = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Compute capital from any proxy."""

    def lines(run: dict[str, Any]) -> Iterator[str]:
        capital = run["figures"]["scr"]
        rows = [
            (n, figure(n, v), figure(n, capital["contributions"][n]))
            for n, v in capital["standalone"].items()
        ]
        yield from (
            *table([("RISK", "ALONE", "CONTRIBUTION"), *rows], right=[1, 2]),
            *run_lines(run),
        )

    run = flows.scr(
        proxy,
        config,
        overrides=overrides or (),
        waivers=options.waivers(waive),
        workspace=workspace,
        tracking=not no_tracking,
        _listener=Progress(),
    )
    emit(run, as_json, lines)
