"""A run from start to seal, with the services that it is to use."""

import time
from contextlib import ExitStack, suppress
from typing import Any

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.pipeline import graph_of
from ownfunds.flows.services.cluster import Cluster
from ownfunds.flows.services.views import Views, views_for
from ownfunds.tasks.audit.summary import summary
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.execution import Execution
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.engine.scheduler import Scheduler, require_room


def execute(
    request: RunRequest, workspace: Workspace, listener: Listener | None = None
) -> dict[str, Any]:
    """Returns the run's summary. A run that fails raises an error whose `run` is that summary."""
    listener = listener or Listener()
    graph = graph_of(request.config)
    require_room(graph, request)
    clock = time.perf_counter()
    with views_for(workspace, listener, request.tracking) as views, workspace.claim() as run:
        execution = Execution(workspace, run, graph, request, listener)
        execution.manifest["services_seconds"] = round(time.perf_counter() - clock, 3)
        failure = _to_the_end(execution, views)
        views.publish(run)
    document = summary(workspace, execution.manifest)
    document["warnings"] += views.warnings
    if failure:
        failure.run = document
        raise failure
    return document


def _to_the_end(execution: Execution, views: Views) -> OwnfundsError | None:
    scheduler = Scheduler(execution)
    runner = execution.runner
    with ExitStack() as services:
        if runner.config.execution.engine == "dask":
            libraries = {n for file in runner.sources.values() for n in file.get("libraries", ())}
            cluster = Cluster(runner.config.execution, runner.workers, libraries)
            runner.executor = services.enter_context(cluster)
        try:
            views.conduct(scheduler)
            return execution.conclude()
        except BaseException as error:
            try:
                scheduler.stop(error)
            finally:
                with suppress(OSError):  # the next command then closes the run
                    execution.seal("failed" if isinstance(error, Exception) else "interrupted")
            raise
