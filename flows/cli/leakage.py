"""The command that applies leakage to any model's results."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from ownfunds import flows as api
from ownfunds.flows.cli import options
from ownfunds.flows.cli.options import Json, Overrides
from ownfunds.flows.cli.output import emit, say, table
from ownfunds.tasks.audit.summary import figure

app = Typer()
_SHOWN = (
    *("mean", "std_error", "plain_mean", "plain_std_error", "gain", "equivalent_scenarios"),
    *("coefficient", "correlation", "leakage", "leakage_std_error"),
)


@app.command()
def leakage(
    file: Annotated[Path, Argument(help="A row for each scenario.")],
    value: Annotated[str, Option(metavar="COL", help="The present value to adjust.")],
    leakage: Annotated[str, Option(metavar="COL")],
    antithetic: Annotated[bool, Option("--antithetic", help="Neighbours are pairs.")] = False,
    weight: Annotated[
        str | None, Option(metavar="COL", help="Default: `weight`, if there.")
    ] = None,
    mean: Annotated[float, Option(help="Leakage's true mean.")] = 0.0,
    control: Annotated[
        list[str] | None, Option(metavar="COL[=MEAN]", help="A further one.")
    ] = None,
    deterministic: Annotated[float | None, Option(help="That scenario's leakage.")] = None,
    flows: Annotated[Path | None, Option(metavar="FILE", help="By scenario and year.")] = None,
    paid: Annotated[list[str] | None, Option(metavar="COL", help="A payment in --flows.")] = None,
    significance: Annotated[float, Option(help="The chance that a sound model fails.")] = 0.001,
    report: Annotated[Path | None, Option(metavar="PAGE.html", help="Write the plots.")] = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Test a model's leakage, and use it as a control variate."""
    answer = api.apply_leakage(
        file,
        value=value,
        leakage=leakage,
        antithetic=antithetic,
        weight=weight,
        mean=mean,
        controls=options.numbers("--control", control, "0"),
        deterministic=deterministic,
        flows=flows,
        paid=paid or (),
        significance=significance,
        report=report,
        overrides=overrides or (),
    )
    emit(answer, as_json, _lines)
    if not answer["applied"]:
        say(f"Error: The model leaks, so its value was not adjusted. {' '.join(answer['faults'])}")
        raise Exit(1)


def _lines(answer: dict[str, Any]) -> Iterator[str]:
    yield from table(((name, figure(name, answer[name])) for name in _SHOWN), right=[1])
