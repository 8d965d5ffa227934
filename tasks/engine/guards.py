"""Settings of the whole process that must hold while any step computes."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

_LOCK = threading.Lock()
_UNDO = ExitStack()  # closed when the last step ends, since steps overlap
_watchers: dict[object, list[BaseException]] = {}  # for each step in progress


@contextmanager
def guarded() -> Iterator[None]:
    """BLAS keeps to one thread, since the bits of its results depend on how many it has.

    And an interrupt that a library swallows still stops the step, whose work it has spoilt.
    SciPy, for one, would go on with a half-read Sobol table.
    """
    import_module("scipy.linalg")  # its own BLAS can be limited only once it is loaded
    step = object()
    with _LOCK:
        if not _watchers:
            _UNDO.enter_context(_collecting_lost_errors())
        _UNDO.enter_context(threadpool_limits(1))
        lost = _watchers[step] = []
    try:
        yield
    finally:
        with _LOCK:
            del _watchers[step]
            if not _watchers:
                _UNDO.close()
        if lost:
            raise lost[0] from None


@contextmanager
def _collecting_lost_errors() -> Iterator[None]:
    previous = sys.unraisablehook

    def hook(event: Any) -> None:
        error = event.exc_value
        if isinstance(error, MemoryError) or (error and not isinstance(error, Exception)):
            for lost in list(_watchers.values()):
                lost.append(error)
        else:
            previous(event)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous
