"""MLflow stores absolute paths. This mends them after a move, without importing MLflow."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
_FOLDER = "/mlflow/artefacts"


def mlflow_database(workspace: Path) -> Path:
    return workspace / "mlflow" / "mlflow.db"


def mlflow_uri(workspace: Path) -> str:
    return "sqlite:///" + quote(mlflow_database(workspace).as_posix(), safe="/: ")


def mlflow_artefacts(workspace: Path) -> str:
    return workspace.as_uri() + _FOLDER


def repair_mlflow_paths(workspace: Path) -> None:
    database = mlflow_database(workspace)
    new = mlflow_artefacts(workspace)
    if not database.exists():
        return
    # A damaged or read-only view must not keep anyone from the record.
    with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout=30)) as db, db:
        locations = [row[0] for row in db.execute("SELECT artifact_location FROM experiments")]
        roots = {path[: path.rindex(_FOLDER)] + _FOLDER for path in locations if _FOLDER in path}
        for old in roots - {new}:
            for table, column in _COLUMNS:
                db.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, :length + 1) "  # noqa: S608
                    f"WHERE substr({column}, 1, :length) = :old",
                    {"old": old, "new": new, "length": len(old)},
                )
