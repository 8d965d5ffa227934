"""A book under every stress: full valuations on the same scenarios as the base."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.company import OTHER_LIFE, UNIT_LINKED, WITH_PROFIT
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.valuation.model import Model, RunsOff
from ownfunds.core.valuation.stress_abilities import (
    CAPITAL_AT_RISK,
    GUARANTEED,
    HasProducts,
    LifeLosses,
    SelectsPolicies,
    SharesProfits,
    ValuesRunOffs,
    changes_between,
    valued,
)
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import PART, Values

_RUN_OFF_SCENARIOS = 1024


class Trial(NamedTuple):
    """A stress that strikes every policy, as one book takes it."""

    settings: Sequence[Setting]
    model: Model | None = None  # in the place of the book's, where its holdings change


@dataclass(frozen=True)
class Stressed:
    """One product, or a book without any. Amounts are in the book's currency."""

    base: Values  # [scenario]
    changes: Mapping[str, Values]  # by stress: the rise [scenario] in those values
    capital_at_risk: float | None  # None where the model does not tell
    run_offs: Mapping[str, Floats]  # as `Part` has them
    discretionary: float  # the BEL less its guaranteed part. It absorbs nothing unless positive.

    @property
    def line(self) -> str:
        """Its line of business."""
        if GUARANTEED in self.base:
            return WITH_PROFIT
        return UNIT_LINKED if "unit_funds" in self.base else OTHER_LIFE

    def losses(self, stress: str) -> Values:
        """[scenario]: the `net` and the `gross` loss, and the rise in `assets` and `unit_funds`."""
        nothing = np.zeros_like(self.base["bel"])
        changes = self.changes.get(stress, {})
        rises = {name: changes.get(name, nothing) for name in ("assets", "unit_funds")}
        net = nothing - changes.get("own_funds", nothing)
        absorbs = GUARANTEED in changes and self.discretionary > 0
        gross = changes[GUARANTEED] - rises["assets"] if absorbs else net
        return {"net": net, "gross": gross, **rises}


@dataclass(frozen=True)
class StressedBook:
    """`named` gives drivers the names by which the user's own model knows them."""

    scenarios: ScenarioSet
    trials: Mapping[str, Trial]
    life_shocks: Mapping[str, LifeShock]
    discounts: Floats  # [year from 0], on the book's curve
    named: Callable[[Sequence[Setting]], Sequence[Setting]] = list

    def products(self, valuer: Valuer) -> dict[str, Stressed]:
        """By name. A book without products has only ""."""
        model = valuer.without_alternatives().model
        models = model.by_product() if isinstance(model, HasProducts) else {"": model}
        return {n: self._stressed(replace(valuer, model=_split(m))) for n, m in models.items()}

    def _stressed(self, valuer: Valuer) -> Stressed:
        base = valued(valuer, self.scenarios)
        changes = {name: self._changes(valuer, base, trial) for name, trial in self.trials.items()}
        if isinstance(valuer.model, SelectsPolicies):
            life, at_risk = valuer.model.life_losses(self.life_shocks, valuer, self.scenarios)
        else:
            life, at_risk = self._without_selection(valuer, base)
        discretionary = self.scenarios.sample.mean(base["bel"] - base.get(GUARANTEED, base["bel"]))
        run_offs = self._run_offs(valuer.model)
        return Stressed(base, changes | dict(life), at_risk, run_offs, float(discretionary))

    def _changes(self, valuer: Valuer, base: Values, trial: Trial) -> Values:
        model = _split(trial.model) if trial.model else None
        stressed = valued(valuer, self.scenarios, self.named(trial.settings), model)
        return changes_between(base, stressed)

    def _without_selection(self, valuer: Valuer, base: Values) -> LifeLosses:
        changes = {
            name: self._where_losing(self._changes(valuer, base, Trial(shock.settings())))
            for name, shock in self.life_shocks.items()
        }
        mean = self.scenarios.sample.mean
        at_risk = float(mean(base[CAPITAL_AT_RISK])) if CAPITAL_AT_RISK in base else None
        return LifeLosses(changes, at_risk)

    def _where_losing(self, changes: Values) -> Values:
        """Gains are left out: of each part that the model gives a BEL for, or else of the whole."""
        mean = self.scenarios.sample.mean
        parts = [amounts for name, amounts in changes.items() if name.startswith(PART)]
        if parts and GUARANTEED not in changes:
            gains = sum(amounts for amounts in parts if mean(amounts) < 0)
            changes = changes | {"own_funds": changes["own_funds"] + gains}
        # What it does to the BEL is kept, to tell a gain from a stress that was not taken.
        return changes if mean(changes["own_funds"]) < 0 else {"bel": changes["bel"]}

    def _run_offs(self, model: Model) -> dict[str, Floats]:
        some = self.scenarios.at_most(_RUN_OFF_SCENARIOS)
        sizes: Values = {}
        if isinstance(model, ValuesRunOffs):
            sizes = model.run_offs(some)
        elif isinstance(model, RunsOff):
            sizes = {"flows": model.run_off(some)}
        means = {
            n: v[: -1 : some.grid.steps_per_year] @ some.sample.weights for n, v in sizes.items()
        }
        if "premiums" in means:  # operational risk follows each year's own
            means["premiums"] = -np.diff(means["premiums"], append=0)
        return {name: values / self.discounts[: len(values)] for name, values in means.items()}


def _split(model: Model) -> Model:
    """With its guaranteed benefits apart from the discretionary ones."""
    return model.with_guaranteed() if isinstance(model, SharesProfits) else model
