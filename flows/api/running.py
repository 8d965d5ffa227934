"""Making a run, from a configuration file or again from a stored run, and what it would do."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.files import FileConfig
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.flows.pipeline import graph_of
from ownfunds.flows.services.runs import execute
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.engine.staleness import survey
from ownfunds.tasks.formats.config_file import ConfigFile, load_config, stored_config
from ownfunds.tasks.formats.documents import validated


def run(
    config: Location = None,
    *,
    workspace: Location = None,
    overrides: Sequence[str] = (),
    until: str | None = None,
    waivers: Mapping[str, str] | None = None,
    tracking: bool = True,
    _listener: Listener | None = None,
) -> dict[str, Any]:
    """Run whatever is stale. Without `config`, run the shipped example.

    Without `tracking`, Prefect and MLflow are left out, and the record is the same.
    A run that fails is recorded, and raises an error whose `run` is what would be returned.
    """
    file = _loaded(config, overrides)
    if isinstance(file.config, FileConfig) and not (file.config.fitting or file.config.proxy_file):
        raise InputError(f"{config} has nothing to run. Add `book`, `fitting` or `proxy_file`.")
    if until is not None:
        graph_of(file.config).require_known(until)
    request = RunRequest(
        _waived(file.config, waivers),
        file.content,
        file.read_inputs(),
        until=until,
        tracking=tracking,
    )
    return execute(request, Workspace.open(workspace, create=True), _listener)


def rerun(
    run: str,
    step: str,
    *,
    workspace: Location = None,
    downstream: bool = False,
    waivers: Mapping[str, str] | None = None,
    tracking: bool = True,
    _listener: Listener | None = None,
) -> dict[str, Any]:
    """Compute one step again from a run's stored inputs, as a new run."""
    opened = Workspace.open(workspace)
    parent = opened.manifest(opened.resolve(run))
    config = stored_config(parent)
    if graph_of(config).require_known(step) not in parent["steps"]:
        raise InputError(
            f"The run {parent['run']} has only the steps {', '.join(parent['steps'])}."
        )
    request = RunRequest(
        _waived(config, waivers),
        opened.store.read(parent["config_file"], "The configuration"),
        {key: opened.store.intact_path(f, f["name"]) for key, f in parent["sources"].items()},
        trigger="rerun",
        parent=parent["run"],
        force=step,
        downstream=downstream,
        tracking=tracking,
    )
    return execute(request, opened, _listener)


def status(
    config: Location = None, *, workspace: Location = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Each step is `current`, `stale`, `waiting` on a stale one, or `skipped`."""
    file = _loaded(config, overrides)
    return survey(Workspace.open_or_empty(workspace), file, graph_of(file.config))


def _loaded(config: Location, overrides: Sequence[str]) -> ConfigFile:
    return load_config(example_config() if config is None else Path(config), overrides)


def _waived(config: RunConfig, waivers: Mapping[str, str] | None) -> RunConfig:
    if not waivers:
        return config
    document = config.model_dump(mode="json") | {"waivers": config.waivers | dict(waivers)}
    return validated(type(config), document, "--waive")
