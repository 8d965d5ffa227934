"""Smith-Wilson interpolation, and extrapolation to an ultimate forward rate (UFR)."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import LAST_TERM, Curve
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.errors import InputError

_GAP = 1e-4  # between the forward intensity and the ultimate one, at the convergence point
_LEAST_ALPHA = 0.05
_MOST_ALPHA = 2.0
_MILLION = 1_000_000  # alpha has six decimals


@dataclass(frozen=True)
class SmithWilson:
    """A fitted Smith-Wilson discount function.

    Its forward rates tend to the decimal `ufr`, the faster the larger `alpha` is. `times` are the
    payment dates, in years, of the instruments that it prices.
    """

    ufr: float  # annually compounded
    alpha: float
    times: Floats
    weights: Floats  # [time]: what EIOPA publishes as Qb

    @classmethod
    def through(cls, instruments: Instruments, ufr: float, alpha: float) -> "SmithWilson":
        """The fit that prices the instruments exactly, for this annual `ufr` and `alpha`."""
        times = instruments.times
        flows = instruments.payments * (1 + ufr) ** -times
        matrix = flows @ wilson(times, times, alpha) @ flows.T
        solution = np.linalg.solve(matrix, instruments.prices - flows.sum(axis=1))
        return cls(ufr, alpha, times, solution @ flows)

    @classmethod
    def converging(cls, instruments: Instruments, ufr: float, point: float) -> "SmithWilson":
        """The fit with the least alpha that converges by `point` years, as EIOPA chooses it.

        Alpha is at least 0.05, and brings the forward intensity to within 1 bp of the ultimate one.
        """

        def close(millionths: int) -> bool:
            return cls.through(instruments, ufr, millionths / _MILLION).gap(point) <= _GAP

        alpha = round(_LEAST_ALPHA * _MILLION)
        step = 100_000
        if close(alpha):
            return cls.through(instruments, ufr, _LEAST_ALPHA)
        while step:  # a digit at a time, always ending just short of the gap
            while not close(alpha + step):
                alpha += step
                if alpha > _MOST_ALPHA * _MILLION:
                    raise InputError(
                        f"No alpha up to {_MOST_ALPHA:g} reaches the UFR by {point:g} years. "
                        "Check the last rates."
                    )
            step //= 10
        return cls.through(instruments, ufr, (alpha + 1) / _MILLION)

    def discount(self, terms: Floats) -> Floats:
        """The discount factors [term] for `terms` in years."""
        return (1 + self.ufr) ** -terms * (1 + wilson(terms, self.times, self.alpha) @ self.weights)

    def gap(self, term: float) -> float:
        """The distance of the forward intensity at `term` years from the ultimate one.

        The term must lie beyond the last payment. The gap is infinite where the discount factor is
        not positive.
        """
        slope = (
            self.alpha
            * np.exp(-self.alpha * term)
            * np.sinh(self.alpha * self.times)
            @ self.weights
        )
        level = 1 + wilson(np.array([term]), self.times, self.alpha)[0] @ self.weights
        return float(abs(slope / level)) if level > 0 else np.inf

    def curve(self) -> Curve:
        """The fit as a curve, with a term at each payment date and at every whole year to 150."""
        terms = np.union1d(self.times, np.arange(1.0, LAST_TERM + 1))
        discount = self.discount(terms)
        if np.any(discount <= 0):
            raise InputError(
                f"Smith-Wilson with alpha {self.alpha} gives a negative discount factor at "
                f"{terms[np.argmax(discount <= 0)]:g} years. Raise alpha or check the last rates."
            )
        return Curve(terms, -np.log(discount) / terms)

    def adjusted(self, volatility_adjustment: float) -> Instruments:
        """Zero-coupon bonds for the liquid part of the curve, with the volatility adjustment.

        The decimal adjustment is added to each annually compounded spot rate. The caller then
        extrapolates from these bonds anew.
        """
        years = np.union1d(np.arange(1.0, self.times[-1]), self.times[-1:])
        rates = self.discount(years) ** (-1 / years) - 1 + volatility_adjustment
        return Instruments.zero_coupon(Curve.from_rates(years, rates, "annual"))


def wilson(rows: Floats, columns: Floats, alpha: float) -> Floats:
    """The Wilson function [row, column] of two lists of terms, without its discounting."""
    low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
    return alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low)
