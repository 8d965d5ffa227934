"""At-the-money European swaptions with annual fixed payments, on a single curve."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import OwnfundsError

# Across the swap rate's own direction the price is so smooth that few nodes reach 1e-8.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True)
class Swaptions:
    """At-the-money swaptions on a notional of 1, with what today's curve says of each swap."""

    expiries: Floats  # [swaption], years
    tenors: Ints  # [swaption], whole years
    years: Floats  # [payment], after expiry
    payments: Floats  # [swaption, payment]: the fixed leg and the notional
    forwards: Floats  # [swaption, payment]: forward prices, for delivery at expiry
    discounts: Floats  # [swaption], to expiry
    annuities: Floats  # [swaption]

    @classmethod
    def at_the_money(cls, curve: Curve, expiries: Floats, tenors: Ints) -> "Swaptions":
        """Swaptions struck at the forward swap rates, for `expiries` and `tenors` in years."""
        years = np.arange(1.0, tenors.max() + 1)
        discounts = curve.discount(expiries)
        forwards = curve.discount(expiries[:, None] + years) / discounts[:, None]
        paid, last = years <= tenors[:, None], years == tenors[:, None]
        levels = np.sum(forwards * paid, axis=1)
        strikes = (1 - np.sum(forwards * last, axis=1)) / levels
        payments = strikes[:, None] * paid + last
        return cls(expiries, tenors, years, payments, forwards, discounts, levels * discounts)

    @property
    def strikes(self) -> Floats:
        """The fixed rates [swaption], as decimals paid once a year."""
        return self.payments[np.arange(len(self.tenors)), self.tenors - 1] - 1

    def normal_volatilities(self, prices: Floats) -> Floats:
        """The normal (Bachelier) volatilities [swaption], as decimals, that give these prices.

        At the money, the price is proportional to the volatility.
        """
        return prices / (self.annuities * np.sqrt(self.expiries / (2 * np.pi)))

    def black_prices(self, volatilities: Floats, shifts: Floats | float) -> Floats:
        """The prices [swaption] if each swap rate plus its shift has this Black volatility."""
        share = 2 * ndtr(volatilities * np.sqrt(self.expiries) / 2) - 1
        return np.asarray(self.annuities * (self.strikes + shifts) * share)

    def gaussian_prices(self, loadings: Floats) -> Floats:
        """The prices [swaption] if log bond prices at expiry are normal.

        Each log price falls by `loadings` [swaption, payment, normal] times one or two independent
        standard normals. The method is Jamshidian's decomposition, under an integral if there are
        two.
        """
        values = self.payments * self.forwards
        along = np.sum(values[..., None] * loadings, axis=1)
        size = np.sqrt(np.sum(along**2, axis=1, keepdims=True))
        if not size.all():
            return np.zeros_like(self.expiries)
        spreads = np.sum(loadings * (along / size)[:, None], axis=2)
        weights = np.ones(1)
        values = values[None]
        if loadings.shape[2] == 2:
            across = np.sum(loadings * (along[:, ::-1] * [-1, 1] / size)[:, None], axis=2)
            values = values * np.exp(-across * (_NODES[:, None, None] + across / 2))
            weights = _WEIGHTS / _WEIGHTS.sum()
        boundary = self._exercise_boundary(values, spreads)
        fixed_leg = np.sum(values * ndtr(-boundary[..., None] - spreads), axis=2)
        return np.asarray(self.discounts * (weights @ (ndtr(-boundary) - fixed_leg)))

    def _exercise_boundary(self, values: Floats, spreads: Floats) -> Floats:
        """[node, swaption]: the normal at which the fixed leg is worth par."""
        start = -spreads[np.arange(len(spreads)), self.tenors - 1] / 2
        boundary = np.tile(start, (len(values), 1))
        for _ in range(100):
            terms = values * np.exp(-spreads * (boundary[..., None] + spreads / 2))
            gap = terms.sum(axis=2) - 1
            solved = (np.abs(gap) < 1e-12).all(axis=0)
            if solved.all():
                return np.asarray(boundary)
            boundary = boundary + np.clip(gap / np.sum(terms * spreads, axis=2), -1, 1)
        worst = np.argmin(solved)
        raise OwnfundsError(
            f"The {self.expiries[worst]:g} x {self.tenors[worst]} year swaption has no exercise "
            "boundary under these parameters. Check the curve and the quote."
        )
