"""One-year death probabilities by attained age."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError

OLDEST_AGE = 150


@dataclass(frozen=True)
class MortalityTable:
    name: str  # for messages
    first_age: int
    rates: Floats  # q at first_age, first_age + 1, ...
    select: Mapping[tuple[int, int], float] = field(
        default_factory=dict
    )  # by age and years in force

    @classmethod
    def makeham(cls, a: float, b: float, c: float) -> "MortalityTable":
        ageing = c ** np.arange(OLDEST_AGE + 1.0) * (c - 1) / np.log(c)
        return cls("Makeham's law", 0, np.append(-np.expm1(-a - b * ageing)[:-1], 1.0))

    @property
    def select_years(self) -> int:
        return max((duration + 1 for _, duration in self.select), default=0)

    def at(self, ages: Ints) -> Floats:
        """Ages past the end are known only if the table ends with certain death."""
        last_age = self.first_age + len(self.rates) - 1
        if ages.min() < self.first_age:
            raise InputError(
                f"{self.name} starts at age {self.first_age}, but age {ages.min()} is needed. "
                "Correct the age or use a table that covers it."
            )
        if ages.max() > last_age and self.rates[-1] < 1:
            raise InputError(
                f"{self.name} ends at age {last_age} with q = {self.rates[-1]:g}, but age "
                f"{ages.max()} is reached. Extend the table, or set `close: true` on it so that "
                "nobody survives the year after its last age."
            )
        return self.rates[np.minimum(ages, last_age) - self.first_age]

    def for_life(self, age: int, years: int, duration: int = OLDEST_AGE) -> Floats:
        """Death rates from that age on. Select ones come first, for a policy of that `duration`."""
        keys = ((age + n, duration + n) for n in range(years))
        early = np.array([self.select[key] for key in takewhile(self.select.__contains__, keys)])
        later = age + np.arange(len(early), years)
        return np.append(early, self.at(later)) if len(later) else early
