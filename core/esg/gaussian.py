"""Hull-White and G2++, exact at any step and continuous down to no mean reversion.

The short rate is a deterministic part that fits the curve plus one or two factors x, each with
dx = -a x dt + sigma dW and x(0) = 0.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.special import exprel

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.rates import LEVEL_TERM, Steps, level_first
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.rng.grid import Grid

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def _decay(speed: ArrayLike, time: ArrayLike) -> Floats:
    """(1 - exp(-speed time)) / speed."""
    return np.asarray(time * exprel(-np.multiply(speed, time)))


def _integral(time: Floats, *speeds: float) -> Floats:
    """Of the product of one or two decays, from 0 to `time`."""
    # The closed form cancels badly for small speeds, where quadrature is exact to rounding.
    nodes = time[..., None] * (_NODES + 1) / 2
    total = sum(speeds)
    near = time / 2 * np.sum(_WEIGHTS * np.prod([_decay(a, nodes) for a in speeds], axis=0), -1)
    if total * np.max(time) <= 1:
        return np.asarray(near)
    parts = time if len(speeds) == 1 else sum(_integral(time, a) for a in speeds)
    far = (parts - np.prod([_decay(a, time) for a in speeds], axis=0)) / total
    return np.where(total * time <= 1, near, far)


@dataclass(frozen=True)
class Gaussian:
    """Hull-White with one factor, or G2++ with two. It is a `RateModel`."""

    curve: Curve
    speeds: tuple[float, ...]  # of mean reversion
    volatilities: tuple[float, ...]  # absolute, a year
    correlation: float = 0.0  # between two factors
    # What every block of scenarios asks for again.
    _known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    formula_error = 0.0

    @property
    def drivers(self) -> int:
        """The number of independent Brownian motions, which is also the number of factors."""
        return len(self.speeds)

    @cached_property
    def loadings(self) -> Floats:
        """The volatility [factor, driver] that each factor takes from each Brownian motion.

        The motions are rotated so that the first alone moves the 10-year zero rate.
        """
        directions = np.array([[1, 0], [self.correlation, np.sqrt(1 - self.correlation**2)]])
        plain = np.array(self.volatilities)[:, None] * directions[: self.drivers, : self.drivers]
        return np.asarray(plain @ level_first(self.durations(LEVEL_TERM) @ plain))

    def durations(self, term: ArrayLike) -> Floats:
        """The fall [..., factor] in a bond's log price for a unit rise in each factor.

        `term` [...] is the bond's remaining term in years.
        """
        return _decay(self.speeds, np.asarray(term, dtype=float)[..., None])

    def factor_covariance(self, time: ArrayLike) -> Floats:
        """The covariance [..., factor, factor] of the factors at `time` [...] in years."""
        decays = _decay(np.add.outer(self.speeds, self.speeds), np.asarray(time)[..., None, None])
        return np.asarray(self.loadings @ self.loadings.T * decays)

    def integral_variance(self, time: ArrayLike) -> Floats:
        """The variance of the short rate's integral, and so of the log deflator, at `time`."""
        t = np.asarray(time, dtype=float)
        speeds = self.speeds
        covariances = np.ndenumerate(self.loadings @ self.loadings.T)
        return np.asarray(sum(c * _integral(t, speeds[i], speeds[j]) for (i, j), c in covariances))

    def bond_exposure(self, time: ArrayLike, maturity: ArrayLike) -> Floats:
        """The volatility [..., driver], at `time` of the log of the bond due at `maturity`."""
        return -self.durations(np.maximum(np.subtract(maturity, time), 0)) @ self.loadings

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        """The model's prices [swaption], for a notional of 1."""
        variances, axes = np.linalg.eigh(self.factor_covariance(swaptions.expiries))
        roots = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        return swaptions.gaussian_prices(self.durations(swaptions.years) @ roots)

    def rough_swaption_prices(self, swaptions: Swaptions) -> Floats:
        """Quick prices [swaption], as if each swap's value were linear in the factors."""
        slopes = (swaptions.payments * swaptions.forwards) @ self.durations(swaptions.years)
        variances = np.einsum(
            "si,sij,sj->s", slopes, self.factor_covariance(swaptions.expiries), slopes
        )
        return np.asarray(swaptions.discounts * np.sqrt(np.maximum(variances, 0) / (2 * np.pi)))

    def residual_shapes(self, dt: float, times: Floats) -> Floats:
        """The integrands [factor, driver, time] of the residuals, at `times` within a step.

        A factor's residual is the part of its integral over a step of `dt` years that the step's
        Brownian increments leave open.
        """
        centred = self.durations(dt - times) - self._mean_durations(dt)
        return np.asarray(self.loadings[:, :, None] * centred.T[:, None])

    def numeraire_tilt(self, grid: Grid, _shocks: Floats, maturity: int) -> tuple[Floats, Floats]:
        """The loadings of the change to the measure of the bond due at `maturity` years.

        They are [driver, step, 1] on the shocks, since no scenario differs, and [factor, step] on
        the residuals.
        """
        later = self.durations(maturity - grid.times[1:])
        lasting = 1 - np.array(self.speeds) * later
        on_shocks = (later + lasting * self._mean_durations(grid.dt)) @ self.loadings
        return -np.sqrt(grid.dt) * on_shocks.T[..., None], -lasting.T

    def evolve(self, grid: Grid, shocks: Floats, residuals: Floats, _last: float) -> "_Paths":
        """The exact paths of the factors and the deflator.

        `shocks` are [driver, step, scenario] and `residuals` [factor, step, scenario].
        """
        factors = np.empty((self.drivers, grid.steps + 1, shocks.shape[2]))
        logs = np.empty(factors.shape[1:])
        constants, falls = self._stepping(grid)
        _evolve(constants, falls, shocks, residuals, factors, logs)
        return _Paths(self, grid, factors, logs)

    def bond_terms(self, grid: Grid, term: float | Floats) -> Floats:
        """The coefficients [time, 3] of the log price of a bond with `term` years to go.

        They are the log price when the factors are 0, and the duration to each factor. With one
        factor, the second duration is 0.
        """
        key = (grid, np.asarray(term, dtype=float).tobytes())
        if key not in self._known:
            times = grid.times
            curve = self.curve
            variance = self.integral_variance
            table = self._known[key] = np.zeros((len(times), 3))
            table[:, 0] = curve.log_discount(times + term) - curve.log_discount(times)
            table[:, 0] += (variance(term) - variance(times + term) + variance(times)) / 2
            table[:, 1 : 1 + self.drivers] = self.durations(term)
        return np.asarray(self._known[key])

    def without_volatility(self) -> "Gaussian":
        """A copy with no volatility, whose rates follow today's forward rates."""
        return replace(self, volatilities=(0.0,) * self.drivers)

    def _stepping(self, grid: Grid) -> tuple[Floats, Floats]:
        """For `_evolve`: each factor's constants, and the log deflator's drift in each step."""
        if grid not in self._known:
            moves = np.sqrt(grid.dt) * self.loadings
            constants = np.zeros((self.drivers, 5))
            constants[:, : 3 + self.drivers] = np.c_[
                self.speeds, self.durations(grid.dt), self._mean_durations(grid.dt), moves
            ]
            drift = self.curve.log_discount(grid.times) - self.integral_variance(grid.times) / 2
            self._known[grid] = constants, np.diff(drift)
        return self._known[grid]

    def _mean_durations(self, dt: float) -> Floats:
        return np.array([_integral(np.asarray(dt), speed) / dt for speed in self.speeds])


@dataclass(frozen=True)
class _Paths:
    model: Gaussian
    grid: Grid
    factors: Floats  # [factor, time, scenario]
    log_deflator: Floats

    def log_bond(self, term: float | Floats, steps: Steps = slice(None)) -> Floats:
        terms = self.model.bond_terms(self.grid, term)[steps]
        return np.asarray(_log_bond(terms, self.factors[0, steps], self.factors[-1, steps]))


@njit(cache=True, nogil=True)
def _log_bond(terms: Floats, first: Floats, second: Floats) -> Floats:
    logs = np.empty(first.shape)
    for time in range(len(logs)):
        drift, one, two = terms[time, 0], terms[time, 1], terms[time, 2]
        for j in range(len(logs[time])):
            logs[time, j] = drift - one * first[time, j] - two * second[time, j]
    return logs


@njit(cache=True, nogil=True)
def _evolve(
    constants: Floats,
    falls: Floats,
    shocks: Floats,
    residuals: Floats,
    factors: Floats,
    logs: Floats,
) -> None:
    """Each factor and its integral over the step, jointly; `logs` are those of the deflator."""
    factors[:, 0], logs[0] = 0.0, 0.0
    for step, fall in enumerate(falls):
        total, first, second = logs[step + 1], shocks[0, step], shocks[-1, step]
        for j in range(len(total)):
            total[j] = logs[step, j] + fall
        for n in range(len(factors)):
            speed, carry, share = constants[n, 0], constants[n, 1], constants[n, 2]
            one, two = constants[n, 3], constants[n, 4]
            old, new, residual = factors[n, step], factors[n, step + 1], residuals[n, step]
            for j in range(len(total)):
                move = one * first[j] + two * second[j]
                area = carry * old[j] + share * move + residual[j]
                total[j] -= area
                new[j] = old[j] - speed * area + move
