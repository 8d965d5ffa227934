"""Commands for the user's own cash-flow model."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Overrides, WorkspaceDir
from ownfunds.flows.cli.output import emit, table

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

    def lines(answer: dict[str, Any]) -> list[str]:
        columns = [
            ["" if v is None else f"{v:,.9g}" for v in answer[key]]
            for key in ("values", "lower", "upper")
        ]
        rows = zip(
            range(1, len(columns[0]) + 1),
            *columns,
            map(", ".join, answer["outside_range"]),
            strict=True,
        )
        return table(
            [("POINT", answer["target"].upper(), "LOWER", "UPPER", "OUTSIDE RANGE"), *rows],
            range(4),
        )

    answer = flows.predict(
        proxy,
        points,
        target=target,
        confidence=confidence,
        workspace=workspace,
        decimal=decimal,
        sheet=sheet,
    )
    emit(answer, as_json, lines)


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
