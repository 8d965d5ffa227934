"""The solvency balance sheet along real-world paths, a year at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.orsa import Orsa
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.future_capital import FutureCapital
from ownfunds.core.orsa.yearly_proxy import Year, YearProxy
from ownfunds.core.proxy.fitting import Method
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.kinds import kind_of
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import RETAINED
from ownfunds.tasks.artefacts.balance_sheet import Balance, MarginSettings
from ownfunds.tasks.artefacts.capital import CapitalSettings
from ownfunds.tasks.artefacts.scenarios import ScenarioSource
from ownfunds.tasks.engine.context import Context

_WIDER = 1.3  # fitting paths, so that the real ones lie within their range
_NESTED_PATHS = 256  # for each of `nested_paths`


@dataclass(frozen=True)
class Projection:
    given: Orsa
    method: Method
    capital: CapitalSettings
    later: FutureCapital
    balance: Balance
    margins: Sequence[MarginSettings]  # at each year's end
    model: Year
    base: ScenarioSet
    supply: ScenarioSource
    context: Context

    def require_known_states(self) -> None:
        """By the last year, every product has been sold."""
        wanted = set(self.given.state_variables or ())
        known = self.model.states(0 * self._moves(2, "orsa paths")).columns if wanted else []
        for name in wanted - {*known, "new business"}:
            raise InputError(
                f"orsa.state_variables: There is no '{name}'. "
                f"{suggest(name, [n for n in known if n != RETAINED])}"
            )

    def year(self, year: int) -> tuple[pd.DataFrame, YearProxy, dict[str, Any]]:
        """A row for each random path and then each named one; the proxy; and how well it does."""
        given, rng = self.given, stream(self.capital.seed, f"orsa year {year}")
        fitting, moves = self._fitting[:year], self._paths[:year]
        states = self.model.states(moves)
        proxy = self.model.fit(
            self.base, fitting, given.inner, self.method, given.state_variables, rng
        )
        values = proxy(states, base_point(self.model.valuer.drivers))
        table = self._sheet(year, proxy, states, values, moves)
        random = slice(given.paths)
        figures = self._validated(proxy, states[random], values[random], moves[:, random], rng)
        figures |= self._value_at_risk(states[random], values[random], moves[:, random])
        return table, proxy, figures

    def _sheet(
        self, year: int, proxy: YearProxy, states: pd.DataFrame, values: Floats, moves: Floats
    ) -> pd.DataFrame:
        measure = (
            self.later.by_stresses if self.given.method == "stresses" else self.later.by_simulation
        )
        scr = np.array([*map(self.capital.total, measure(proxy, states, self.later.world.risks))])
        curves = self.balance.curve_changes(self.model.valuer.drivers, moves.sum(axis=0))
        then = replace(self.balance, settings=self.margins[year - 1])
        margin = measure(proxy, states, then.settings.risks) * then.factor(year, curves)
        own_funds = values + states[RETAINED].to_numpy() - margin
        return pd.DataFrame({
            "year": year,
            "path": [*[""] * self.given.paths, *self.given.named_paths],
            "own_funds": own_funds,
            "risk_margin": margin,
            "scr": scr,
            "solvency_ratio": own_funds / np.maximum(scr, 1e-6 * np.abs(own_funds) + 1e-300),
            "outside": proxy.outside(states),
        })  # fmt: skip

    def _validated(
        self,
        proxy: YearProxy,
        states: pd.DataFrame,
        values: Floats,
        moves: Floats,
        rng: np.random.Generator,
    ) -> dict[str, Any]:
        """On paths from the 0.5% value to the 99.5% one. Every other one is stressed as well."""
        count, drivers = self.given.validation_paths, self.model.valuer.drivers
        chosen = np.argsort(values)[(np.linspace(0.005, 0.995, count) * len(values)).astype(int)]
        stresses = np.where(
            np.arange(count)[:, None] % 2, rng.choice(self.later.draws, count), base_point(drivers)
        )
        actual = self.model.future.on_all(
            self._independent, self.model.points(moves[:, chosen], stresses)
        )["own_funds"]
        errors = np.abs(proxy(states.iloc[chosen], stresses) - actual) / (
            np.ptp(values[chosen])
            or np.ptp(actual)
            or 1.0  # without market risks, only stresses move it
        )
        return {"mean_deviation": errors.mean(), "max_deviation": errors.max()}

    def _value_at_risk(self, states: pd.DataFrame, values: Floats, moves: Floats) -> dict[str, Any]:
        """Of assets less BEL at the year's end, discounted on today's curve, against today's."""
        balance, count = self.balance, self.given.nested_paths

        def measured(future: Floats) -> float:
            later = (future + states[RETAINED].to_numpy()[: len(future)]) * balance.discounts[
                len(moves)
            ]
            return measures.risk_measure(
                balance.assets - balance.bel - later, self.later.measure, self.later.level
            )

        found = {"loss": measured(values)}
        if count:
            some = self._independent.at_most(_NESTED_PATHS)
            nested = self.model.future.on_all(some, self.model.points(moves[:, :count]))[
                "own_funds"
            ]
            found |= {
                "loss_nested": measured(nested),
                "loss_on_those_paths": measured(values[:count]),
            }
        return found

    def _moves(self, count: int, name: str) -> Floats:
        """[year, path, driver]. Years are independent, and only market levels carry over."""
        rng, world = stream(self.capital.seed, name), self.later.world
        years = (
            self.capital.distribution.draws(world, self.context, count, rng)
            for _ in range(self.given.years)
        )
        # Sobol sets share their order, so each year's is shuffled.
        shuffled = [draws[np.resize(rng.permutation(len(draws)), count)] for draws in years]
        return np.array(shuffled) * [kind_of(driver).carried for driver in world.drivers]

    @cached_property
    def _fitting(self) -> Floats:
        return _WIDER * self._moves(self.given.outer, "orsa fitting")

    @cached_property
    def _paths(self) -> Floats:
        return np.concatenate([self._moves(self.given.paths, "orsa paths"), self._named], axis=1)

    @cached_property
    def _named(self) -> Floats:
        moves = np.zeros(
            (self.given.years, len(self.given.named_paths), len(self.later.world.drivers))
        )
        for path, given in enumerate(self.given.named_paths.values()):
            for name, values in given.items():
                moves[: len(values), path, self.later.world.column(name)] = values
        return moves

    @cached_property
    def _independent(self) -> ScenarioSet:
        return self.supply.independent(self.given.validation_scenarios, "orsa validation")
