"""The Prefect flow: a task for each step, with the edges of the run's graph."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import flow, get_client, tags, task
from prefect.cache_policies import NO_CACHE
from prefect.context import TagsContext
from prefect.futures import PrefectFuture, wait
from prefect.states import Completed, Crashed, Failed, Running, State

from ownfunds.core.errors import OwnfundsError, Waiting
from ownfunds.flows.services import prefect_artefacts
from ownfunds.flows.services.prefect_session import TAG
from ownfunds.tasks.audit.manifest import title
from ownfunds.tasks.engine.scheduler import Scheduler

_INTERRUPTED = "The run was interrupted."
_STATE_NAMES = {"ran": "Completed", "reused": "Reused", "skipped": "Skipped"}


def run_flow(scheduler: Scheduler, lost: threading.Event) -> tuple[UUID | None, int]:
    """Returns the flow run's id, and how many of its tasks ended."""
    execution = scheduler.execution
    manifest = execution.manifest
    futures: dict[str, PrefectFuture[Any]] = {}

    def attach(create: Callable[[], None]) -> None:
        if not lost.is_set():
            with suppress(Exception):  # if the server has gone, the view says so once
                create()

    # The name is a function's, since Prefect would read braces in a text as fields.
    @flow(name="ownfunds", flow_run_name=lambda: title(manifest), persist_result=False)
    def pipeline(name: str, valuation_date: str) -> State[Any]:  # noqa: ARG001 - the UI shows them
        # A task with a tag asks the server for a slot, which a busy database may refuse.
        with TagsContext(current_tags=TagsContext.get().current_tags - {TAG}):
            for step, parents in execution.graph.parents.items():
                waits = [futures[parent] for parent in parents]
                futures[step] = _task(scheduler, step, attach).submit(wait_for=waits)
        wait(list(futures.values()))
        attach(lambda: prefect_artefacts.attach_results(manifest))
        if any(future.state.is_crashed() for future in futures.values()):
            return Crashed(message=_INTERRUPTED)
        return _failed(*execution.failures.values()) if execution.failures else Completed()

    day = manifest["config"].get("valuation_date") or "no date"
    with tags(TAG):
        state = pipeline(manifest["name"], day, return_state=True)
    if len(futures) < len(execution.graph.steps):
        raise OwnfundsError(f"Its flow ended early, in the state {state.name}.")
    if state.is_failed() and not execution.failures:
        # The fault is Prefect's own. A run that is left Running later gets the ledger's verdict.
        if flow_run := state.state_details.flow_run_id:
            with get_client(sync_client=True) as client:
                client.set_flow_run_state(flow_run, Running(), force=True)
        raise OwnfundsError(state.message or "Its flow failed.")
    ended = sum(future.state.is_final() for future in futures.values())
    return state.state_details.flow_run_id, ended


def _task(scheduler: Scheduler, step: str, attach: Callable[[Callable[[], None]], None]) -> Any:
    execution = scheduler.execution

    # Prefect's cache sees neither helper modules nor deleted outputs, so the step's key decides.
    @task(name=step, task_run_name=step, cache_policy=NO_CACHE, persist_result=False)
    def take() -> State[Any]:
        if not scheduler.take(step):
            return Crashed(message=_INTERRUPTED)
        record = execution.manifest["steps"][step]
        attach(lambda: prefect_artefacts.attach_checks(step, record))
        if step in execution.failures:
            return _failed(execution.failures[step])
        return Completed(name=_STATE_NAMES[record["state"]], message=record.get("reason"))

    return take


def _failed(*failures: OwnfundsError) -> State[Any]:
    name = "Waiting" if all(isinstance(failure, Waiting) for failure in failures) else "Failed"
    return Failed(name=name, message="\n".join(map(str, failures)))
