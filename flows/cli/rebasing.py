"""The `rebase` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Columns, Json, Overrides, ScenarioPath
from ownfunds.flows.cli.output import emit

app = Typer()


@app.command()
def rebase(
    source: ScenarioPath,
    out: Annotated[Path, Argument(help="A file; with --shocks, a folder.")],
    targets: Annotated[Path | None, Option(metavar="YAML", help="Curves and volatilities.")] = None,
    shocks: Annotated[Path | None, Option(metavar="TABLE", help="A row for each file.")] = None,
    resample: Annotated[int | None, Option(metavar="N", help="Equal weights instead.")] = None,
    columns: Columns = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Rescale and reweight a scenario file to other curves and volatilities."""

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        for made in answer.get("files", [answer]):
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

    answer = flows.rebase(
        source,
        out,
        targets=targets,
        shocks=shocks,
        resample=resample,
        columns=columns,
        overrides=overrides or (),
    )
    emit(answer, as_json, lines)
