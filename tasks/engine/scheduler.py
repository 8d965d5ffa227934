"""Takes a run's steps side by side, as far as the graph, the workers and the memory allow."""

import ctypes
import threading
import time
from contextlib import suppress

from ownfunds.configs.common import RunConfig
from ownfunds.core.errors import InputError
from ownfunds.tasks.engine import memory
from ownfunds.tasks.engine.execution import Execution
from ownfunds.tasks.engine.graph import Graph

_POLL_SECONDS = 0.2  # an endless wait would not see Ctrl-C on Windows
_STOP_SECONDS = 20


def require_room(graph: Graph, config: RunConfig, until: str | None) -> None:
    """Refuse, before any work, a run with a step that cannot fit."""
    room = memory.machine_memory()
    for name in graph.up_to(until):
        estimate = _estimate(graph, config, name)
        if (needed := memory.SERVICES + estimate.size) > room:
            raise InputError(
                f"The step {name} needs about {needed / 1e9:,.1f} GB of memory, and this machine "
                f"has {room / 1e9:,.1f} GB. Lower {estimate.keys}."
            )


def _estimate(graph: Graph, config: RunConfig, name: str) -> memory.Memory:
    step = graph.steps[name]
    if step.memory is None or step.settings(config) is None:
        return memory.Memory(0, "nothing")
    return step.memory(config)


class Scheduler:
    """Each step is taken once, in a thread of its own, whoever asks for it and however often.

    So when Prefect fails in mid-run, `take_all` simply asks for the rest.
    """

    def __init__(self, execution: Execution) -> None:
        self.execution = execution
        self._graph = execution.graph
        self._room = memory.machine_memory() - memory.SERVICES
        self._changed = threading.Condition()
        self._threads: dict[str, threading.Thread] = {}
        self._running: dict[str, float] = {}  # the bytes that each is expected to need
        self._settled: set[str] = set()
        self._stopped_by: BaseException | None = None

    def take(self, name: str) -> bool:
        """Wait for that step. False if the run was stopped first."""
        self._start(name)
        with self._changed:
            self._changed.wait_for(lambda: name in self._settled or self._stopped_by)
            return not self._stopped_by

    def take_all(self) -> None:
        for name in self._graph.steps:
            self._start(name)
        while not self.is_finished():
            pass

    def is_finished(self) -> bool:
        """Waits a moment for that. Raises whatever has stopped the run."""
        with self._changed:
            finished = self._changed.wait_for(
                lambda: self._stopped_by or len(self._settled) == len(self._graph.steps),
                _POLL_SECONDS,
            )
        if self._stopped_by:
            raise self._stopped_by
        return bool(finished)

    def stop(self, cause: BaseException) -> None:
        """Interrupt the steps in progress, and give them time to end their child processes."""
        with self._changed:
            self._stopped_by = self._stopped_by or cause
            threads = [self._threads[name] for name in self._running]
            for thread in threads:
                _interrupt(thread)
            self._changed.notify_all()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _start(self, name: str) -> None:
        with self._changed:
            if name not in self._threads:
                thread = threading.Thread(target=self._work, args=(name,), name=name, daemon=True)
                self._threads[name] = thread
                thread.start()

    def _work(self, name: str) -> None:
        with suppress(KeyboardInterrupt):  # from `stop`, just as the step ended
            try:
                if self._admit(name):
                    self.execution.take(name)
                if name in self.execution.failures:  # Prefect never asks for these
                    for later in self._graph.descendants(name):
                        self._start(later)
            except BaseException as error:
                self._stopped_by = self._stopped_by or error
            finally:
                with self._changed:
                    self._running.pop(name, None)
                    self._settled.add(name)
                    self._changed.notify_all()

    def _admit(self, name: str) -> bool:
        size = _estimate(self._graph, self.execution.request.config, name).size

        def may_start() -> bool:
            has_worker = len(self._running) < self.execution.runner.workers
            fits = not self._running or sum(self._running.values()) + size <= self._room
            return self._settled.issuperset(self._graph.parents[name]) and has_worker and fits

        with self._changed:
            self._changed.wait_for(lambda: self._stopped_by or may_start())
            if not self._stopped_by:
                self._running[name] = size
            return not self._stopped_by


def _interrupt(thread: threading.Thread) -> None:
    """Python gives Ctrl-C to the main thread alone."""
    ident = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(KeyboardInterrupt))
