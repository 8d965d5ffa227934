"""The risk drivers' yearly moves along the paths of the planning period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.real_world import RealWorld
from ownfunds.core.risk.kinds import kind_of

Draw = Callable[[int, np.random.Generator], Floats]  # so many one-year draws [draw, driver]


@dataclass(frozen=True)
class YearlyMoves:
    """Moves are [year, path, driver], each in the unit of its driver's kind."""

    world: RealWorld
    draw: Draw
    years: int

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` paths of independent years. Drivers that are not carried do not move."""
        years = (self.draw(count, rng) for _ in range(self.years))
        # Sobol sets share their order, so each year's is shuffled.
        shuffled = [draws[np.resize(rng.permutation(len(draws)), count)] for draws in years]
        return np.array(shuffled) * [kind_of(driver).carried for driver in self.world.drivers]

    def named(self, paths: Sequence[Mapping[str, Sequence[float]]]) -> Floats:
        """Return the user's paths, which give some drivers' moves for their first years."""
        moves = np.zeros((self.years, len(paths), len(self.world.drivers)))
        for number, path in enumerate(paths):
            for driver, values in path.items():
                moves[: len(values), number, self.world.column(driver)] = values
        return moves
