"""Generational mortality: how death rates fall from one calendar year to the next."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Improvement:
    """With n the years since `base_year`, q(x, n) = q(x) exp(-trend(x) n).

    A yearly rate of improvement r is the trend -ln(1 - r).
    """

    base_year: int
    first_month: int  # of the projection, as 12 x its calendar year + the months before it
    trends: Floats  # [age from 0]; the last holds for all older ages

    def improved(self, rates: Floats, ages: Ints, months: Ints) -> Floats:
        """Return the table's `rates` at those `ages`, as they stand in those projection `months`.

        The arrays broadcast together. Certain death stays certain.
        """
        years = (self.first_month + months) // 12 - self.base_year
        factors = np.exp(-self.trends[np.minimum(ages, len(self.trends) - 1)] * years)
        return np.where(rates < 1, np.minimum(rates * factors, 1), 1.0)
