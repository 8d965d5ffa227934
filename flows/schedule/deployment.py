"""The quarter-end schedule as a Prefect deployment."""

import asyncio
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from uuid import UUID

from prefect import flow, get_client, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.runner import Runner
from prefect.runtime import flow_run
from prefect.schedules import RRule
from prefect.states import Completed, Scheduled, State
from prefect.types.entrypoint import EntrypointType

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.schedule.calendar import Calendar
from ownfunds.flows.schedule.job import Job, late_inputs
from ownfunds.flows.schedule.notification import load_block, notify_failure
from ownfunds.flows.services.prefect_session import TAG, close_runs_of
from ownfunds.tasks.audit.files import sha256
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.listener import Listener

_QUARTERS_AHEAD = 80  # working days and holidays fit no recurrence rule, so the dates are listed
_POLL_SECONDS = 3


@task(
    name="wait for inputs",
    task_run_name="wait for inputs",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def _await_inputs(config: str, workspace: str, day: date) -> None:
    """Until every file is there and has stopped growing."""
    job = Job(Path(config), Workspace(Path(workspace)))
    sizes = None
    deadline = datetime.now(UTC) + timedelta(hours=job.config.schedule.wait_hours)
    while True:
        if missing := job.missing(day):
            if datetime.now(UTC) >= deadline:
                job.note("late", day)
                raise late_inputs(day, missing)
        else:
            before = sizes
            sizes = job.sizes(day)
            if sizes == before:
                return
        time.sleep(_POLL_SECONDS)


@flow(name="ownfunds quarter end", persist_result=False)
def quarter_end(config: str, workspace: str, valuation_date: date | None = None) -> State[None]:
    """Run one quarter: by default, the last one due at the scheduled start."""
    job = Job(Path(config), Workspace.open(workspace))
    settings = job.config
    calendar = Calendar(settings.schedule)
    day = (
        valuation_date
        or calendar.quarter(calendar.last_due(flow_run.scheduled_start_time)).valuation_date
    )
    asked_for = valuation_date is not None or flow_run.run_count > 1
    if day in job.attempted() and not asked_for:
        return Completed(name="Skipped", message=f"The quarter to {day} has been run.")
    job.note("due", day)
    try:
        _await_inputs(config, workspace, day)
        summary = job.run(day, Listener())
    except OwnfundsError as error:
        raise notify_failure(settings, day, error) from None
    get_run_logger().info("Report: %s", summary["report"])
    return Completed(message=f"Run {summary['run']}, at {day}")


def deploy(job: Job) -> tuple[Runner, UUID]:
    """Register the schedule, and queue each quarter that was missed."""
    config = job.config
    now = datetime.now(UTC)
    if config.schedule.notify:
        load_block(config.schedule.notify)
    starts = [
        f"{q.due:%Y%m%dT%H%M%S}" for q in Calendar(config.schedule).upcoming(now, _QUARTERS_AHEAD)
    ]
    runner = Runner(
        limit=1, pause_on_shutdown=False, query_seconds=_POLL_SECONDS, prefetch_seconds=0
    )
    deployment = runner.add_flow(
        quarter_end,
        name=f"{_slug(config.name)}-{sha256(str(job.workspace.root).encode())[:6]}",
        schedule=RRule(f"RDATE:{','.join(starts)}", timezone=config.schedule.timezone),
        parameters={"config": str(job.path), "workspace": str(job.workspace.root)},
        tags=[TAG],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    assert isinstance(deployment, UUID)  # noqa: S101 - Prefect also types it as a coroutine
    close_runs_of(deployment)
    _catch_up(job, deployment, now)
    return runner, deployment


def serve(runner: Runner) -> None:
    asyncio.run(runner.start())


def _catch_up(job: Job, deployment: UUID, now: datetime) -> None:
    waiting = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment]),
        state=filters.FlowRunFilterState(
            type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])
        ),
    )
    with get_client(sync_client=True) as client:
        queued = {run.expected_start_time for run in client.read_flow_runs(flow_run_filter=waiting)}
        for quarter in job.owed(now):
            if (due := quarter.due.astimezone(UTC)) not in queued:
                client.create_flow_run_from_deployment(
                    deployment, state=Scheduled(scheduled_time=due)
                )


def _slug(name: str) -> str:
    return "".join(character if character.isalnum() else "-" for character in name)
