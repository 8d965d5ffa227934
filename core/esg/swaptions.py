"""At-the-money European swaptions with annual fixed payments, on a single curve."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.hull_white import HullWhite


@dataclass(frozen=True)
class Swaptions:
    expiries: Floats  # [swaption], years
    tenors: Ints  # [swaption], whole years
    years: Floats  # [payment], after expiry
    payments: Floats  # [swaption, payment]: the fixed leg and the notional
    forwards: Floats  # [swaption, payment]: forward prices, for delivery at expiry
    discounts: Floats  # [swaption], to expiry
    annuities: Floats  # [swaption]

    @classmethod
    def at_the_money(cls, curve: Curve, expiries: Floats, tenors: Ints) -> "Swaptions":
        years = np.arange(1.0, tenors.max() + 1)
        discounts = curve.discount(expiries)
        forwards = curve.discount(expiries[:, None] + years) / discounts[:, None]
        paid, last = years <= tenors[:, None], years == tenors[:, None]
        levels = np.sum(forwards * paid, axis=1)
        strikes = (1 - np.sum(forwards * last, axis=1)) / levels
        payments = strikes[:, None] * paid + last
        return cls(expiries, tenors, years, payments, forwards, discounts, levels * discounts)

    def normal_volatilities(self, prices: Floats) -> Floats:
        """At the money, Bachelier's price is proportional to the volatility."""
        return prices / (self.annuities * np.sqrt(self.expiries / (2 * np.pi)))

    def prices(self, model: HullWhite) -> Floats:
        """Payer prices for a notional of 1, by Jamshidian's decomposition."""
        if model.volatility == 0:
            return np.zeros_like(self.expiries)
        deviation = np.sqrt(model.factor_variance(self.expiries))
        spreads = np.outer(deviation, model.duration(self.years))
        values = self.payments * self.forwards
        boundary = self._exercise_boundary(values, spreads)
        fixed_leg = np.sum(values * ndtr(-boundary[:, None] - spreads), axis=1)
        return self.discounts * (ndtr(-boundary) - fixed_leg)

    def _exercise_boundary(self, values: Floats, spreads: Floats) -> Floats:
        """The factor, in standard deviations, at which the fixed leg is worth par."""
        boundary = -spreads[np.arange(len(spreads)), self.tenors - 1] / 2
        for _ in range(100):
            terms = values * np.exp(-spreads * (boundary[:, None] + spreads / 2))
            gap = terms.sum(axis=1) - 1
            solved = np.abs(gap) < 1e-13
            if solved.all():
                return boundary
            boundary = boundary + np.clip(gap / np.sum(terms * spreads, axis=1), -1, 1)
        worst = np.argmin(solved)
        raise OwnfundsError(
            f"The {self.expiries[worst]:g} x {self.tenors[worst]} year swaption has no exercise "
            "boundary under these parameters. Check the curve and the quote."
        )
