"""An interrupt that a library swallows must still stop the step, whose work it has spoilt."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def no_lost_interrupts() -> Iterator[None]:
    """Compiled code cannot always raise. SciPy, for one, goes on with a half-read Sobol table."""
    lost: list[BaseException] = []
    previous = sys.unraisablehook

    def hook(event: Any) -> None:
        error = event.exc_value
        if isinstance(error, MemoryError) or (error and not isinstance(error, Exception)):
            lost.append(error)
        else:
            previous(event)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous
        if lost:
            raise lost[0] from None
