"""The abilities of a model that the standard formula uses. It can do without each of them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.model import Model
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values, target_values

# Two values that a model may give. The first is the BEL without future discretionary benefits.
GUARANTEED = "guaranteed"
CAPITAL_AT_RISK = "capital_at_risk"
SELECTING_SCENARIOS = 512  # enough to tell on which policies a shock causes a loss


class LifeLosses(NamedTuple):
    """What the life shocks do, each on the policies whose provisions it raises."""

    changes: Mapping[str, Values]  # by shock, as `changes_between` gives them; empty for none
    capital_at_risk: float | None  # after reinsurance; None where the model does not tell


@runtime_checkable
class HasProducts(Model, Protocol):
    """With this, capital is allocated to products, and the model's assets are reinsurance."""

    @abstractmethod
    def by_product(self) -> Mapping[str, Model]:
        """A model of each product alone. Their values add up to this one's."""


@runtime_checkable
class SelectsPolicies(Model, Protocol):
    """With this, a life shock strikes only some policies. Otherwise it strikes all or none."""

    @abstractmethod
    def life_losses(
        self, shocks: Mapping[str, LifeShock], valuer: Valuer, scenarios: ScenarioSet
    ) -> LifeLosses:
        """The `valuer` is this model's, and can value another in its place."""


@runtime_checkable
class SharesProfits(Model, Protocol):
    """With this, discretionary benefits absorb losses."""

    @abstractmethod
    def with_guaranteed(self) -> Model:
        """The same model, whose values also hold GUARANTEED."""


@runtime_checkable
class ValuesRunOffs(Model, Protocol):
    """With this, each risk in a company's risk margin runs off at its own pace."""

    @abstractmethod
    def run_offs(self, scenarios: ScenarioSet) -> Values:
        """[time, path], deflated: the sizes of what is still to come.

        They are `flows` and the BEL as `provisions`, and any of `deaths`, `annuities`, `expenses`
        and `premiums`.
        """


def valued(
    valuer: Valuer,
    scenarios: ScenarioSet,
    settings: Sequence[Setting] = (),
    model: Model | None = None,
) -> Values:
    """The values [scenario] with these drivers alone, and of any other `model`."""
    stress = Stress([driver for driver, _ in settings], valuer.stress.series)
    stressed = replace(valuer, model=model or valuer.model, stress=stress)
    return stressed.at(scenarios, np.array([value for _, value in settings]))


def changes_between(before: Values, after: Values) -> Values:
    """The rise [scenario] in `own_funds`, and in each other value that the model gives."""
    own_funds = target_values(after, "own_funds") - target_values(before, "own_funds")
    return {n: after[n] - before[n] for n in before if n in after} | {"own_funds": own_funds}
