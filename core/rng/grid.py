"""An even time grid."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats


@dataclass(frozen=True)
class Grid:
    """Equal time steps from time 0. The last of the `years` may be incomplete."""

    years: int
    steps_per_year: int
    short: int = 0  # steps that the last year lacks

    @property
    def steps(self) -> int:
        """The number of steps, which is one less than the number of times."""
        return self.years * self.steps_per_year - self.short

    @property
    def dt(self) -> float:
        """The length of a step, in years."""
        return 1 / self.steps_per_year

    @property
    def times(self) -> Floats:
        """The times [time] in years, from 0 to the end of the last step."""
        return np.arange(self.steps + 1) / self.steps_per_year
