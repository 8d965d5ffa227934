"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ownfunds.core.errors import InputError

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
WorkspaceDir = Annotated[
    Path | None,
    Option(metavar="DIR", help="Default: OWNFUNDS_WORKSPACE, or ./ownfunds-workspace."),
]
Run = Annotated[str, Argument(metavar="RUN", help="An id, a unique prefix of one, or `latest`.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a configuration key.")
]
NoTracking = Annotated[
    bool, Option("--no-tracking", help="Leave Prefect and MLflow out. The record is the same.")
]
ScenarioPath = Annotated[
    Path, Argument(metavar="FILE", help="In any layout; a folder for `variables`.")
]
Columns = Annotated[Path | None, Option(metavar="YAML", help="Native names for the file's own.")]
Waivers = Annotated[
    list[str] | None, Option("--waive", metavar="GATE=REASON", help="Go past a failed gate.")
]


def waivers(options: list[str] | None) -> dict[str, str]:
    for option in options or ():
        if "=" not in option:
            raise InputError(f'--waive {option}: Give a reason, as --waive "{option}=Because ...".')
    return dict(option.split("=", 1) for option in options or ())


def numbers(flag: str, options: list[str] | None, default: str = "") -> dict[str, float]:
    values = {}
    for option in options or ():
        name, equals, text = option.partition("=")
        try:
            number = float(text if equals else default)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or name in values:
            raise InputError(
                f"{flag} {option}: Write NAME=NUMBER as a decimal, once for each name."
            )
        values[name] = number
    return values
