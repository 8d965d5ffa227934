"""A discount curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError

Compounding = Literal["annual", "semiannual", "quarterly", "continuous"]
Quoting = Compounding | Literal["simple"]
LAST_TERM = 150  # of an extrapolated curve
_PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4}


def to_continuous(rates: ArrayLike, compounding: Compounding) -> Floats:
    """The continuously compounded equivalents of decimal `rates`, in the same shape."""
    values = np.asarray(rates, dtype=float)
    if compounding == "continuous":
        return values
    periods = _PERIODS[compounding]
    return periods * np.log1p(values / periods)


@dataclass(frozen=True)
class Curve:
    """A discount curve, log-linear in discount factors: forward rates are flat between terms.

    The last forward rate holds beyond the last term.
    """

    terms: Floats  # years, positive and increasing
    zero_rates: Floats  # continuous, decimal

    def __post_init__(self) -> None:
        if self.terms.size == 0 or not np.all(np.diff(self.terms, prepend=0.0) > 0):
            raise InputError("A curve needs positive terms in increasing order, each given once.")
        if self.terms.shape != self.zero_rates.shape or not np.isfinite(self.zero_rates).all():
            raise InputError("A curve needs one finite rate for each term.")

    @classmethod
    def from_rates(cls, terms: ArrayLike, rates: ArrayLike, compounding: Quoting) -> "Curve":
        """The curve through decimal zero `rates` [term] at `terms` in years."""
        years = np.asarray(terms, dtype=float)
        if compounding != "simple":
            return cls(years, to_continuous(rates, compounding))
        interest = np.asarray(rates, dtype=float) * years
        if (interest <= -1).any():
            raise InputError("A simple rate loses more than the whole amount. Check the quotes.")
        return cls(years, np.log1p(interest) / years)

    @classmethod
    def flat(cls, rate: float, compounding: Quoting) -> "Curve":
        """The curve with the same decimal zero rate at every term."""
        return cls.from_rates([1.0], [rate], compounding)

    def log_discount(self, times: ArrayLike) -> Floats:
        """The logs of the discount factors for `times` in years, in the same shape."""
        t = np.asarray(times, dtype=float)
        knots = np.append(0.0, self.terms)
        logs = np.append(0.0, -self.zero_rates * self.terms)
        last_slope = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.interp(t, knots, logs) + last_slope * np.maximum(t - knots[-1], 0.0)

    def discount(self, times: ArrayLike) -> Floats:
        """Today's prices of 1 paid at `times` in years, in the same shape."""
        return np.exp(self.log_discount(times))

    def annual_spot(self, terms: ArrayLike) -> Floats:
        """The annually compounded spot rates, as decimals, at positive `terms` in years."""
        return np.expm1(-self.log_discount(terms) / np.asarray(terms, dtype=float))
