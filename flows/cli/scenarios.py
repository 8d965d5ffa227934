"""Commands on scenario files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from ownfunds import flows
from ownfunds.core.errors import listing
from ownfunds.flows.cli.options import Json, Overrides, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit, table

app, group = Typer(), Typer(help="Export, test and convert scenario files.", rich_markup_mode=None)
app.add_typer(group, name="scenarios")

Source = Annotated[Path, Argument(metavar="FILE", help="In any layout; a folder for `variables`.")]
Layout = Annotated[str | None, Option(metavar="NAME", help="native, prophet, moodys or variables.")]
Columns = Annotated[Path | None, Option(metavar="YAML", help="Native names for the file's own.")]


def _written(found: dict[str, Any]) -> list[str]:
    return [f"Wrote {found['file']} in the {found['layout']} layout."]


@group.command()
def export(
    run: Run,
    out: Path,
    layout: Layout = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write a run's base scenarios to a Parquet or CSV file."""
    emit(flows.export_scenarios(run, out, layout=layout, workspace=workspace), as_json, _written)


@group.command()
def convert(
    source: Source,
    out: Path,
    layout: Layout = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Write a scenario file in another layout or format."""
    found = flows.convert_scenarios(
        source, out, layout=layout, columns=columns, overrides=overrides or ()
    )
    emit(found, as_json, _written)


@group.command("test")
def check(
    source: Source,
    significance: Annotated[float, Option(help="The chance that a correct file fails.")] = 0.001,
    model: Annotated[bool, Option(help="Use the model that an exported file records.")] = True,
    report: Annotated[Path | None, Option(metavar="PAGE.html", help="Write the plots.")] = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Test that a scenario file is risk neutral."""

    def lines(found: dict[str, Any]) -> Iterator[str]:
        yield (
            f"{found['file']}: {found['scenarios']:,} scenarios "
            f"({found['effective_scenarios']:,.0f} "
            f"effective), {len(found['tests']):,} tests against {found['against']}, RMSRE "
            f"{found['rmsre']:.2%}"
        )
        scores = ((kind, f"{score:.2f}") for kind, score in found["worst_scores"].items())
        yield from table([("TESTS", "WORST ERROR OVER ITS LIMIT"), *scores], right=[1])
        if found["not_tested"]:
            yield f"Not tested: {', '.join(found['not_tested'])}"
        yield "Passed." if found["passed"] else f"FAILED:\n{listing(found['failures'], most=10)}"

    found = flows.check_scenarios(
        source,
        significance=significance,
        model=model,
        report=report,
        columns=columns,
        overrides=overrides or (),
    )
    emit(found, as_json, lines)
    if not found["passed"]:
        raise Exit(1)


@app.command()
def rebase(
    source: Source,
    out: Annotated[Path, Argument(help="A file; with --shocks, a folder.")],
    targets: Annotated[Path | None, Option(metavar="YAML", help="Curves and volatilities.")] = None,
    shocks: Annotated[Path | None, Option(metavar="TABLE", help="A row for each file.")] = None,
    resample: Annotated[int | None, Option(metavar="N", help="Equal weights instead.")] = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Rescale and reweight a scenario file to other curves and volatilities."""

    def lines(found: dict[str, Any]) -> Iterator[str]:
        for made in found.get("files", [found]):
            yield (
                f"Wrote {made['file']}: {made['scenarios']:,} scenarios, "
                f"{made['effective_scenarios']:,.0f} effective. Log: {made['audit_log']}"
            )
            if cost := made.get("resample"):
                yield f"  Martingale ratios moved by up to {cost['largest_martingale_change']:.2%}."
            for kind, error in made.get("resample", {}).get("worst_errors", {}).items():
                yield (
                    f"  Equal weights take the worst {kind} error from "
                    f"{made['resample']['worst_errors_with_weights'][kind]:.2%} to {error:.2%} "
                    "of the price."
                )
        yield from (f"The old {curve} was {how}." for curve, how in made["old_curves"].items())
        if made["not_rebased"]:
            yield f"Not understood, and not rebased: {', '.join(made['not_rebased'])}"

    found = flows.rebase(
        source,
        out,
        targets=targets,
        shocks=shocks,
        resample=resample,
        columns=columns,
        overrides=overrides or (),
    )
    emit(found, as_json, lines)
