"""Talking to a Prefect server, and keeping its view of runs true."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectException
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_SERVER_ALLOW_EPHEMERAL_MODE,
    temporary_settings,
)
from prefect.states import Crashed

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.prefect_server import PrefectServer

TAG = "ownfunds"
_RECORD_SECONDS = 30
_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]


@contextmanager
def session(server: PrefectServer) -> Iterator[None]:
    if server.own:
        server.own.await_ready("/api/health")
    with temporary_settings(
        {PREFECT_API_URL: server.api_url, PREFECT_SERVER_ALLOW_EPHEMERAL_MODE: False}
    ):
        try:
            with get_client(sync_client=True) as client:
                client.hello().raise_for_status()
        except (
            httpx.HTTPError,
            httpx.InvalidURL,
            PrefectException,
            RuntimeError,
            ValueError,
        ) as error:
            raise OwnfundsError(
                f"The Prefect server at {server.api_url} does not answer ({error}). Start it, or "
                "unset PREFECT_API_URL to use the workspace's own."
            ) from None
        try:
            yield
        finally:
            # Both send in the background, and would otherwise try again after the server has gone.
            APILogWorker.drain_all(timeout=_RECORD_SECONDS)
            EventsWorker.drain_all(timeout=_RECORD_SECONDS)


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


def mark_crashed(is_dead: Callable[[FlowRun], bool]) -> None:
    """A killed run cannot say so itself, and would stay Running for ever."""
    unfinished = filters.FlowRunFilter(
        tags=filters.FlowRunFilterTags(all_=[TAG]),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=_UNFINISHED)),
    )
    with get_client(sync_client=True) as client:
        for run in filter(is_dead, client.read_flow_runs(flow_run_filter=unfinished)):
            client.set_flow_run_state(run.id, Crashed(message="The process died."), force=True)
        for task in client.read_task_runs(task_run_filter=_unfinished_tasks()):
            if task.flow_run_id and is_dead(client.read_flow_run(task.flow_run_id)):
                client.set_task_run_state(task.id, Crashed(message="The process died."), force=True)


def _unfinished_tasks() -> filters.TaskRunFilter:
    return filters.TaskRunFilter(
        tags=filters.TaskRunFilterTags(all_=[TAG]),
        state=filters.TaskRunFilterState(type=filters.TaskRunFilterStateType(any_=_UNFINISHED)),
    )
