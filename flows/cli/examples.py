"""Commands that give the user something to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from ownfunds import flows
from ownfunds.flows.api.examples import DEFAULT
from ownfunds.flows.cli.options import Json
from ownfunds.flows.cli.output import emit

app = Typer()


@app.command()
def init(
    directory: Annotated[Path, Argument(metavar="DIR")],
    example: Annotated[str, Option(metavar="NAME")] = DEFAULT,
    as_json: Json = False,
) -> None:
    """Write an editable config.yaml and its input files."""
    written = flows.init(directory, example=example)
    emit(written, as_json, lambda _: [*written["files"], f"Next: ownfunds run {written['config']}"])


@app.command()
def schema(out: Annotated[Path, Argument(metavar="OUT.json")], as_json: Json = False) -> None:
    """Write the configuration's JSON Schema, for editors."""
    emit(flows.schema(out), as_json, lambda _: [f"Wrote {out}"])
