"""Talking to a Prefect server, and keeping its view of runs true."""

import asyncio
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect._internal.concurrency.services import _active_services
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.events.clients import NullEventsClient
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectException
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_LOGGING_TO_API_ENABLED,
    PREFECT_SERVER_ALLOW_EPHEMERAL_MODE,
    temporary_settings,
)
from prefect.states import Completed, Crashed, Failed, State

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.faults import root_cause
from ownfunds.flows.services.prefect_server import PrefectServer
from ownfunds.tasks.audit.workspace import Workspace

TAG = "ownfunds"
_RECORD_SECONDS = 20
_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_RUN_IN_NAME = re.compile(r"([0-9a-f]{12})\)?$")  # the first release named a run by its id alone
_DIED = "The process died."


@contextmanager
def session(server: PrefectServer) -> Iterator[None]:
    """Do not enter it inside an event loop."""
    if server.started:
        server.started.await_ready("/api/health")
    with temporary_settings(
        {PREFECT_API_URL: server.api_url, PREFECT_SERVER_ALLOW_EPHEMERAL_MODE: False}
    ):
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
        except (
            httpx.HTTPError,
            httpx.InvalidURL,
            PrefectException,
            RuntimeError,
            ValueError,
        ) as error:
            raise OwnfundsError(
                f"The Prefect server at {server.api_url} cannot be used ({root_cause(error)}). "
                "Mend that, or unset PREFECT_API_URL to use the workspace's own."
            ) from None
        try:
            yield
        finally:
            # Both send in the background, and would otherwise try again after the server has gone.
            APILogWorker.drain_all(timeout=_RECORD_SECONDS)
            EventsWorker.drain_all(timeout=_RECORD_SECONDS)


def impatient() -> AbstractContextManager[Any]:
    """Prefect would try a dead server for minutes, and print a traceback for each line of log."""
    return temporary_settings({
        PREFECT_CLIENT_MAX_RETRIES: 2,
        PREFECT_API_REQUEST_TIMEOUT: 10,
        PREFECT_LOGGING_TO_API_ENABLED: False,
    })  # fmt: skip


def abandon_events(until: threading.Thread) -> None:
    """Drop the events meant for a lost server, and any more that the thread makes.

    Python could otherwise not exit before each of them had been tried ten times.
    """
    EventsWorker.set_client_override(NullEventsClient)
    for service in list(_active_services):
        if isinstance(service, EventsWorker) and service._loop:
            service._loop.call_soon_threadsafe(_cancel, service)

    def restore() -> None:
        until.join()
        EventsWorker.set_client_override(None)

    threading.Thread(target=restore, daemon=True).start()


def _cancel(worker: EventsWorker) -> None:
    """A worker that is being drained has forgotten its task, so that is found on the loop."""
    for task in asyncio.all_tasks():
        frame = getattr(task.get_coro(), "cr_frame", None)
        if frame and frame.f_locals.get("self") is worker:
            task.cancel()


def await_task_records(flow_run: UUID | None, expected: int) -> None:
    """The server records tasks some time after they end, and loses them if it stops first."""
    if flow_run is None:
        return
    deadline = time.monotonic() + _RECORD_SECONDS
    of_run = filters.FlowRunFilter(id=filters.FlowRunFilterId(any_=[flow_run]))
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            tasks = client.read_task_runs(flow_run_filter=of_run)
            if sum(bool(task.state and task.state.is_final()) for task in tasks) >= expected:
                return
            time.sleep(0.15)


def close_ended_runs(workspace: Workspace) -> None:
    """A run that was killed, or that lost the server, would stay Running for ever."""
    statuses = {run: entry["status"] for run, entry in workspace.runs().items()}

    def recorded(flow_run: FlowRun) -> State[Any] | None:
        match = _RUN_IN_NAME.search(flow_run.name)
        if (status := statuses.get(match[1] if match else "")) is None:
            return None
        if status in ("crashed", "interrupted"):
            return Crashed(message=_DIED)
        message = "Prefect lost this run. Its state is the one in the ledger."
        return Completed(message=message) if status == "completed" else Failed(message=message)

    _close(recorded)


def close_runs_of(deployment: UUID) -> None:
    """Those that an earlier process left unfinished."""
    _close(lambda run: Crashed(message=_DIED) if run.deployment_id == deployment else None)


def _close(final_state: Callable[[FlowRun], State[Any] | None]) -> None:
    ours = filters.FlowRunFilter(tags=filters.FlowRunFilterTags(all_=[TAG]))
    runs = filters.FlowRunFilter(
        tags=ours.tags,
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=_UNFINISHED)),
    )
    # A task that is Pending waits for a failed one, and rightly stays so.
    tasks = filters.TaskRunFilter(
        state=filters.TaskRunFilterState(
            type=filters.TaskRunFilterStateType(any_=[StateType.RUNNING])
        ),
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=runs):
            if state := final_state(run):
                client.set_flow_run_state(run.id, state, force=True)
        for task in client.read_task_runs(flow_run_filter=ours, task_run_filter=tasks):
            if task.flow_run_id and (state := final_state(client.read_flow_run(task.flow_run_id))):
                client.set_task_run_state(task.id, state, force=True)
