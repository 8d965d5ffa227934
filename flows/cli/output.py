"""What commands print. Users' text is never taken for markup or for terminal codes."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TextIO

from ownfunds.tasks.audit.summary import figure

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_reserved: list[TextIO] = []
_warned: set[str] = set()  # during the command, and so not again at its end


def reserve_stdout() -> None:
    """For the JSON alone. What a user's model prints, in any process, goes to standard error."""
    _reserved.append(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)


def say(text: str, end: str = "\n") -> None:
    """To standard error."""
    print(_CONTROL.sub(" ", text), end=end, file=sys.stderr, flush=True)


def warn_now(warning: str) -> None:
    _warned.add(warning)
    say(f"Warning: {warning}")


def emit(document: dict[str, Any], as_json: bool, lines: Callable[[Any], Iterable[str]]) -> None:
    for warning in document.get("warnings", ()):
        if warning not in _warned:
            say(f"Warning: {warning}")
    _warned.clear()
    for note in document.get("notes", ()):
        say(f"Note: {note}")
    if as_json:
        print(json.dumps(document, indent=1), file=_reserved[0] if _reserved else None, flush=True)
    else:
        print(_CONTROL.sub(" ", "\n".join(lines(document))), flush=True)


def table(rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> list[str]:
    """Aligned columns; those in `right` are flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if place in right else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


def run_lines(run: dict[str, Any]) -> Iterator[str]:
    day = run["valuation_date"]
    currency = run["currency"]
    about = run["name"] + (f" at {day}" if day else "") + (f", in {currency}" if currency else "")
    yield f"Run {run['run']} {run['status']}: {about}"
    if run["status"] == "completed":
        yield from table(((f"  {n}", figure(n, v)) for n, v in run["results"].items()), right=[1])
    for gate, reason in run["waivers"].items():
        yield f"WAIVED {gate}: {reason}"
    if page := run["report"] or run["diagnosis"]:
        yield f"{'Report' if run['report'] else 'Diagnosis'}: {page}"
    elif run["status"] == "completed":
        yield "Some steps were skipped, so there is no report."
