"""Generational mortality: how death rates fall from one calendar year to the next."""

from calendar import monthrange
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError


def first_month_after(year: int, month: int, day: int) -> int:
    """Return the calendar month that holds the middle of the first projection month.

    It is counted as `Improvement.first_month` is. The projection starts at the end of that day.
    """
    current = 12 * year + month - 1
    return current + 1 if 2 * day >= monthrange(year, month)[1] else current


def trends_of(rates: Floats) -> Floats:
    """Return the trends that multiply q by 1 less these yearly `rates` of improvement."""
    return np.asarray(-np.log1p(-rates))


@dataclass(frozen=True)
class Damping:
    """A linear change from start trends to target trends, as in DAV 2004 R."""

    begins: int  # T1, in years after the base year
    ends: int  # T2
    target_trends: Floats  # [age], as `Improvement.trends`

    def years_at_start_trend(self, years: Ints) -> Floats:
        """Return the sum of the start trend's weights over so many `years` from the base year.

        The step from year k to k + 1 has the weight (T2 - k)/(T2 - T1), kept within 0 and 1.
        """
        fading = np.clip(years, self.begins, self.ends) - self.begins
        lost = fading * (fading - 1) / (2 * (self.ends - self.begins))
        return np.asarray(np.minimum(years, self.ends) - lost)


@dataclass(frozen=True)
class Improvement:
    """With n the years since `base_year`, q(x, n) = q(x) exp(-trend(x) n).

    A yearly rate of improvement r is the trend -ln(1 - r). With `damping`, `trends` are the start
    trends.
    """

    base_year: int
    first_month: int  # of the projection, as 12 x its calendar year + the months before it
    trends: Floats  # [age from `first_age`]; the last holds for all older ages
    first_age: int = 0
    damping: Damping | None = None
    decimals: int | None = None  # to which an improved rate is rounded
    name: str = "The improvement scale"  # for messages

    def improved(self, rates: Floats, ages: Ints, months: Ints) -> Floats:
        """Return the table's `rates` at those `ages`, as they stand in those projection `months`.

        The arrays broadcast together. Certain death stays certain.
        """
        years = (self.first_month + months) // 12 - self.base_year
        improved = rates * np.exp(-self._total_trend(self._places(ages), years))
        if self.decimals is not None:
            improved = _rounded_half_up(improved, self.decimals)
        return np.where(rates < 1, np.minimum(improved, 1), 1.0)

    def _places(self, ages: Ints) -> Ints:
        if (ages < self.first_age).any():
            raise InputError(
                f"{self.name} starts at age {self.first_age}, but age {ages.min()} is needed. "
                "Correct the age or use a scale that covers it."
            )
        return np.minimum(ages - self.first_age, len(self.trends) - 1)

    def _total_trend(self, places: Ints, years: Ints) -> Floats:
        if self.damping is None:
            return self.trends[places] * years
        at_start = self.damping.years_at_start_trend(years)
        targets = self.damping.target_trends[places]
        return self.trends[places] * at_start + targets * (years - at_start)


def _rounded_half_up(rates: Floats, decimals: int) -> Floats:
    """An exact half, such as 0.00075 x 0.99 to six decimals, may be computed a little too low."""
    scale = 10.0**decimals
    return np.asarray(np.floor(rates * scale * (1 + 1e-14) + 0.5) / scale)
