"""One economy: Hull-White rates, and indices that earn the cash return plus lognormal noise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.hull_white import HullWhite
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.correlation import correlate
from ownfunds.core.rng.generators import GeneratorName, Grid, Noise, draw_noise
from ownfunds.core.rng.streams import stream


@dataclass(frozen=True)
class Simulation:
    scenarios: ScenarioSet
    factor: Floats  # [time, scenario]: the rate factor, which prices a bond of any term


@dataclass(frozen=True)
class Economy:
    rates: HullWhite
    index_volatilities: Mapping[str, float]
    correlations: Floats  # [factor, factor]: the rate, then the indices in order

    def simulate(self, grid: Grid, noise: Noise, bond_terms: tuple[float, ...]) -> Simulation:
        times = grid.times
        shocks = correlate(self.correlations, noise.increments.swapaxes(0, 1))
        factor, integral = self.rates.evolve(grid.dt, shocks[0], noise.residuals)
        deflator = self.rates.deflator(times, integral)
        indices = {}
        for (name, sigma), shock in zip(self.index_volatilities.items(), shocks[1:], strict=True):
            excess = np.zeros_like(deflator)
            np.cumsum(sigma * np.sqrt(grid.dt) * shock, axis=0, out=excess[1:])
            indices[name] = np.exp(excess - sigma**2 / 2 * times[:, None]) / deflator
        bonds = {term: self.rates.bond(times, term, factor) for term in bond_terms}
        sample = Sample.equal(deflator.shape[1], noise.antithetic)
        return Simulation(ScenarioSet(grid, sample, deflator, bonds, indices), factor)

    def without_volatility(self) -> "Economy":
        volatilities = dict.fromkeys(self.index_volatilities, 0.0)
        return Economy(replace(self.rates, volatility=0.0), volatilities, self.correlations)


@dataclass(frozen=True)
class Generator:
    """All that fixes a scenario set, so that independent sets need not be stored."""

    economy: Economy
    grid: Grid
    name: GeneratorName
    bond_terms: tuple[float, ...]
    seed: int

    @property
    def antithetic(self) -> bool:
        return self.name == "mt-antithetic"

    def simulate(self, count: int, stream_name: str) -> Simulation:
        rng = stream(self.seed, stream_name)
        noise = draw_noise(self.name, self.grid, len(self.economy.correlations), count, rng)
        return self.economy.simulate(self.grid, noise, self.bond_terms)

    def deterministic(self) -> ScenarioSet:
        """The one scenario in which every asset earns the forward rates."""
        zeros = np.zeros((self.grid.steps, len(self.economy.correlations), 1))
        noise = Noise(zeros, zeros[:, 0], antithetic=False)
        flat = self.economy.without_volatility()
        return flat.simulate(self.grid, noise, self.bond_terms).scenarios
