"""Runs on the user's files: a proxy from any model's results, and capital from any proxy."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ownfunds.configs.capital import LOSS_SIGNS, loss_key
from ownfunds.configs.common import RunConfig
from ownfunds.configs.files import FileConfig
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.flows.services.runs import execute
from ownfunds.tasks.audit.files import write_atomically
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.formats.config_file import ConfigFile, configured, load_config
from ownfunds.tasks.formats.proxy_file import read_proxy
from ownfunds.tasks.formats.text import read_bytes


def fit(
    inputs: File,
    results: File,
    out: File,
    *,
    config: Location = None,
    targets: Sequence[str] = (),
    controls: Sequence[str] = (),
    validation: tuple[File, File] | None = None,
    overrides: Sequence[str] = (),
    waivers: Mapping[str, str] | None = None,
    workspace: Location = None,
    tracking: bool = True,
    _listener: Listener | None = None,
) -> dict[str, Any]:
    """Fit a proxy to any model's results, joined on their first columns, and write it to `out`."""
    base = _described(config)
    files = {"fitting.inputs": inputs, "fitting.results": results}
    fitting = base.data.get("fitting") or {}
    base.data |= {
        "proxy_file": None,
        "fitting": fitting | ({"controls": list(controls)} if controls else {}),
    }
    base.data.setdefault("name", Path(out).stem[:100] or "proxy")
    if targets:
        base.data["proxy"] = base.data.get("proxy", {}) | {"targets": list(targets)}
    if validation:
        files |= {
            "validation.files.given.inputs": validation[0],
            "validation.files.given.results": validation[1],
        }
    if Path(out).is_dir() or Path(out).resolve() in {
        Path(f).resolve() for f in (*files.values(), config) if f
    }:
        raise InputError(
            f"{out} is a folder or one of the inputs. Choose another name for the proxy."
        )
    run = execute(
        base.request(files, overrides, waivers, tracking),
        Workspace.open(workspace, create=True),
        _listener,
    )
    write_atomically(Path(out), Path(run["proxy"]).read_bytes())
    return run | {"out": str(out)}


def scr(
    proxy: File,
    config: File,
    *,
    overrides: Sequence[str] = (),
    waivers: Mapping[str, str] | None = None,
    workspace: Location = None,
    tracking: bool = True,
    _listener: Listener | None = None,
) -> dict[str, Any]:
    """Capital from any proxy file, under the configuration's risk drivers and capital section."""
    base = _described(config, overrides)
    warnings = []
    if base.file is None or base.file.config.capital_in_force is None:
        raise InputError(
            f"{config} has no `risk_drivers` with a real-world distribution. Add them."
        )
    names = list(read_proxy(read_bytes(Path(proxy)), str(proxy)).targets)
    capital = base.data["capital"] or {}
    unknown = not any(loss_key(name) in LOSS_SIGNS for name in names) and not capital.get("loss")
    if unknown and isinstance(base.file.config, Config):
        base.data["capital"] = capital | {"loss": "rise"}
        warnings.append(
            f"'{names[0]}' is taken for the book's BEL. For own funds, set `capital.loss: fall`."
        )
    base.data["fitting"] = None
    request = base.request({"proxy_file": proxy}, (), waivers, tracking)
    run = execute(request, Workspace.open(workspace, create=True), _listener)
    return run | {"scr": run["results"]["scr"], "warnings": [*warnings, *run["warnings"]]}


class _Described:
    """What a configuration, if there is one, says about a run on files."""

    def __init__(self, file: ConfigFile | None) -> None:
        self.file = file
        self.data: dict[str, Any] = _without_model(file.config) if file else {"format": 1}

    def request(
        self,
        files: Mapping[str, File],
        overrides: Sequence[str],
        waivers: Mapping[str, str] | None,
        tracking: bool,
    ) -> RunRequest:
        """Paths in `files` start from the current folder, others from the configuration's."""
        named = [
            f"{key}.file={json.dumps(str(path), ensure_ascii=False)}" for key, path in files.items()
        ]
        self.data["waivers"] = self.data.get("waivers", {}) | dict(waivers or {})
        config = configured(FileConfig, self.data, "The options", {}, [*named, *overrides])
        file = (
            replace(self.file, config=config) if self.file else ConfigFile(Path("-"), b"", config)
        )
        paths = file.input_paths() | {key: Path(path) for key, path in files.items()}
        return RunRequest(
            config,
            file.content,
            {key: read_bytes(path) for key, path in paths.items()},
            tracking=tracking,
        )


def _described(config: Location, overrides: Sequence[str] = ()) -> _Described:
    return _Described(None if config is None else load_config(Path(config), overrides))


def _without_model(config: RunConfig) -> dict[str, Any]:
    data = config.model_dump(mode="json", include=set(FileConfig.model_fields))
    if isinstance(config, Config):
        for name, driver in config.drivers.items():
            data["risk_drivers"][name]["base"] = config.base_value(driver)
        if (history := config.markets.domestic.curve_history) and any(
            d.is_implied for d in config.drivers.values()
        ):
            data["curve_history"] = history.model_dump(mode="json")
        data["bond_term"] = min(config.bond_terms, default=None)
    return data
