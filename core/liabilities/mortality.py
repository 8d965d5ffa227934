"""One-year death probabilities by attained age."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError

OLDEST_AGE = 150
ULTIMATE = -1  # stands in a table of rates in place of a duration


def from_survivors(survivors: Floats) -> Floats:
    """Return q [age] from the survivors l [age], for each age that has survivors and a next age."""
    count = np.count_nonzero(survivors[:-1] > 0)
    return (survivors[:count] - survivors[1 : count + 1]) / survivors[:count]


@dataclass(frozen=True)
class MortalityTable:
    """Ultimate one-year death probabilities q by attained age, with any select rates."""

    name: str  # for messages
    first_age: int
    rates: Floats  # q at first_age, first_age + 1, ...
    # Select rates, by attained age and completed years in force.
    select: Mapping[tuple[int, int], float] = field(default_factory=dict)

    @classmethod
    def makeham(cls, a: float, b: float, c: float) -> "MortalityTable":
        """Build the table whose force of mortality at age x is a + b c^x, up to OLDEST_AGE."""
        senescent = c ** np.arange(OLDEST_AGE + 1.0) * (c - 1) / np.log(c)
        return cls("Makeham's law", 0, np.append(-np.expm1(-a - b * senescent)[:-1], 1.0))

    @property
    def select_years(self) -> int:
        """The length of the select period in years, which is 0 for an ultimate table."""
        return max((duration + 1 for _, duration in self.select), default=0)

    def at(self, ages: Ints) -> Floats:
        """Return the ultimate q at each of the `ages`.

        Ages past the table's end are refused, unless the table ends with certain death.
        """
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
        """Return q [year] for a life now of that `age`, for so many `years`.

        A policy that has been in force for `duration` years gets select rates while there are any.
        By default all the rates are ultimate.
        """
        keys = ((age + n, duration + n) for n in range(years))
        early = np.array([self.select[key] for key in takewhile(self.select.__contains__, keys)])
        later = age + np.arange(len(early), years)
        return np.append(early, self.at(later)) if len(later) else early
