"""The user's own Python model, loaded from the run's stored copy of its source."""

import importlib
import re
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.models.own_model import PythonConfig
from ownfunds.core.errors import InputError, OwnfundsError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.model import Model, TracesLeakage
from ownfunds.core.valuation.values import Values

MAIN = "ownfunds_plugin"
_IMPORTING = threading.Lock()  # modules of one name cannot be loaded for two runs at once
_TAKEN = ("scenario", "weight")


@dataclass(frozen=True)
class _Guard:
    """Turns a fault in the user's code into a message with its file and line."""

    folder: Path
    names: Mapping[str, str]  # the user's file names, by module

    def __call__(self, call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except (Exception, SystemExit) as error:
            frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
            if isinstance(error, SyntaxError):
                frames.append((error.filename or "", error.lineno))
            users = [
                (Path(file).stem, line) for file, line in frames if Path(file).parent == self.folder
            ]
            place = (
                f"{self.names[users[-1][0]]}, line {users[-1][1]}" if users else self.names[MAIN]
            )
            raise OwnfundsError(f"{place}: {type(error).__name__}: {error}") from None


class Plugin(Model):
    """It holds the user's source, and so can be sent to a worker, which loads it anew."""

    def __init__(
        self, model: Any, guard: _Guard, drivers: Sequence[Driver], parts: tuple[Any, ...]
    ) -> None:
        self._model = model
        self._guard = guard
        self._drivers = drivers
        self._parts = parts

    def __reduce__(self) -> tuple[Any, ...]:
        return load_plugin, (*self._parts, self._drivers)

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        # Else the base valuation would rest on the code's own defaults, and not on the bases.
        applied = {driver.name for driver, _ in shocks.moves}
        rest = [(d, np.full(shocks.paths, d.base)) for d in self._drivers if d.name not in applied]
        shocks = replace(shocks, moves=[*shocks.moves, *rest], home=scenarios.currency)
        returned = self._guard(self._model.value, _read_only(scenarios), shocks)
        return self._checked(returned, "value", "bel", (scenarios.count,))

    def _checked(self, returned: Any, method: str, needed: str, shape: tuple[int, ...]) -> Values:
        lead = f"{self._guard.names[MAIN]}: `{method}`"
        if not isinstance(returned, Mapping) or needed not in returned:
            raise OwnfundsError(f"{lead} must return a mapping that holds '{needed}'.")
        values = {}
        for name, value in returned.items():
            if not re.fullmatch(r"[A-Za-z][\w.-]*", str(name)) or name in _TAKEN:
                raise OwnfundsError(f"{lead} gives '{name}', which cannot name a value. Rename it.")
            array = self._guard(np.asarray, value)
            if array.dtype.kind not in "fiu" or array.shape not in ((), shape):
                raise OwnfundsError(
                    f"{lead} gives '{name}' as {array.dtype} of the shape {array.shape}. It must "
                    f"be numbers of the shape {shape}."
                )
            values[name] = np.broadcast_to(array, shape).astype(float)
        return values


class _PluginWithFlows(Plugin, TracesLeakage):
    def flows(self, scenarios: ScenarioSet) -> Values:
        returned = self._guard(self._model.flows, _read_only(scenarios))
        return self._checked(returned, "flows", "assets", scenarios.deflator.shape)


def load_plugin(
    config: PythonConfig,
    sources: dict[str, bytes],
    tables: dict[str, Any],
    drivers: Sequence[Driver],
) -> Plugin:
    """`sources` are by module, with the user's main file under MAIN."""
    model, guard = _loaded(config, sources, tables)
    kind = _PluginWithFlows if isinstance(model, TracesLeakage) else Plugin
    return kind(model, guard, drivers, (config, sources, tables))


def _read_only(scenarios: ScenarioSet) -> ScenarioSet:
    for values in (scenarios.times, *scenarios.series.values()):
        values.flags.writeable = False
    return scenarios


def _loaded(
    config: PythonConfig, sources: dict[str, bytes], tables: dict[str, Any]
) -> tuple[Any, _Guard]:
    names = {MAIN: config.source.file} | {name: file.file for name, file in config.modules.items()}
    with tempfile.TemporaryDirectory() as folder, _IMPORTING:
        for name in sources.keys() & {*sys.modules, *sys.stdlib_module_names}:
            raise InputError(f"book.modules.{name}: Python has a module of that name. Rename it.")
        for name, source in sources.items():
            Path(folder, f"{name}.py").write_bytes(source)
        sys.path.insert(0, folder)
        try:
            guard = _Guard(Path(folder), names)
            module = guard(importlib.import_module, MAIN)
            classes = [
                name
                for name, item in vars(module).items()
                if isinstance(item, type) and hasattr(item, "value")
            ]
            if config.class_name not in classes:
                raise InputError(
                    f"book.class_name: {names[MAIN]} has no class {config.class_name} with a "
                    f"method `value`. {suggest(config.class_name, classes)}"
                )
            copies = {name: table.copy() for name, table in tables.items()}
            return guard(
                getattr(module, config.class_name), copies, config.model_dump()["parameters"]
            ), guard
        finally:
            sys.path.remove(folder)
            for name in sources:
                sys.modules.pop(name, None)
