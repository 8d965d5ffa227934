"""Scenarios from a market's models."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import njit

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.economy import Economy, Lognormal, Market
from ownfunds.core.esg.increments import CorrelatedIncrements
from ownfunds.core.esg.rates import RatePaths
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.generators import Noise, Source
from ownfunds.core.rng.grid import Grid

LONGEST_TESTED = 20  # years: the longest swap of the repricing tests


@dataclass(frozen=True)
class Simulation:
    """A block of scenarios, with what its tests need besides."""

    scenarios: ScenarioSet
    rates: Mapping[str, RatePaths]  # by economy: they price a bond of any term
    noise: Noise
    shocks: Floats  # [factor, step, scenario]: correlated, and with the drifts of the measure


@dataclass(frozen=True)
class Generator:
    """All that fixes a scenario set, so that independent sets need not be stored."""

    market: Market
    grid: Grid
    source: Source
    series: tuple[Series, ...]
    viewpoint: str = ""  # the economy that its sets are turned to, unless it is the domestic one

    @classmethod
    def complete(
        cls,
        market: Market,
        grid: Grid,
        source: Source,
        terms: Collection[float],
        real_terms: Collection[float] = (),
    ) -> "Generator":
        """A generator of every series that the market has, with bonds of these terms in years."""
        series = []
        for currency, economy in market.economies.items():
            series.append(Series(currency, "deflator"))
            if economy.fx or market.numeraire:  # otherwise cash is one over the deflator
                series.append(Series(currency, "cash"))
            if economy.fx:
                series.append(Series(currency, "fx"))
            if economy.real:
                series.append(Series(currency, "cpi"))
            series += [Series(currency, "zcb", term) for term in terms]
            series += [Series(currency, "real_zcb", term) for term in real_terms if economy.real]
            for name, index in economy.indices.items():
                series.append(Series(currency, "index", name=name))
                if index.dividend_yield:
                    series.append(Series(currency, "price_index", name=name))
        return cls(market, grid, source, tuple(series))

    @property
    def currency(self) -> str:
        """That in which its sets value a book."""
        return self.viewpoint or self.market.currency

    @property
    def home(self) -> Economy:
        """The economy of that currency."""
        return self.market.economies[self.currency]

    def blocks(self, count: int, stream_name: str) -> Iterator[Simulation]:
        """Yield `count` equally weighted scenarios in blocks. All blocks' weights add up to 1."""
        for noise in self.source.blocks(
            stream_name, count, self.grid, self.market.kinds, self._increments.residuals
        ):
            yield self.from_noise(noise, 1 / count)

    def simulate(self, count: int, stream_name: str) -> ScenarioSet:
        """All `count` scenarios as one set. Different stream names give independent sets."""
        return ScenarioSet.joined((b.scenarios for b in self.blocks(count, stream_name)), count)

    def deterministic(self) -> ScenarioSet:
        """The one scenario in which every asset earns the forward rates."""
        without_volatility = replace(self, market=self.market.without_volatility())
        sizes = len(self.market.factors), self._increments.residuals
        zeros = (np.zeros((size, self.grid.steps, 1)) for size in sizes)
        scenario = without_volatility.from_noise(Noise(*zeros), 1.0).scenarios
        return replace(scenario, sample=Sample.equal(1))

    def from_noise(self, noise: Noise, weight: float) -> Simulation:
        """The block of scenarios that these normals drive. Each scenario gets this `weight`."""
        market = self.market
        shocks, residuals = self._increments.correlated(noise)
        last = self.grid.years + max(LONGEST_TESTED, *(key.term for key in self.series))
        paths = {
            (currency, name): model.evolve(
                self.grid,
                shocks[market.place(currency, name)],
                residuals[self._increments.residual_places[currency, name]],
                max(last, market.numeraire or 0),
            )
            for currency, economy in market.economies.items()
            for name, model in economy.rate_models.items()
        }
        logs = _Logs(market, self.grid, paths, shocks)
        series = {key: np.exp(values := logs.of(key), out=values) for key in self.series}
        sample = Sample(np.full(shocks.shape[2], weight), self.source.antithetic)
        scenarios = ScenarioSet(self.grid.times, sample, self.currency, series)
        return Simulation(
            scenarios, {c: paths[c, "rates"] for c in market.economies}, noise, shocks
        )

    @cached_property
    def _increments(self) -> CorrelatedIncrements:
        return CorrelatedIncrements(self.market, self.grid)


class _Logs:
    """The logs of a block's series, from its rate paths and its shocks."""

    def __init__(
        self, market: Market, grid: Grid, paths: Mapping[tuple[str, str], RatePaths], shocks: Floats
    ) -> None:
        self.market = market
        self.grid = grid
        self.paths = paths
        self.shocks = shocks
        self._noises: dict[tuple[str, str], Floats] = {}

    def of(self, key: Series) -> Floats:
        """The log of a series [time, scenario], in a new array that the caller may overwrite."""
        economy = self.market.economies[key.economy]
        rates = self.paths[key.economy, "rates"]
        match key.kind:
            case "zcb":
                return rates.log_bond(key.term)
            case "real_zcb":
                return self.paths[key.economy, "real"].log_bond(key.term)
            case "cpi":
                return self.paths[key.economy, "real"].log_deflator - rates.log_deflator
            case "cash":
                return -rates.log_deflator
            case "index" | "price_index":
                index = economy.indices[key.name]
                logs = self._noise(key.economy, key.name, index) - rates.log_deflator
                paid = index.dividend_yield * self.grid.times[:, None]
                return logs if key.kind == "index" else logs - paid
        if economy.fx is None:
            return self._deflator.copy()
        domestic = self.paths[self.market.currency, "rates"].log_deflator
        change = self._noise(key.economy, "fx", economy.fx) + rates.log_deflator - domestic
        return change + (np.log(economy.fx.spot) if key.kind == "fx" else self._deflator)

    @cached_property
    def _deflator(self) -> Floats:
        rates = self.paths[self.market.currency, "rates"]
        maturity = self.market.numeraire
        if maturity is None:
            return rates.log_deflator
        bond = rates.log_bond(maturity - self.grid.times)
        return np.asarray(bond[0] - bond)

    def _noise(self, currency: str, name: str, model: Lognormal) -> Floats:
        if (currency, name) not in self._noises:
            shocks = self.shocks[self.market.place(currency, name).start]
            self._noises[currency, name] = _log_martingale(model.deviations(self.grid), shocks)
        return self._noises[currency, name]


@njit(cache=True, nogil=True)
def _log_martingale(sizes: Floats, shocks: Floats) -> Floats:
    logs = np.empty((len(shocks) + 1, shocks.shape[1]))
    logs[0] = 0.0
    for step, size in enumerate(sizes):
        for j in range(shocks.shape[1]):
            logs[step + 1, j] = logs[step, j] + size * (shocks[step, j] - size / 2)
    return logs
