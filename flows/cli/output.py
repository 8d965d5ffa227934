"""What commands print. Users' text is never taken for markup or for terminal codes."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TextIO

from ownfunds.tasks.audit.manifest import RATIOS

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_reserved: list[TextIO] = []


def reserve_stdout() -> None:
    """For the JSON alone. What a user's model prints, in any process, goes to standard error."""
    _reserved.append(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)


def say(text: str, end: str = "\n") -> None:
    """To standard error."""
    print(_CONTROL.sub(" ", text), end=end, file=sys.stderr, flush=True)


def emit(document: dict[str, Any], as_json: bool, lines: Callable[[Any], Iterable[str]]) -> None:
    for warning in document.get("warnings", ()):
        say(f"Warning: {warning}")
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


def figure(name: str, value: float | None) -> str:
    if value is None:
        return ""
    return format(value, "z.2%" if name in RATIOS else "z.4f" if 0 < abs(value) < 10 else "z,.2f")
