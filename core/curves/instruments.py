"""The quotes that a curve is built from, as bonds that it must price."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError


@dataclass(frozen=True)
class Instruments:
    """Bonds with known payments and prices, for a notional of 1. Terms and times are years."""

    terms: Floats  # [instrument], increasing
    times: Floats  # [payment]
    payments: Floats  # [instrument, payment]
    prices: Floats  # [instrument]

    @classmethod
    def zero_coupon(cls, curve: Curve) -> "Instruments":
        """A zero-coupon bond for each of the curve's terms, at the curve's price."""
        return cls(curve.terms, curve.terms, np.eye(len(curve.terms)), curve.discount(curve.terms))

    @classmethod
    def par_swaps(cls, terms: Floats, rates: Floats, frequency: int) -> "Instruments":
        """Par swaps as bonds: each fixed leg, with its notional, is worth 1.

        `rates` [instrument] are decimals a year, paid in `frequency` equal coupons. A term under a
        year that is no coupon date is a deposit: one payment, at simple interest.
        """
        counts = np.round(terms * frequency)
        is_odd = np.abs(terms * frequency - counts) > 1e-9
        is_deposit = is_odd & (terms < 1)
        if (odd := terms[is_odd & ~is_deposit]).size:
            raise InputError(
                f"The {odd[0]:g}-year swap does not end on a coupon date. "
                "Remove it, or check `compounding`."
            )
        ends = np.where(is_deposit, terms, counts / frequency)
        coupon_dates = np.arange(1, counts[~is_deposit].max(initial=0) + 1) / frequency
        times = np.union1d(coupon_dates, ends)
        has_coupon = np.isin(times, coupon_dates) & (times <= ends[:, None]) & ~is_deposit[:, None]
        redemptions = 1 + is_deposit * rates * terms
        payments = has_coupon * rates[:, None] / frequency
        payments += (times == ends[:, None]) * redemptions[:, None]
        return cls(ends, times, payments, np.ones(len(terms)))

    def up_to(self, term: float) -> "Instruments":
        """The instruments that mature by `term` years, which must be a quoted term."""
        if term not in self.terms:
            raise InputError(
                f"No rate is quoted at {term:g} years. Add it, or choose a quoted term."
            )
        kept = self.terms <= term
        paid = self.times <= term
        return Instruments(
            self.terms[kept], self.times[paid], self.payments[np.ix_(kept, paid)], self.prices[kept]
        )

    def bootstrap(self) -> Curve:
        """The curve that prices every instrument, with flat forward rates between their terms."""
        from scipy.optimize import brentq  # slow to import

        rates: list[float] = []
        for count, term in enumerate(self.terms, start=1):

            def gap(rate: float, count: int = count) -> float:
                curve = Curve(self.terms[:count], np.array([*rates, rate]))
                paid = self.times <= self.terms[count - 1]
                return float(
                    self.payments[count - 1, paid] @ curve.discount(self.times[paid])
                    - self.prices[count - 1]
                )

            if gap(-0.2) * gap(1.0) > 0:
                raise InputError(
                    f"No discount factor fits the {term:g}-year rate. Check the quotes."
                )
            rates.append(brentq(gap, -0.2, 1.0, xtol=1e-16))
        return Curve(self.terms, np.array(rates))
