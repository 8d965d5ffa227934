"""Switches that keep third-party libraries from calling home. Set before they are imported."""

import os

OFFLINE = {
    "DO_NOT_TRACK": "true",  # MLflow ignores "1"
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "GX_ANALYTICS_ENABLED": "false",  # only older versions have any
    "FASTAPI_OTEL_AUTO_CONFIGURE": "false",
}
_LOOPBACK = "127.0.0.1"


def switch_off_telemetry() -> None:
    """For this process and its children."""
    os.environ.update(OFFLINE)
    # A company proxy must never see the traffic to our own servers.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*" and _LOOPBACK not in exempt.split(","):
        exempt = f"{exempt},{_LOOPBACK}".lstrip(",")
        os.environ.update(NO_PROXY=exempt, no_proxy=exempt)
