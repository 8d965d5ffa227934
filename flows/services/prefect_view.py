"""Prefect conducts a run for as long as its server answers."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context

from prefect import get_client

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.abandoned import abandon
from ownfunds.flows.services.prefect_flow import run_flow
from ownfunds.flows.services.prefect_server import PrefectServer
from ownfunds.flows.services.prefect_session import (
    abandon_events,
    await_task_records,
    close_ended_runs,
    impatient,
    session,
)
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.scheduler import Scheduler

PATIENCE_SECONDS = 15.0  # without an answer, after which the server counts as lost
_ASKING_SECONDS = 2.0


class PrefectView:
    """All calls to Prefect are made in other threads. So none can hold the run up for long, and
    none meets the caller's event loop, in which Prefect would return coroutines."""

    def __init__(
        self, server: PrefectServer, workspace: Workspace, warn: Callable[[str], None]
    ) -> None:
        self._server = server
        self._workspace = workspace
        self._warn = warn
        self._flow: threading.Thread | None = None
        self._fault: Exception | None = None
        self._answered_at = time.monotonic()
        self._ended = threading.Event()

    def conduct(self, scheduler: Scheduler) -> None:
        """Returns when every step is taken, or when Prefect is lost."""
        self._answered_at = time.monotonic()
        self._flow = _in_background(lambda: self._show(scheduler))
        while not scheduler.is_finished() and self._is_working():
            pass

    def close(self) -> None:
        """Let Prefect finish its record of the run."""
        try:
            while self._flow and self._is_working():
                self._flow.join(0.05)
        finally:
            self._ended.set()

    def _is_working(self) -> bool:
        if self._flow is None or self._ended.is_set():
            return False
        is_alive = self._flow.is_alive()
        is_silent = is_alive and time.monotonic() - self._answered_at > PATIENCE_SECONDS
        if self._fault or is_silent:
            self._ended.set()
            self._warn(self._reason())
            abandon(self._flow)
            abandon_events(until=self._flow)
            return False
        return is_alive

    def _reason(self) -> str:
        if isinstance(self._fault, OwnfundsError):
            return str(self._fault)
        return f"The server at {self._server.ui_url}, or its database, stopped answering."

    def _show(self, scheduler: Scheduler) -> None:
        try:
            with impatient(), session(self._server):
                _in_background(self._keep_asking)
                try:
                    await_task_records(*run_flow(scheduler, self._ended))
                    # Only now: a run killed a moment ago had task records yet to be written.
                    close_ended_runs(self._workspace)
                except Exception as error:  # before the session waits for its last events
                    self._fault = error
        except Exception as error:
            self._fault = error

    def _keep_asking(self) -> None:
        """For something from the database, since the server outlives that."""
        while not self._ended.is_set():
            with suppress(Exception), get_client(sync_client=True) as client:
                while not self._ended.wait(_ASKING_SECONDS):
                    client.read_flows(limit=1)
                    self._answered_at = time.monotonic()
            self._ended.wait(0.2)


def _in_background(work: Callable[[], None]) -> threading.Thread:
    # The context holds Prefect's settings, and any flow of which this run is a part.
    thread = threading.Thread(target=copy_context().run, args=(work,), daemon=True)
    thread.start()
    return thread
