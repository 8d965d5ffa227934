"""Commands on market data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.cli.options import Json, Overrides
from ownfunds.flows.cli.output import emit, table

app = Typer()


@app.command()
def curve(
    file: Annotated[Path, Argument(help="EIOPA's workbook, or a table of term and rate.")],
    currency: Annotated[str, Option(help="Of EIOPA's curves; or one's id, such as LI.")] = "EUR",
    with_va: Annotated[bool, Option("--with-va", help="With the volatility adjustment.")] = False,
    valuation_date: Annotated[str | None, Option(metavar="DATE", help="Chooses the rule.")] = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Read or build a curve, and print its annual spot rates."""

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        about = {"valuation_date": answer["valuation_date"], **answer["parameters"]}
        yield from table((name, value) for name, value in about.items() if value is not None)
        rates = ((year, f"{rate:.5%}") for year, rate in answer["spot_rates"].items())
        yield from table([("YEAR", "SPOT RATE"), *rates], right=[0, 1])

    answer = flows.curve(
        file,
        currency=currency,
        with_va=with_va,
        valuation_date=valuation_date,
        overrides=overrides or (),
    )
    emit(answer, as_json, lines)
