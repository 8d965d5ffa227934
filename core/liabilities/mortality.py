"""One-year death probabilities by attained age."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.improvement import Improvement

OLDEST_AGE = 150
ULTIMATE = -1  # stands in a table of rates in place of a duration


def from_survivors(survivors: Floats) -> Floats:
    """Return q [age] from the survivors l [age], for each age that has survivors and a next age."""
    count = np.count_nonzero(survivors[:-1] > 0)
    return (survivors[:count] - survivors[1 : count + 1]) / survivors[:count]


def from_select_factor(ultimate: Floats, factor: float) -> Floats:
    """Return the select q [age], as a `factor` on the ultimate q. Certain death stays certain."""
    return np.where(ultimate < 1, ultimate * factor, 1.0)


@dataclass(frozen=True)
class MortalityTable:
    """Ultimate one-year death probabilities q by attained age, with any select rates."""

    name: str  # for messages
    first_age: int
    rates: Floats  # q at first_age, first_age + 1, ...
    # Select rates, by attained age and completed years in force.
    select: Mapping[tuple[int, int], float] = field(default_factory=dict)
    improvement: Improvement | None = None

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

    def after(self, years: float) -> "MortalityTable":
        """Return the table for a projection that starts so many years later."""
        if (improvement := self.improvement) is None:
            return self
        first_month = improvement.first_month + round(12 * years)
        return replace(self, improvement=replace(improvement, first_month=first_month))

    def by_month(self, ages: Ints, durations: Ints, spans: Ints) -> Floats:
        """Return the annual q [life, month] that holds in each month of the projection.

        All three are [life] and in months: the age today, the time in force, and the time for
        which rates are needed. Past that span the rates are 0. Select rates hold while there are
        any, and the age is that at the month's start.
        """
        months = np.arange(spans.max(initial=0))
        needed = months < spans[:, None]
        # The last month's age stands in past the span, so that the table need not cover it.
        elapsed = np.minimum(months, spans[:, None] - 1)
        attained = (ages[:, None] + elapsed) // 12
        rates = self._select_rates(attained, (durations[:, None] + elapsed) // 12)
        if (is_ultimate := np.isnan(rates)).any():
            rates[is_ultimate] = self.at(attained[is_ultimate])
        if self.improvement:
            rates = self.improvement.improved(rates, attained, months)
        return np.where(needed, rates, 0.0)

    def for_life(self, age: int, years: int, duration: int = OLDEST_AGE) -> Floats:
        """Return q [year] for a life now of that `age`, for so many `years`.

        A policy that has been in force for `duration` years gets select rates while there are any.
        By default all the rates are ultimate.
        """
        monthly = self.by_month(*12 * np.array([[age], [duration], [years]]))
        return over_steps(monthly, np.array([12 * years]), 12)[0]

    def _select_rates(self, ages: Ints, durations: Ints) -> Floats:
        """They are NaN where there is none, and from a life's first such month on."""
        if not self.select:
            return np.full(ages.shape, np.nan)
        grid = np.full((max(age for age, _ in self.select) + 2, self.select_years + 1), np.nan)
        grid[tuple(np.array(list(self.select)).T)] = list(self.select.values())
        rates = grid[np.minimum(ages, len(grid) - 1), np.minimum(durations, self.select_years)]
        return np.where(np.logical_or.accumulate(np.isnan(rates), axis=1), np.nan, rates)


def over_steps(monthly: Floats, spans: Ints, months: int) -> Floats:
    """Return the annual q [life, step] that gives each step the survival of its `months` months.

    `monthly` and `spans` are as in `MortalityTable.by_month`. A step that the span cuts short
    averages only the months within it.
    """
    if months == 1:
        return monthly
    padded = np.pad(monthly, ((0, 0), (0, -monthly.shape[1] % months)))
    steps = padded.reshape(len(monthly), -1, months)
    counts = np.clip(spans[:, None] - months * np.arange(steps.shape[1]), 1, months)
    with np.errstate(divide="ignore"):
        averaged = -np.expm1(np.log1p(-steps).sum(axis=2) / counts)
    # A rate that holds throughout keeps its bits.
    return np.where((steps == steps[..., :1]).all(axis=2), steps[..., 0], averaged)
