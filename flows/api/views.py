"""Keeping Prefect and MLflow in step with the record."""

from typing import Any

from ownfunds.flows.services.mlflow_view import Tracker
from ownfunds.tasks.audit.workspace import Location, Workspace


def rebuild(*, workspace: Location = None) -> dict[str, Any]:
    """Give MLflow every run, proxy and approval that it lacks."""
    tracker = Tracker(Workspace.open(workspace))
    return {"published": tracker.publish(), "tracking_uri": tracker.uri}
