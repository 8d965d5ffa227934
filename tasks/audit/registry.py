"""Proxies in MLflow's model registry: a JSON file and this module as its loader, and no pickle."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import pandas as pd
from mlflow import MlflowClient
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, Schema

from ownfunds.core.arrays import Floats
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy

_HASH = "proxy_sha256"


def model_name(name: str) -> str:
    return "ownfunds-" + re.sub(r"[^\w-]+", "-", name)


def register_proxy(client: MlflowClient, run: Any, store: Store, manifest: Manifest) -> None:
    """One model version for each distinct proxy."""
    artefact = manifest["copies"].get("proxy.json")
    name = model_name(manifest["name"])
    if artefact is None or store.fault(artefact) or _version(client, name, artefact["sha256"]):
        return
    content = store.read(artefact, "The proxy")
    inputs = Schema([ColSpec("double", n) for n in read_proxy(content, name).domain.names])
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        Path(scratch, "proxy.json").write_bytes(content)
        mlflow.pyfunc.save_model(
            str(Path(scratch, "model")),
            loader_module=__name__,
            data_path=str(Path(scratch, "proxy.json")),
            mlflow_model=Model(run_id=run.run_id),
            signature=ModelSignature(inputs, Schema([ColSpec("double")])),
            # ownfunds itself is left out: a package of that name in an index is not ours.
            pip_requirements=[f"mlflow=={mlflow.__version__}"],
        )
        client.log_artifacts(run.run_id, str(Path(scratch, "model")), "model")
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(name)
    tags = {_HASH: artefact["sha256"], "ownfunds.run": manifest["run"]}
    client.create_model_version(name, f"{run.artifact_uri}/model", run.run_id, tags)


def point_approved(client: MlflowClient, name: str, proxy: str | None) -> None:
    if proxy and (version := _version(client, model_name(name), proxy)):
        client.set_registered_model_alias(model_name(name), "approved", version)


def _version(client: MlflowClient, name: str, proxy: str) -> str | None:
    versions = client.search_model_versions(f"name = '{name}' and tags.{_HASH} = '{proxy}'")
    return str(versions[0].version) if versions else None


class _Predictor:
    def __init__(self, proxy: Proxy) -> None:
        self._polynomial = proxy.first

    def predict(self, points: pd.DataFrame, params: Any = None) -> Floats:  # noqa: ARG002
        return self._polynomial(points[list(self._polynomial.domain.names)].to_numpy(float))


def _load_pyfunc(path: str) -> _Predictor:
    """MLflow calls this by name, and stored models name this module: neither may move."""
    return _Predictor(read_proxy(Path(path).read_bytes(), path))
