"""The normal draws behind a scenario set, a block of scenarios at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.rng.bridge import quick_normals, subdivide
from ownfunds.core.rng.components import Kind, components, coordinates
from ownfunds.core.rng.grid import Grid
from ownfunds.core.rng.sequences import faure, torus
from ownfunds.core.rng.sobol import scrambled_sobol, shifted_sobol, to_normals
from ownfunds.core.rng.streams import bulk_stream, stream

GeneratorName = Literal[
    "sobol-hybrid", "sobol-shift-hybrid", "faure-hybrid", "torus-hybrid", "mt-antithetic", "mt"
]
_SEQUENCES = {
    "sobol-hybrid": scrambled_sobol,
    "sobol-shift-hybrid": shifted_sobol,
    "faure-hybrid": faure,
    "torus-hybrid": torus,
}
_BLOCK_NUMBERS = 1 << 20  # a block's normals then stay in the processor's cache


@dataclass(frozen=True)
class Noise:
    """The independent standard normals that drive a block of scenarios."""

    increments: Floats  # [factor, step, scenario]: each factor's Brownian motion
    residuals: np.ndarray  # likewise: what those leave open of each rate factor's integral


@dataclass(frozen=True)
class Source:
    """A random number generator, by name and seed.

    A hybrid one takes each year's increments from a quasi-random sequence, and fills in finer steps
    with a pseudo-random Brownian bridge. A scenario's draws do not depend on how many scenarios
    follow it.
    """

    name: GeneratorName
    seed: int
    start: int = 0  # points of a quasi-random sequence to skip

    @property
    def antithetic(self) -> bool:
        """Whether scenarios 2k and 2k + 1 mirror each other."""
        return self.name == "mt-antithetic"

    def blocks(
        self, stream_name: str, count: int, grid: Grid, kinds: tuple[Kind, ...], residuals: int
    ) -> Iterator[Noise]:
        """Yield the normals for `count` scenarios on the grid, a block of scenarios at a time.

        There is a factor for each of `kinds`, and `residuals` further normals in each step.
        Different stream names give independent sets.
        """
        if self.antithetic and count % 2:
            raise InputError(f"Antithetic scenarios come in pairs, but {count} is odd. Add one.")
        fitting = _BLOCK_NUMBERS // (grid.steps * (len(kinds) + residuals))
        size = 1 << min(max(fitting.bit_length() - 1, 6), 10)
        draw = self._hybrid if self.name in _SEQUENCES else self._pseudo_random
        noises = draw(stream_name, size, grid, kinds, residuals)
        for left, noise in zip(range(count, 0, -size), noises, strict=False):
            yield Noise(noise.increments[..., :left], noise.residuals[..., :left])

    def _hybrid(
        self, name: str, size: int, grid: Grid, kinds: tuple[Kind, ...], residuals: int
    ) -> Iterator[Noise]:
        factors = len(kinds)
        annual = grid.steps_per_year == 1
        if annual:  # with finer steps the residuals are pseudo-random
            residual_kind: tuple[Kind, ...] = ("residual",)
            kinds += residual_kind * residuals
        places = coordinates(kinds, grid.years)
        shapes = np.array([components(kind, grid.years)[1] for kind in kinds])
        points = _SEQUENCES[self.name](places.size, self.start, stream(self.seed, name))
        rng = bulk_stream(self.seed, f"{name} bridge")
        while True:
            # Always of a whole block, so that no bit depends on the number of scenarios.
            yearly = shapes @ to_normals(points(size))[places]
            if annual:
                yield Noise(yearly[:factors], yearly[factors:])
                continue
            rest = np.empty((residuals, grid.steps, size), np.float32)
            for residual in rest:
                residual[:] = quick_normals(rng, grid.steps, size)
            yield Noise(subdivide(yearly, grid.steps_per_year, rng), rest)

    def _pseudo_random(
        self, name: str, size: int, grid: Grid, kinds: tuple[Kind, ...], residuals: int
    ) -> Iterator[Noise]:
        rng = stream(self.seed, name)
        shape = (len(kinds) + residuals, grid.steps)
        while True:
            if self.antithetic:
                normals = rng.standard_normal((*shape, size // 2)).repeat(2, axis=-1)
                normals[..., 1::2] *= -1
            else:
                normals = rng.standard_normal((*shape, size))
            yield Noise(normals[: len(kinds)], normals[len(kinds) :])
