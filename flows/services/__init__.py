"""The Prefect and MLflow servers of a workspace."""
