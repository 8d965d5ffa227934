"""Prefect and MLflow as views of a run. A fault of theirs is a warning, and never stops it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.prefect_server import prefect_server
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.listener import Listener

if TYPE_CHECKING:
    from ownfunds.flows.services.prefect_view import PrefectView
    from ownfunds.tasks.engine.scheduler import Scheduler

NO_TRACKING = "OWNFUNDS_NO_TRACKING"
_LATER_IMPORTS = ("ownfunds.expectations.evaluation", "ownfunds.tasks.report.charts")


def is_tracked(asked: bool) -> bool:
    return asked and os.environ.get(NO_TRACKING, "").lower() in ("", "0", "false", "no")


def mlflow_warnings(workspace: Workspace, run: str) -> list[str]:
    """Show a sealed run in MLflow. The record is complete by then, whatever MLflow does."""
    try:
        from ownfunds.flows.services.mlflow_view import Tracker

        Tracker(workspace).publish(run)
    except Exception as error:
        reason = error if isinstance(error, OwnfundsError) else f"It failed with {error!r:.200}."
        return [f"MLflow is behind the record; `ownfunds rebuild` catches it up. {reason}"]
    return []


class Views:
    """No views at all, as for --no-tracking."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def conduct(self, scheduler: "Scheduler") -> None:
        """Returns when every step is taken."""
        scheduler.take_all()

    def publish(self, run: str) -> None:
        """Called once the run is sealed."""


class _Tracked(Views):
    def __init__(self, workspace: Workspace, listener: Listener, stack: ExitStack) -> None:
        super().__init__()
        self._workspace = workspace
        self._listener = listener
        self._prefect: PrefectView | None = None
        listener.note("Starting Prefect and MLflow")
        try:
            self._prefect = self._start_prefect(stack)
        except (OwnfundsError, OSError) as error:
            self._lost_prefect(str(error))

    def conduct(self, scheduler: "Scheduler") -> None:
        if self._prefect:
            self._prefect.conduct(scheduler)
        scheduler.take_all()

    def publish(self, run: str) -> None:
        self.warnings += mlflow_warnings(self._workspace, run)

    def _start_prefect(self, stack: ExitStack) -> "PrefectView":
        server = stack.enter_context(prefect_server(self._workspace.root))
        from ownfunds.flows.services.prefect_view import PrefectView

        if server.started:
            self._warm_up()
            server.started.await_ready("/api/health")
        view = PrefectView(server, self._workspace, self._lost_prefect)
        stack.callback(view.close)
        return view

    def _warm_up(self) -> None:
        """Work that takes seconds, which the server needs for its start as well."""
        with suppress(Exception):  # `publish` meets the same fault, and reports it
            from ownfunds.flows.services.mlflow_view import Tracker

            if not os.environ.get("MLFLOW_TRACKING_URI"):
                Tracker(self._workspace)
        for module in _LATER_IMPORTS:
            import_module(module)

    def _lost_prefect(self, reason: str) -> None:
        warning = f"Prefect misses part or all of this run, whose record is complete. {reason}"
        self.warnings.append(warning)
        self._listener.warn(warning)


@contextmanager
def views_for(workspace: Workspace, listener: Listener, tracking: bool) -> Iterator[Views]:
    with ExitStack() as stack:
        yield _Tracked(workspace, listener, stack) if is_tracked(tracking) else Views()
