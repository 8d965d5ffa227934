"""An even time grid."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats


@dataclass(frozen=True)
class Grid:
    years: int
    steps_per_year: int
    short: int = 0  # steps that the last year lacks

    @property
    def steps(self) -> int:
        return self.years * self.steps_per_year - self.short

    @property
    def dt(self) -> float:
        return 1 / self.steps_per_year

    @property
    def times(self) -> Floats:
        return np.arange(self.steps + 1) / self.steps_per_year
