"""Making a run: from a configuration file, or again from a stored run."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import FileConfig
from ownfunds.core.errors import InputError, Waiting
from ownfunds.flows.api.examples import example_config
from ownfunds.flows.services.prefect_server import prefect_server
from ownfunds.tasks.audit.manifest import Status, require_step
from ownfunds.tasks.audit.summary import summary
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.engine.memory import require_room
from ownfunds.tasks.engine.request import Listener, RunRequest
from ownfunds.tasks.formats.config_file import load_config, stored_config
from ownfunds.tasks.formats.documents import validated


def run(
    config: Location = None,
    *,
    workspace: Location = None,
    overrides: Sequence[str] = (),
    until: str | None = None,
    waivers: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Run whatever is stale. Without `config`, run the shipped example.

    A run that fails is recorded, and raises an error whose `run` is what would be returned.
    """
    plan = plan_run(config, overrides, until, waivers or {})
    return execute(plan, Workspace.open(workspace, create=True), Listener())


def rerun(
    run: str,
    step: str,
    *,
    workspace: Location = None,
    downstream: bool = False,
    waivers: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Compute one step again from a run's stored inputs, as a new run."""
    opened = Workspace.open(workspace)
    return execute(plan_rerun(opened, run, step, downstream, waivers or {}), opened, Listener())


def plan_run(
    config: Location, overrides: Sequence[str], until: str | None, waivers: Mapping[str, str]
) -> RunRequest:
    file = load_config(example_config() if config is None else Path(config), overrides)
    if isinstance(file.config, FileConfig) and not (file.config.fitting or file.config.proxy_file):
        raise InputError(f"{config} has nothing to run. Add `book`, `fitting` or `proxy_file`.")
    until = None if until is None else require_step(until)
    return RunRequest(_waived(file.config, waivers), file.content, file.read_inputs(), until=until)


def plan_rerun(
    workspace: Workspace, run: str, step: str, downstream: bool, waivers: Mapping[str, str]
) -> RunRequest:
    require_step(step)
    parent, store = workspace.manifest(workspace.resolve(run)), workspace.store
    if step not in parent["steps"]:
        raise InputError(
            f"The run {parent['run']} has only the steps {', '.join(parent['steps'])}."
        )
    return RunRequest(
        _waived(stored_config(parent), waivers),
        store.read(parent["config_file"], "The configuration"),
        {key: store.intact_path(file, file["name"]) for key, file in parent["sources"].items()},
        trigger="rerun",
        parent=parent["run"],
        force=step,
        downstream=downstream,
    )


def _waived(config: RunConfig, waivers: Mapping[str, str]) -> RunConfig:
    document = config.model_dump(mode="json") | {"waivers": config.waivers | dict(waivers)}
    return validated(type(config), document, "--waive") if waivers else config


def execute(plan: RunRequest, workspace: Workspace, listener: Listener) -> dict[str, Any]:
    require_room(plan.config, plan.until)
    clock = time.perf_counter()
    listener.note("Starting Prefect and MLflow")
    with prefect_server(workspace.root) as server:
        # These imports take seconds, which the server needs as well.
        from ownfunds.flows.services.mlflow_view import Tracker
        from ownfunds.flows.services.prefect_flow import run_flow
        from ownfunds.flows.services.prefect_session import mark_crashed, session
        from ownfunds.tasks.engine.execution import Execution

        tracker = Tracker(workspace)
        with session(server), workspace.claim() as run:
            ended = workspace.runs()
            execution = Execution(workspace, run, plan, listener)
            execution.manifest["services_seconds"] = round(time.perf_counter() - clock, 3)
            try:
                failure = run_flow(execution)
            except BaseException as error:
                with suppress(OSError):  # the next command then closes the run
                    execution.close("failed" if isinstance(error, Exception) else "interrupted")
                raise
            stopped: Status = "waiting" if isinstance(failure, Waiting) else "failed"
            execution.close(stopped if failure else "completed")
            # Only now: a run killed a moment ago had task records that the server had yet to write.
            mark_crashed(lambda flow_run: flow_run.name in ended)
    document = summary(workspace, execution.manifest)
    document["warnings"] += tracker.try_publish(run)
    if failure:
        failure.run = document
        raise failure
    return document
