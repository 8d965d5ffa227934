"""Commands on scenario files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option, Typer

from ownfunds import flows
from ownfunds.core.errors import listing
from ownfunds.flows.cli.options import Columns, Json, Overrides, Run, ScenarioPath, WorkspaceDir
from ownfunds.flows.cli.output import emit, table

app = Typer()
group = Typer(help="Export, test and convert scenario files.", rich_markup_mode=None)
app.add_typer(group, name="scenarios")

Layout = Annotated[str | None, Option(metavar="NAME", help="native, prophet, moodys or variables.")]


def _written(answer: dict[str, Any]) -> list[str]:
    return [f"Wrote {answer['file']} in the {answer['layout']} layout."]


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
    source: ScenarioPath,
    out: Path,
    layout: Layout = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Write a scenario file in another layout or format."""
    answer = flows.convert_scenarios(
        source, out, layout=layout, columns=columns, overrides=overrides or ()
    )
    emit(answer, as_json, _written)


@group.command("test")
def check(
    source: ScenarioPath,
    significance: Annotated[float, Option(help="The chance that a correct file fails.")] = 0.001,
    model: Annotated[bool, Option(help="Use the model that an exported file records.")] = True,
    report: Annotated[Path | None, Option(metavar="PAGE.html", help="Write the plots.")] = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Test that a scenario file is risk neutral."""

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        yield (
            f"{answer['file']}: {answer['scenarios']:,} scenarios "
            f"({answer['effective_scenarios']:,.0f} "
            f"effective), {len(answer['tests']):,} tests against {answer['against']}, RMSRE "
            f"{answer['rmsre']:.2%}"
        )
        scores = ((kind, f"{score:.2f}") for kind, score in answer["worst_scores"].items())
        yield from table([("TESTS", "WORST ERROR OVER ITS LIMIT"), *scores], right=[1])
        if answer["not_tested"]:
            yield f"Not tested: {', '.join(answer['not_tested'])}"
        if not answer["passed"]:
            yield f"FAILED:\n{listing(answer['failures'], most=10)}"
        elif unread := len(answer["unread"]):
            yield f"What was read passes. Columns or files of numbers left unread: {unread:,}."
        else:
            yield "Passed."

    answer = flows.check_scenarios(
        source,
        significance=significance,
        model=model,
        report=report,
        columns=columns,
        overrides=overrides or (),
    )
    emit(answer, as_json, lines)
    if not answer["passed"]:
        raise Exit(1)
