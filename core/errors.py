"""Errors that are shown to the user as a message, without a traceback."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any


class OwnfundsError(Exception):
    """A calculation, gate or service failed. The command line exits with 1."""

    run: dict[str, Any] | None = None  # the summary of the run that it stopped, if any


class InputError(OwnfundsError):
    """The user's input cannot be used. The command line exits with 2."""


class Waiting(OwnfundsError):
    """A step needs files that another program has yet to deliver."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a misspelt word, or else lists them all."""
    options = list(choices)
    nearest = get_close_matches(word.lower(), [option.lower() for option in options], n=1)
    if nearest:
        return f"Did you mean '{next(o for o in options if o.lower() == nearest[0])}'?"
    return f"Choose from: {', '.join(options)}." if options else "None is defined."


def listing(faults: Sequence[str], most: int = 20) -> str:
    """The faults, one a line, cut off after `most` so that the first is not buried."""
    rest = [f"... and {len(faults) - most:,} more."] if len(faults) > most else []
    return "\n".join([*faults[:most], *rest])
