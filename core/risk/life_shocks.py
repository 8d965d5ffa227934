"""Shocks to deaths and lapses that strike only the policies on which they cause a loss."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.risk.drivers import Setting, set_to


@dataclass(frozen=True)
class LifeShock:
    """Its defaults change nothing. All rates are annual."""

    death_factor: float = 1.0
    extra_deaths: float = 0.0  # in the next twelve months
    lapse_factor: float = 1.0
    largest_fall: float = 1.0  # of a lapse rate
    mass_lapse: float = 0.0

    @property
    def moves_deaths(self) -> bool:
        """Whether it changes any death rate."""
        return self.death_factor != 1 or self.extra_deaths != 0

    def death_rates(self, rates: Floats, steps_per_year: int) -> Floats:
        """The shocked `rates` [life, step]. No shock lets a life outlast the table."""
        shocked = rates * self.death_factor
        shocked[:, :steps_per_year] += self.extra_deaths
        return np.where(rates < 1, np.minimum(shocked, 1.0), 1.0)

    def lapse_rates(self, rates: Floats) -> Floats:
        """The shocked `rates`."""
        return np.clip(rates * self.lapse_factor, rates - self.largest_fall, 1.0)

    def settings(self) -> list[Setting]:
        """The same as values of drivers, which know no largest fall."""
        values = {
            "mortality-factor": (1.0, self.death_factor),
            "mortality-catastrophe": (0.0, self.extra_deaths),
            "lapse-factor": (1.0, self.lapse_factor),
            "mass-lapse": (0.0, self.mass_lapse),
        }
        return [set_to(kind, v, base) for kind, (base, v) in values.items() if v != base]
