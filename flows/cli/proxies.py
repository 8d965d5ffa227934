"""Commands for the user's own cash-flow model."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, Overrides, Waivers, WorkspaceDir
from ownfunds.flows.cli.output import emit, figure, table
from ownfunds.flows.cli.running import run_lines

app = Typer()
ProxyOrRun = Annotated[str, Argument(metavar="PROXY.json|RUN")]


@app.command()
def points(
    config: Path,
    out: Annotated[Path, Argument(metavar="OUT.csv")],
    validation: Annotated[bool, Option("--validation", help="Write validation points.")] = False,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Write the outer points for your own model to value."""
    done = flows.points(config, out, validation=validation, overrides=overrides or ())
    emit(done, as_json, lambda _: [f"Wrote {done['points']:,} points to {done['out']}"])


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
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Fit a proxy to any model's results."""
    from ownfunds.flows.cli.progress import Progress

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
        _listener=Progress(),
    )
    emit(run, as_json, lambda _: [*run_lines(run), f"Proxy: {run['out']}"])


@app.command()
def predict(
    proxy: ProxyOrRun,
    points: Annotated[Path, Argument(help="A table with a column for each risk driver.")],
    target: Annotated[str | None, Option(help="Default: the proxy's first.")] = None,
    confidence: Annotated[float, Option(help="Of the jackknife interval.")] = 0.9,
    decimal: Annotated[str | None, Option(help="The table's decimal mark.")] = None,
    sheet: Annotated[str | None, Option(help="The table's worksheet.")] = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Evaluate a proxy at each row of a table."""

    def lines(found: dict[str, Any]) -> list[str]:
        columns = [
            ["" if v is None else f"{v:,.9g}" for v in found[key]]
            for key in ("values", "lower", "upper")
        ]
        rows = zip(
            range(1, len(columns[0]) + 1),
            *columns,
            map(", ".join, found["outside_range"]),
            strict=True,
        )
        return table(
            [("POINT", found["target"].upper(), "LOWER", "UPPER", "OUTSIDE RANGE"), *rows], range(4)
        )

    found = flows.predict(
        proxy,
        points,
        target=target,
        confidence=confidence,
        workspace=workspace,
        decimal=decimal,
        sheet=sheet,
    )
    emit(found, as_json, lines)


@app.command()
def scr(
    proxy: Annotated[Path, Argument(metavar="PROXY.json")],
    config: Path,
    overrides: Overrides = None,
    waive: Waivers = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Compute capital from any proxy."""
    from ownfunds.flows.cli.progress import Progress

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
        _listener=Progress(),
    )
    emit(run, as_json, lines)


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

    def lines(found: dict[str, Any]) -> list[str]:
        before = found["before"]
        rows = [
            (n, figure(n, before[n]) if n in before else "", figure(n, v))
            for n, v in found["results"].items()
        ]
        source = (
            f"From the run {found['run']}: {found['name']} at "
            f"{found['valuation_date'] or 'no date'}"
        )
        return [source, *table([("RESULT", "THE RUN", "NOW"), *rows], right=[1, 2])]

    emit(
        flows.revalue(run, moves=options.numbers("--move", move), workspace=workspace),
        as_json,
        lines,
    )


@app.command()
def formula(
    proxy: ProxyOrRun,
    out: Annotated[Path, Argument(metavar="OUT.csv|OUT.xlsx")],
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Export a proxy as monomial terms, or as an Excel workbook."""
    done = flows.formula(proxy, out, workspace=workspace)
    emit(done, as_json, lambda _: [f"Wrote {done['out']}"])
