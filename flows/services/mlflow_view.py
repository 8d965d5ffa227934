"""MLflow as a view of the record. It can be deleted and rebuilt from the manifests."""

import json
import logging
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.services.faults import root_cause
from ownfunds.tasks.audit import registry
from ownfunds.tasks.audit.files import flatten, sha256
from ownfunds.tasks.audit.ledger import Entry
from ownfunds.tasks.audit.locks import lock
from ownfunds.tasks.audit.manifest import Manifest, StepRecord, artefacts, title
from ownfunds.tasks.audit.relocation import mlflow_artefacts, mlflow_database, mlflow_uri
from ownfunds.tasks.audit.workspace import Workspace

_LARGEST_COPY = 2 << 20  # bytes; larger artefacts stay in the store, where the manifest finds them
_RUN = "ownfunds.run"
_PUBLISHED = "ownfunds.published"
_KIND = {"mlflow.experimentKind": "custom_model_development"}  # the UI then opens on the runs
_NOT_GENAI = "?workflowType=machine_learning"  # or its menu is that of language models
_CONNECT_SECONDS = 20
_LIMITS = {  # MLflow's own would try a dead server for minutes
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "12",
    "MLFLOW_HTTP_RESPECT_RETRY_AFTER_HEADER": "false",
    "MLFLOW_ARTIFACT_UPLOAD_DOWNLOAD_TIMEOUT": "12",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # and print two links for every step
}
_STATUS = {
    "completed": "FINISHED",
    "waiting": "SCHEDULED",
    "failed": "FAILED",
    "interrupted": "KILLED",
    "crashed": "KILLED",
}


class Tracker:
    """The workspace's own SQLite store, or the user's if MLFLOW_TRACKING_URI is set."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.is_own = not os.environ.get("MLFLOW_TRACKING_URI")
        self.uri = mlflow_uri(workspace.root) if self.is_own else os.environ["MLFLOW_TRACKING_URI"]
        self.is_server = urlsplit(self.uri).scheme in ("http", "https", "databricks")
        logging.getLogger("mlflow").setLevel(logging.ERROR)
        with self._exclusive():
            self.client = self._connect()

    def publish(self, run: str | None = None) -> list[str]:
        """Show `run`, or else all runs, and move the `approved` aliases. Returns the new ones.

        The workspace's own store always gets every run that it lacks.
        """
        with self._exclusive():
            entries = self.workspace.runs()
            wanted = entries if self.is_own or run is None else {run: entries[run]}
            shown = self._published({entry["name"] for entry in wanted.values()})
            added = [key for key, entry in wanted.items() if key not in shown and self._add(entry)]
            for approval in {
                e["name"]: e for e in self.workspace.ledger.entries("approval")
            }.values():
                registry.point_approved(self.client, approval["name"], approval["proxy"])
        return added

    def runs_page(self) -> str:
        """The end of the address at which the UI lists the runs of the latest configuration."""
        entries = list(self.workspace.runs().values())
        with self._exclusive():
            if entries:
                return f"/#/experiments/{self._experiment(entries[-1]['name'])}/runs{_NOT_GENAI}"
        return f"/#/experiments{_NOT_GENAI}"

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        try:
            with lock(self.workspace.root / "locks" / "mlflow.lock"), _impatient():
                yield
        except (MlflowException, SQLAlchemyError, OSError, ValueError) as error:
            folder = mlflow_database(self.workspace.root).parent
            remedy = (
                f"Delete {folder}; it is rebuilt." if self.is_own else "Check MLFLOW_TRACKING_URI."
            )
            reason = root_cause(error)
            if "CERTIFICATE_VERIFY_FAILED" in reason:
                remedy = "Name the server's certificate in MLFLOW_TRACKING_SERVER_CERT_PATH."
            raise OwnfundsError(f"MLflow cannot be used: {reason}. {remedy}") from None

    def _connect(self) -> MlflowClient:
        if not self.is_own:
            return _within(_CONNECT_SECONDS, lambda: _answering(MlflowClient(self.uri)))
        database = mlflow_database(self.workspace.root)
        unfinished = database.with_name("unfinished")
        if not database.exists() or unfinished.exists():
            # Half a migration, left by a killed run, cannot be resumed.
            shutil.rmtree(database.parent, ignore_errors=True)
            database.parent.mkdir(parents=True)
            unfinished.touch()
        client = _answering(MlflowClient(self.uri, self.uri))
        unfinished.unlink(missing_ok=True)
        return client

    def _experiment(self, name: str) -> str:
        if experiment := self.client.get_experiment_by_name(f"ownfunds {name}"):
            if experiment.lifecycle_stage == "deleted":
                self.client.restore_experiment(experiment.experiment_id)
            return str(experiment.experiment_id)
        location = f"{mlflow_artefacts(self.workspace.root)}/{sha256(name.encode())[:12]}"
        return self.client.create_experiment(
            f"ownfunds {name}", None if self.is_server else location, _KIND
        )

    def _search(self, experiments: list[str], condition: str, view: int) -> Iterator[Any]:
        token = None
        while experiments:
            page = self.client.search_runs(experiments, condition, view, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _published(self, names: set[str]) -> set[str]:
        experiments = list(map(self._experiment, names))
        condition = f"tags.`{_PUBLISHED}` = 'true'"
        return {run.data.tags[_RUN] for run in self._search(experiments, condition, ViewType.ALL)}

    def _add(self, entry: Entry) -> bool:
        try:
            manifest = self.workspace.manifest(entry["run"], entry)
        except OwnfundsError:
            return False  # `verify` names it
        experiment = self._experiment(manifest["name"])
        run = manifest["run"]
        for partial in list(
            self._search([experiment], f"tags.`{_RUN}` = '{run}'", ViewType.ACTIVE_ONLY)
        ):
            self.client.set_terminated(partial.info.run_id, "KILLED")
            self.client.delete_run(partial.info.run_id)
        tags = {_RUN: run, "ownfunds.ledger_hash": entry["hash"], "mlflow.user": manifest["user"]}
        tags |= {_name(f"waiver.{gate}"): reason for gate, reason in manifest["waivers"].items()}
        parent = self.client.create_run(
            experiment, _time(manifest["started"]), tags, title(manifest)
        ).info
        settings = [Param(_name(k), _text(v)) for k, v in flatten(manifest["config"]).items()]
        self.client.log_batch(
            parent.run_id, _metrics(manifest["results"], manifest["started"]), settings
        )
        for name, record in manifest["steps"].items():
            if record["state"] != "skipped":
                self._add_step(experiment, parent.run_id, manifest, name, record)
        self._add_files(parent.run_id, manifest)
        registry.register_proxy(self.client, parent, self.workspace.store, manifest)
        ended = _time(manifest["finished"] or manifest["started"])
        self.client.set_terminated(parent.run_id, _STATUS[manifest["status"]], ended)
        self.client.set_tag(parent.run_id, _PUBLISHED, "true")
        return True

    def _add_step(
        self, experiment: str, parent: str, manifest: Manifest, name: str, record: StepRecord
    ) -> None:
        tags = {_RUN: manifest["run"], "mlflow.parentRunId": parent, "state": record["state"]}
        tags |= {"key": record.get("key", ""), "mlflow.user": manifest["user"]}
        started = manifest["started"]
        seconds = 0.0
        if record["state"] != "reused":
            started = record.get("started", started)
            seconds = record.get("seconds", 0.0)
        run = self.client.create_run(experiment, _time(started), tags, name).info.run_id
        figures = flatten(record.get("figures", {})) | record.get("results", {})
        self.client.log_batch(run, _metrics(figures, started))
        status = "FAILED" if record["state"] == "failed" else "FINISHED"
        self.client.set_terminated(run, status, _time(started) + round(1000 * seconds))

    def _add_files(self, run: str, manifest: Manifest) -> None:
        store = self.workspace.store
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copyfile(
                self.workspace.manifest_path(manifest["run"]), Path(scratch, "manifest.json")
            )
            for name, artefact in artefacts(manifest):
                wanted = re.fullmatch(r"(?!source/|report/)([\w.-]+/)?\w+\.\w+", name)
                if wanted and artefact["bytes"] <= _LARGEST_COPY and not store.fault(artefact):
                    Path(scratch, name).parent.mkdir(exist_ok=True)
                    shutil.copyfile(store.path(artefact), Path(scratch, name))
            self.client.log_artifacts(run, scratch)


@contextmanager
def _impatient() -> Iterator[None]:
    """A limit that the user has set stays."""
    added = {name: value for name, value in _LIMITS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _answering(client: MlflowClient) -> MlflowClient:
    client.search_experiments(max_results=1)
    return client


def _within(seconds: float, connect: Callable[[], MlflowClient]) -> MlflowClient:
    """No setting limits how long MLflow tries a database."""
    client: Future[MlflowClient] = Future()

    def attempt() -> None:
        try:
            client.set_result(connect())
        except Exception as error:
            client.set_exception(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not client.done():
        raise TimeoutError(f"It gave no answer in {seconds:g} seconds")
    return client.result()


def _name(key: str) -> str:
    """MLflow takes few characters in a key. The hash keeps altered keys apart."""
    safe = re.sub(r"[^\w.-]|\.(?=\.)", "_", key)[:200]
    return key if safe == key else f"{safe}_{sha256(key.encode())[:6]}"


def _text(value: Any) -> str:
    return (value if isinstance(value, str) else json.dumps(value))[:6000]


def _time(stamp: str) -> int:
    return round(1000 * datetime.fromisoformat(stamp).timestamp())


def _metrics(figures: dict[str, Any], stamp: str) -> list[Metric]:
    numbers = {key: value for key, value in figures.items() if isinstance(value, int | float)}
    return [Metric(_name(key), float(value), _time(stamp), 0) for key, value in numbers.items()]
