"""The solvency balance sheet along real-world paths, a year at a time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.future_capital import FutureCapital
from ownfunds.core.orsa.yearly_moves import YearlyMoves
from ownfunds.core.orsa.yearly_proxy import Year, YearProxy
from ownfunds.core.proxy.fitting import Method
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import RETAINED

_WIDER = 1.3  # fitting paths, so that the real ones lie within their range
_NESTED_SCENARIOS = 256  # for each of `nested_paths`


@dataclass(frozen=True, kw_only=True)
class Design:
    """The sizes and methods of a projection, named as in the configuration's section `orsa`."""

    paths: int
    named_paths: Mapping[str, Mapping[str, Sequence[float]]]
    method: Literal["stresses", "simulation"]
    outer: int
    inner: int
    state_variables: Collection[str] | None
    validation_paths: int
    nested_paths: int


class ProjectedYear(NamedTuple):
    """The end of one planning year."""

    table: pd.DataFrame  # the balance sheet on each random path, and then on each named one
    proxy: YearProxy
    figures: dict[str, float]  # the proxy's deviations, and the loss up to that date


@dataclass(frozen=True, kw_only=True)
class Projection:
    """Own funds, the SCR and the risk margin on each path, in the money of each year's end."""

    design: Design
    seed: int
    model: Year
    moves: YearlyMoves
    fitting_method: Method
    fitting_scenarios: ScenarioSet
    validation_scenarios: ScenarioSet
    today: BalanceSheet
    capital: FutureCapital
    total_scr: Callable[[float], float]  # adds the capital for any risks not modelled
    costs_of_capital: Sequence[CostOfCapital]  # the rule in force at each year's end

    def state_variables(self) -> list[str]:
        """Return the names of those of the last year, by which all new business is written."""
        unmoved = np.zeros((self.moves.years, 2, len(self.model.valuer.drivers)))
        return [name for name in self.model.states(unmoved).columns if name != RETAINED]

    def year(self, year: int) -> ProjectedYear:
        """Fit and validate that year's proxy, and value every path with it. Years count from 1."""
        design = self.design
        rng = stream(self.seed, f"orsa year {year}")
        moves = self._paths[:year]
        states = self.model.states(moves)
        proxy = self.model.fit(
            self.fitting_scenarios,
            self._fitting_paths[:year],
            design.inner,
            self.fitting_method,
            design.state_variables,
            rng,
        )
        if self.model.assets:
            proxy = replace(proxy, beside=(self.model.assets, moves))
        values = proxy(states, base_point(self.model.valuer.drivers))
        table = self._balance_sheets(proxy, states, values, moves)
        random = slice(design.paths)
        figures = self._deviations(proxy, states[random], values[random], moves[:, random], rng)
        figures |= self._losses(states[random], values[random], moves[:, random])
        return ProjectedYear(table, proxy, figures)

    def _balance_sheets(
        self, proxy: YearProxy, states: pd.DataFrame, values: Floats, moves: Floats
    ) -> pd.DataFrame:
        year, capital = len(moves), self.capital
        measure = capital.by_stresses if self.design.method == "stresses" else capital.by_simulation
        scr = np.array([*map(self.total_scr, measure(proxy, states, capital.world.risks))])
        sheet = replace(self.today, cost_of_capital=self.costs_of_capital[year - 1])
        curves = sheet.curve_changes(self.model.valuer.drivers, moves.sum(axis=0))
        margin = measure(proxy, states, sheet.unhedgeable) * sheet.margin_factor(year, curves)
        own_funds = values + states[RETAINED].to_numpy() - margin
        return pd.DataFrame({
            "year": year,
            "path": [*[""] * self.design.paths, *self.design.named_paths],
            "own_funds": own_funds,
            "risk_margin": margin,
            "scr": scr,
            "solvency_ratio": own_funds / np.maximum(scr, 1e-6 * np.abs(own_funds) + 1e-300),
            "outside": proxy.outside(states),
        })  # fmt: skip

    def _deviations(
        self,
        proxy: YearProxy,
        states: pd.DataFrame,
        values: Floats,
        moves: Floats,
        rng: np.random.Generator,
    ) -> dict[str, float]:
        """On paths from the 0.5% value to the 99.5% one. Every other one is stressed as well."""
        count = self.design.validation_paths
        chosen = np.argsort(values)[(np.linspace(0.005, 0.995, count) * len(values)).astype(int)]
        stresses = np.where(
            np.arange(count)[:, None] % 2,
            rng.choice(self.capital.draws, count),
            base_point(self.model.valuer.drivers),
        )
        actual = self.model.own_funds(self.validation_scenarios, moves[:, chosen], stresses)
        # Without market risks, only the stresses move the value.
        spread = np.ptp(values[chosen]) or np.ptp(actual) or 1.0
        errors = np.abs(proxy(states.iloc[chosen], stresses) - actual) / spread
        return {"mean_deviation": errors.mean(), "max_deviation": errors.max()}

    def _losses(self, states: pd.DataFrame, values: Floats, moves: Floats) -> dict[str, float]:
        """The risk measure of the fall in assets less BEL, discounted on today's curve."""
        retained = states[RETAINED].to_numpy()

        def measured(future: Floats) -> float:
            later = (future + retained[: len(future)]) * self.today.discounts[len(moves)]
            losses = self.today.surplus - later
            return measures.risk_measure(losses, self.capital.measure, self.capital.level)

        figures = {"loss": measured(values)}
        if count := self.design.nested_paths:
            scenarios = self.validation_scenarios.at_most(_NESTED_SCENARIOS)
            figures["loss_nested"] = measured(self.model.own_funds(scenarios, moves[:, :count]))
            figures["loss_on_those_paths"] = measured(values[:count])
        return figures

    @cached_property
    def _fitting_paths(self) -> Floats:
        return _WIDER * self.moves.random(self.design.outer, stream(self.seed, "orsa fitting"))

    @cached_property
    def _paths(self) -> Floats:
        random = self.moves.random(self.design.paths, stream(self.seed, "orsa paths"))
        named = self.moves.named(list(self.design.named_paths.values()))
        return np.concatenate([random, named], axis=1)


def chance_ever_below(tables: Sequence[pd.DataFrame]) -> float:
    """Return the share of paths whose solvency ratio is below 1 in any of these years' tables."""
    return float(np.any([table["solvency_ratio"] < 1 for table in tables], axis=0).mean())
