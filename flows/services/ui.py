"""The Prefect and MLflow user interfaces of a workspace."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ownfunds.flows.services.leases import Service
from ownfunds.flows.services.prefect_server import prefect_server
from ownfunds.tasks.audit.workspace import Workspace


@contextmanager
def user_interfaces(workspace: Workspace) -> Iterator[dict[str, str]]:
    """The servers' addresses and those of their lists of runs, for as long as the block lasts."""
    with prefect_server(workspace.root) as prefect, ExitStack() as stack:
        from ownfunds.flows.services.mlflow_view import Tracker
        from ownfunds.flows.services.prefect_session import close_ended_runs, session

        tracker = Tracker(workspace)
        mlflow_url = tracker.uri
        if tracker.is_own:
            tracker.publish()
            mlflow = stack.enter_context(Service(workspace.root, "mlflow").lease())
            mlflow.await_ready("/health")
            mlflow_url = mlflow.url
        with session(prefect):
            close_ended_runs(workspace)
        page = tracker.runs_page() if mlflow_url.startswith("http") else ""
        yield {
            "prefect": prefect.ui_url,
            "mlflow": mlflow_url,
            "prefect_runs": f"{prefect.ui_url}/runs",
            "mlflow_runs": mlflow_url.rstrip("/") + page,
        }
