"""The user's own Python class, as a cash-flow model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ownfunds.configs.models.own_model import PythonConfig
from ownfunds.core.errors import InputError, OwnfundsError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.model import Model, TracesLeakage
from ownfunds.core.valuation.values import Values
from ownfunds.tasks.models.users_code import Loaded, UsersCode

_TAKEN = ("scenario", "weight")


@dataclass(frozen=True)
class Recipe:
    """All that it takes to make the model, here or on a worker."""

    config: PythonConfig
    code: UsersCode
    tables: dict[str, Any]
    drivers: Sequence[Driver]


class Plugin(Model):
    def __init__(self, model: Any, loaded: Loaded, recipe: Recipe) -> None:
        self._model = model
        self._loaded = loaded
        self._recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return load_plugin, (self._recipe,)

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        # Else the base valuation would rest on the code's own defaults, and not on the bases.
        applied = {driver.name for driver, _ in shocks.moves}
        drivers = self._recipe.drivers
        rest = [(d, np.full(shocks.paths, d.base)) for d in drivers if d.name not in applied]
        shocks = replace(shocks, moves=[*shocks.moves, *rest], home=scenarios.currency)
        returned = self._loaded.call(self._model.value, _read_only(scenarios), shocks)
        return self._checked(returned, "value", "bel", (scenarios.count,))

    def _checked(self, returned: Any, method: str, needed: str, shape: tuple[int, ...]) -> Values:
        lead = f"{self._recipe.code.source.name}: `{method}`"
        if not isinstance(returned, Mapping) or needed not in returned:
            raise OwnfundsError(f"{lead} must return a mapping that holds '{needed}'.")
        values = {}
        for name, value in returned.items():
            if not re.fullmatch(r"[A-Za-z][\w.-]*", str(name)) or name in _TAKEN:
                raise OwnfundsError(f"{lead} gives '{name}', which cannot name a value. Rename it.")
            array = self._loaded.call(np.asarray, value)
            if array.dtype.kind not in "fiu" or array.shape not in ((), shape):
                raise OwnfundsError(
                    f"{lead} gives '{name}' as {array.dtype} of the shape {array.shape}. It must "
                    f"be numbers of the shape {shape}."
                )
            values[name] = np.broadcast_to(array, shape).astype(float)
        return values


class _PluginWithFlows(Plugin, TracesLeakage):
    def flows(self, scenarios: ScenarioSet) -> Values:
        returned = self._loaded.call(self._model.flows, _read_only(scenarios))
        return self._checked(returned, "flows", "assets", scenarios.deflator.shape)


def load_plugin(recipe: Recipe) -> Plugin:
    loaded = recipe.code.load()
    tables = {name: table.copy() for name, table in recipe.tables.items()}
    parameters = recipe.config.model_dump()["parameters"]
    model = loaded.call(_users_class(loaded, recipe), tables, parameters)
    kind = _PluginWithFlows if isinstance(model, TracesLeakage) else Plugin
    return kind(model, loaded, recipe)


def _read_only(scenarios: ScenarioSet) -> ScenarioSet:
    for values in (scenarios.times, *scenarios.series.values()):
        values.flags.writeable = False
    return scenarios


def _users_class(loaded: Loaded, recipe: Recipe) -> type:
    wanted = recipe.config.class_name
    classes = {
        name: item
        for name, item in vars(loaded.module).items()
        if isinstance(item, type) and hasattr(item, "value")
    }
    if wanted not in classes:
        raise InputError(
            f"{recipe.code.section}.class_name: {recipe.code.source.name} has no class {wanted} "
            f"with a method `value`. {suggest(wanted, classes)}"
        )
    return classes[wanted]
