"""The one-factor Hull-White model, exact at any step and continuous down to no mean reversion.

The short rate is a deterministic part that fits the curve plus a factor x, with
dx = -a x dt + sigma dW and x(0) = 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def _decay(speed: float, time: ArrayLike) -> Floats:
    """(1 - exp(-speed time)) / speed."""
    t = np.asarray(time, dtype=float)
    return t * exprel(-speed * t)


@dataclass(frozen=True)
class HullWhite:
    curve: Curve
    mean_reversion: float
    volatility: float  # of the short rate: absolute, a year

    def duration(self, term: ArrayLike) -> Floats:
        """B(term): the fall in a bond's log price for a unit rise in the factor."""
        return _decay(self.mean_reversion, term)

    def factor_variance(self, time: ArrayLike) -> Floats:
        return self.volatility**2 * _decay(2 * self.mean_reversion, time)

    def integral_variance(self, time: ArrayLike) -> Floats:
        """Variance of the factor's integral, and so of the log deflator."""
        return self.volatility**2 * self._duration_integral(time, power=2)

    def integral_covariance(self, time: ArrayLike) -> Floats:
        """Covariance of the factor's integral with its own Brownian motion."""
        return self.volatility * self._duration_integral(time, power=1)

    def _duration_integral(self, time: ArrayLike, power: int) -> Floats:
        t, a = np.asarray(time, dtype=float), self.mean_reversion
        # The closed form cancels badly for small a t, where quadrature is exact to rounding.
        nodes = t[..., None] * (_NODES + 1) / 2
        near = t / 2 * np.sum(_WEIGHTS * self.duration(nodes) ** power, axis=-1)
        if a * np.max(t) <= 1:
            return np.asarray(near)
        first = t - self.duration(t)
        far = first / a if power == 1 else (2 * first - t + _decay(2 * a, t)) / a**2
        return np.where(a * t <= 1, near, far)

    def evolve(self, dt: float, increments: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """The factor and its integral [time, scenario], from standard normals [step, scenario]."""
        a = self.mean_reversion
        loading = float(self.integral_covariance(dt)) / np.sqrt(dt)
        rest = np.sqrt(max(float(self.integral_variance(dt)) - loading**2, 0.0))
        carry = float(self.duration(dt))
        factor, integral = np.zeros((2, len(increments) + 1, increments.shape[1]))
        for step, (increment, residual) in enumerate(zip(increments, residuals, strict=True)):
            area = carry * factor[step] + loading * increment + rest * residual
            integral[step + 1] = integral[step] + area
            factor[step + 1] = factor[step] - a * area + self.volatility * np.sqrt(dt) * increment
        return factor, integral

    def deflator(self, times: Floats, integral: Floats) -> Floats:
        """[time, scenario]."""
        drift = self.curve.log_discount(times) - self.integral_variance(times) / 2
        return np.exp(drift[:, None] - integral)

    def bond(self, times: Floats, term: float, factor: Floats) -> Floats:
        """Price [time, scenario] of 1 paid `term` years after each time."""
        variance = self.integral_variance
        forward = self.curve.log_discount(times + term) - self.curve.log_discount(times)
        convexity = (variance(term) - variance(times + term) + variance(times)) / 2
        return np.exp((forward + convexity)[:, None] - self.duration(term) * factor)
