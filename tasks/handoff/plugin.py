"""The user's own Python model, loaded from the run's stored copy of its source."""

import importlib
import re
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.own_models import PythonModel
from ownfunds.core.errors import InputError, OwnfundsError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.models.interface import Values
from ownfunds.core.rebase.drivers import Shocks
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.step import Context

_MAIN = "ownfunds_plugin"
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
            own = [
                (Path(file).stem, line) for file, line in frames if Path(file).parent == self.folder
            ]
            place = f"{self.names[own[-1][0]]}, line {own[-1][1]}" if own else self.names[_MAIN]
            raise OwnfundsError(f"{place}: {type(error).__name__}: {error}") from None


class _Plugin:
    def __init__(self, model: Any, guard: _Guard) -> None:
        self._model, self._guard = model, guard
        if hasattr(model, "flows"):
            self.flows = self._flows

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        found = self._guard(self._model.value, _read_only(scenarios), shocks)
        return self._checked(found, "value", "bel", (scenarios.count,))

    def _flows(self, scenarios: ScenarioSet) -> Values:
        found = self._guard(self._model.flows, _read_only(scenarios))
        return self._checked(found, "flows", "assets", scenarios.deflator.shape)

    def _checked(self, found: Any, method: str, needed: str, shape: tuple[int, ...]) -> Values:
        lead = f"{self._guard.names[_MAIN]}: `{method}`"
        if not isinstance(found, Mapping) or needed not in found:
            raise OwnfundsError(f"{lead} must return a mapping that holds '{needed}'.")
        values = {}
        for name, given in found.items():
            if not re.fullmatch(r"[A-Za-z][\w.-]*", str(name)) or name in _TAKEN:
                raise OwnfundsError(f"{lead} gives '{name}', which cannot name a value. Rename it.")
            array = np.asarray(given)
            if array.dtype.kind not in "fiu" or array.shape not in ((), shape):
                raise OwnfundsError(
                    f"{lead} gives '{name}' as {array.dtype} of the shape {array.shape}. It must "
                    f"be numbers of the shape {shape}."
                )
            values[name] = np.broadcast_to(array, shape).astype(float)
        return values


def _read_only(scenarios: ScenarioSet) -> ScenarioSet:
    for values in (scenarios.times, *scenarios.series.values()):
        values.flags.writeable = False
    return scenarios


@contextmanager
def loaded_plugin(config: PythonModel, context: Context) -> Iterator[_Plugin]:
    keys = {_MAIN: "source"} | {name: f"modules.{name}" for name in config.modules}
    names = {_MAIN: config.source.file} | {name: file.file for name, file in config.modules.items()}
    with tempfile.TemporaryDirectory() as folder, _IMPORTING:
        for name in keys.keys() & {*sys.modules, *sys.stdlib_module_names}:
            raise InputError(f"book.modules.{name}: Python has a module of that name. Rename it.")
        for name, key in keys.items():
            Path(folder, f"{name}.py").write_bytes(context.content(f"{SOURCE}/book.{key}"))
        sys.path.insert(0, folder)
        try:
            guard = _Guard(Path(folder), names)
            module = guard(importlib.import_module, _MAIN)
            classes = [
                name
                for name, item in vars(module).items()
                if isinstance(item, type) and hasattr(item, "value")
            ]
            if config.class_name not in classes:
                raise InputError(
                    f"book.class_name: {names[_MAIN]} has no class {config.class_name} with a "
                    f"method `value`. {suggest(config.class_name, classes)}"
                )
            tables = {name: context.table(f"inputs/table.{name}.parquet") for name in config.tables}
            parameters = config.model_dump()["parameters"]
            yield _Plugin(guard(getattr(module, config.class_name), tables, parameters), guard)
        finally:
            sys.path.remove(folder)
            for name in keys:
                sys.modules.pop(name, None)
