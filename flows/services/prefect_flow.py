"""The Prefect flow: a task for each step."""

import errno
from typing import Any

from prefect import flow, get_run_logger, tags, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, State

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.prefect_session import TAG, await_task_records
from ownfunds.tasks.engine.execution import Execution
from ownfunds.tasks.engine.step import Step

_RETRY_SECONDS: list[float] = [1, 5]
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.ESTALE, errno.EMFILE}


def is_transient(error: object) -> bool:
    """Faults of a network share or a busy system. A failed gate or bad input is never one."""
    passing = isinstance(error, OSError) and error.errno in _PASSING
    return passing or isinstance(error, TimeoutError | ConnectionError)


def run_flow(execution: Execution) -> OwnfundsError | None:
    """Take every step. Returns the error that stopped the run, if one did."""
    failures: list[OwnfundsError] = []
    states: list[State[Any]] = []

    @flow(name="ownfunds", flow_run_name=execution.manifest["run"], persist_result=False)
    def pipeline(name: str, valuation_date: str) -> None:
        get_run_logger().info("Valuing %s at %s", name, valuation_date)
        for step in execution.steps.values():
            states.append(_task(execution, step)(wait_for=states[-1:], return_state=True))
            if not states[-1].is_completed():
                failures.append(
                    execution.fail(step.name, states[-1].result(raise_on_failure=False))
                )
                raise failures[0]

    config = execution.plan.config
    with tags(TAG), execution.cluster:
        state = pipeline(config.name, str(config.valuation_date or "no date"), return_state=True)
    await_task_records(state.state_details.flow_run_id, len(states))
    if not failures:
        state.result()  # raises whatever else went wrong
    return failures[0] if failures else None


def _task(execution: Execution, step: Step[Any]) -> Any:
    # Prefect's cache sees neither helper modules nor deleted outputs, so the step's key decides.
    @task(
        name=step.name,
        task_run_name=step.name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=lambda _task, _run, state: is_transient(state.data),
    )
    def take() -> State[Any]:
        record = execution.take(step)
        for check in record.get("checks", []):
            verdict = "passed" if check["passed"] else "did not pass"
            get_run_logger().info("%s %s: %s", check["name"], verdict, check["observed"])
        name = {"ran": "Completed"}.get(record["state"], record["state"].capitalize())
        return Completed(name=name, message=record.get("reason"))

    return take
