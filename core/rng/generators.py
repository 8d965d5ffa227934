"""The normal draws behind a scenario set."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.rng.bridge import bridge_increments, subdivide
from ownfunds.core.rng.sobol import sobol_normals

GeneratorName = Literal["sobol-hybrid", "mt-antithetic"]


@dataclass(frozen=True)
class Grid:
    years: int
    steps_per_year: int

    @property
    def steps(self) -> int:
        return self.years * self.steps_per_year

    @property
    def dt(self) -> float:
        return 1 / self.steps_per_year

    @property
    def times(self) -> Floats:
        return np.arange(self.steps + 1) / self.steps_per_year


@dataclass(frozen=True)
class Noise:
    """Independent standard normals."""

    increments: Floats  # [step, factor, scenario]: each factor's Brownian motion
    residuals: Floats  # [step, scenario]: what the increment leaves open of the rate's integral
    antithetic: bool  # scenarios 2k and 2k + 1 mirror each other


def draw_noise(
    generator: GeneratorName, grid: Grid, factors: int, count: int, rng: np.random.Generator
) -> Noise:
    draw = {"sobol-hybrid": _sobol_hybrid, "mt-antithetic": _antithetic}[generator]
    return draw(grid, factors, count, rng)


def _sobol_hybrid(grid: Grid, factors: int, count: int, rng: np.random.Generator) -> Noise:
    years = grid.years
    normals = sobol_normals(years * (factors + 1), count, rng)
    # The best coordinates go to the coarse shape of every factor, the worst to the residuals.
    annual = bridge_increments(normals[: years * factors].reshape(years, factors, count))
    if grid.steps_per_year == 1:
        return Noise(annual, bridge_increments(normals[years * factors :]), antithetic=False)
    increments = subdivide(annual, grid.steps_per_year, rng)
    return Noise(increments, rng.standard_normal((grid.steps, count)), antithetic=False)


def _antithetic(grid: Grid, factors: int, count: int, rng: np.random.Generator) -> Noise:
    if count % 2:
        raise InputError(f"Antithetic scenarios come in pairs, but {count} is odd. Add one.")
    normals = np.empty((grid.steps, factors + 1, count))
    normals[..., 0::2] = rng.standard_normal((grid.steps, factors + 1, count // 2))
    normals[..., 1::2] = -normals[..., 0::2]
    return Noise(normals[:, :-1], normals[:, -1], antithetic=True)
