"""Takes a run's steps side by side, as far as the graph, the workers and the memory allow."""

import ctypes
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from ownfunds.configs.common import RunConfig
from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.sources import is_code
from ownfunds.tasks.engine import memory
from ownfunds.tasks.engine.execution import Execution
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.formats.reading_memory import reading_memory

_POLL_SECONDS = 0.2  # an endless wait would not see Ctrl-C on Windows
_STOP_SECONDS = 20
_NOT_READ_WHOLE = re.compile(r"scenarios\.|(book|books\.[^.]+|reconcile\.heavy)\.files\.")


def require_room(graph: Graph, request: RunRequest) -> None:
    """Refuse, before any work, a run with a step that cannot fit."""
    room = memory.machine_memory()
    tables = _memory_of_tables(request)
    for name in graph.up_to(request.until):
        estimate = _estimate(graph, request.config, name)
        size = estimate.size(sum(tables.values()))
        if (needed := memory.SERVICES + size) > room:
            remedy = f"Lower {estimate.keys}."
            if size > 2 * estimate.size():
                largest = request.config.files()[max(tables, key=tables.__getitem__)]
                remedy = f"Give fewer rows in {largest}, such as by grouping policies."
            raise InputError(
                f"The step {name} needs about {needed / 1e9:,.1f} GB of memory, and this machine "
                f"has {room / 1e9:,.1f} GB. {remedy}"
            )


def _memory_of_tables(request: RunRequest) -> dict[str, float]:
    """By key. Scenario files are read in blocks, and a model's own files are not ours to read."""
    return {
        key: reading_memory(content.read_bytes() if isinstance(content, Path) else content)
        for key, content in request.inputs.items()
        if not _NOT_READ_WHOLE.match(key) and not is_code(key)
    }


def _estimate(graph: Graph, config: RunConfig, name: str) -> memory.Memory:
    step = graph.steps[name]
    if step.memory is None or step.settings(config) is None:
        return memory.Memory(0, "nothing")
    return step.memory(config)


class Scheduler:
    """Each step is taken once, whoever asks for it and however often.

    So when Prefect fails in mid-run, `take_all` simply asks for the rest.
    """

    def __init__(self, execution: Execution) -> None:
        self.execution = execution
        self._graph = execution.graph
        self._room = memory.machine_memory() - memory.SERVICES
        config = execution.request.config
        tables = sum(_memory_of_tables(execution.request).values())
        self._sizes = {n: _estimate(self._graph, config, n).size(tables) for n in self._graph.steps}
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._asked: set[str] = set()
        self._running: set[str] = set()
        self._settled: set[str] = set()
        self._stopped_by: BaseException | None = None
        # As few as will do, since the allocator keeps freed memory for each thread.
        self._threads: list[threading.Thread] = []
        self._admitted: SimpleQueue[str | None] = SimpleQueue()  # None ends a thread

    def take(self, name: str) -> bool:
        """Wait for that step. False if the run was stopped first."""
        with self._lock:
            self._asked.add(name)
            self._dispatch()
            self._changed.wait_for(lambda: name in self._settled or self._stopped_by)
            return not self._stopped_by

    def take_all(self) -> None:
        with self._lock:
            self._asked.update(self._graph.steps)
            self._dispatch()
        while not self.is_finished():
            pass

    def is_finished(self) -> bool:
        """Waits a moment for that. Raises whatever has stopped the run."""
        with self._lock:
            is_over = self._changed.wait_for(self._is_over, _POLL_SECONDS)
        if self._stopped_by:
            raise self._stopped_by
        return is_over

    def stop(self, cause: BaseException) -> None:
        """Interrupt the steps in progress, and give them time to end their child processes."""
        with self._lock:
            self._stopped_by = self._stopped_by or cause
            for thread in filter(threading.Thread.is_alive, self._threads):
                _interrupt(thread)
            self._dispatch()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(deadline - time.monotonic(), 0))

    def _is_over(self) -> bool:
        return self._stopped_by is not None or len(self._settled) == len(self._graph.steps)

    def _dispatch(self) -> None:
        """Call with the lock held, after any change."""
        self._changed.notify_all()
        if self._is_over():
            for _ in self._threads:
                self._admitted.put(None)
            return
        for name in filter(self._may_start, self._graph.steps):
            self._running.add(name)
            self._admitted.put(name)
            if len(self._running) > len(self._threads):
                self._threads.append(threading.Thread(target=self._work, daemon=True))
                self._threads[-1].start()

    def _may_start(self, name: str) -> bool:
        is_due = name in self._asked - self._running - self._settled
        is_ready = self._settled.issuperset(self._graph.parents[name])
        has_worker = len(self._running) < self.execution.runner.workers
        needed = sum(self._sizes[step] for step in (*self._running, name))
        return is_due and is_ready and has_worker and (not self._running or needed <= self._room)

    def _work(self) -> None:
        with suppress(KeyboardInterrupt):  # from `stop`, between two steps
            for name in iter(self._admitted.get, None):
                try:
                    self.execution.take(name)
                except BaseException as error:
                    self._stopped_by = self._stopped_by or error
                self._settle(name)

    def _settle(self, name: str) -> None:
        with self._lock:
            self._running.remove(name)
            self._settled.add(name)
            if name in self.execution.failures:  # Prefect never asks for these
                self._asked.update(self._graph.descendants(name))
            self._dispatch()


def _interrupt(thread: threading.Thread) -> None:
    """Python gives Ctrl-C to the main thread alone."""
    ident = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(KeyboardInterrupt))
