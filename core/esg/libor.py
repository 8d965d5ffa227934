"""A shifted two-factor LIBOR market model on annual forward rates.

Each forward plus the shift is lognormal. With m whole years to go until it is fixed, its volatility
is volatility + (short_excess + hump m) exp(-decay m), in a direction that turns by up to
`decorrelation` radians with m. Between the annual dates, deflated bond prices are interpolated
linearly, which leaves no arbitrage.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.libor_kernel import evolve_forwards
from ownfunds.core.esg.rates import LEVEL_TERM, Steps, level_first
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.rng.grid import Grid

_TURN_YEARS = 10.0


@dataclass(frozen=True)
class Libor:
    """The shifted LIBOR market model. It is a `RateModel`, and its parameters are decimals."""

    curve: Curve
    shift: float
    volatility: float
    short_excess: float = 0.0
    hump: float = 0.0
    decay: float = 0.0
    decorrelation: float = 0.0
    drivers = 2
    formula_error = 0.03  # the formulas freeze the forwards at today's

    def forwards(self, count: int) -> Floats:
        """Today's annually compounded forward rates [year] for the first `count` years."""
        rates = np.expm1(-np.diff(self.curve.log_discount(np.arange(count + 1))))
        if rates.min() + self.shift <= 0:
            raise InputError(
                f"The forward rate of year {rates.argmin() + 1} is {rates.min():.2%}, which the "
                f"shift of {self.shift:.2%} leaves negative. Raise `rates.shift`."
            )
        return np.asarray(rates)

    def volatilities(self, count: int) -> Floats:
        """The lognormal volatilities [years to go, driver] of a shifted forward rate.

        Years to go run from 0, when the rate is fixed and has no volatility, to `count` - 1.
        """
        years = np.arange(max(count, int(LEVEL_TERM)))
        sizes = self.volatility + (self.short_excess + self.hump * years) * np.exp(
            -self.decay * years
        )
        angles = -self.decorrelation * np.expm1(-years / _TURN_YEARS)
        plain = np.where(years, np.abs(sizes), 0)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
        level = self._weights(int(LEVEL_TERM)) @ plain[: int(LEVEL_TERM)]
        return np.asarray(plain @ level_first(level))[:count]

    def bond_exposure(self, time: ArrayLike, maturity: ArrayLike) -> Floats:
        """The volatility [..., driver], at `time` of the log of the bond due at `maturity`.

        It is approximate, since the forward rates are frozen at today's.
        """
        year = np.floor(time).astype(int)
        due = np.asarray(maturity, dtype=float)
        before, _, late = self.neighbours(due)
        table = self._exposures(year.max() + 1, before.max() + 2)
        early, later = table[year, before], table[year, before + 1]
        return np.asarray(early + late[..., None] * (later - early))

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        """Black's prices [swaption], with each swap rate's sensitivities frozen at today's."""
        expiries = swaptions.expiries
        count = len(swaptions.expiries)
        before, _, late = self.neighbours(expiries[:, None] + np.append(0, swaptions.years))
        values = np.c_[np.ones(count), -swaptions.payments * swaptions.forwards]
        dates = np.zeros((count, before.max() + 2))
        rows = np.arange(count)[:, None]
        dates[rows, before] += values * (1 - late)
        dates[rows, before + 1] += values * late
        table = self._exposures(ceil(expiries.max()), dates.shape[1])
        squares = np.sum((dates @ table) ** 2, axis=2).T  # [swaption, year]
        variances = np.sum(squares * np.clip(expiries[:, None] - range(len(table)), 0, 1), axis=1)
        normal = np.sqrt(variances / expiries) * swaptions.discounts / swaptions.annuities
        return swaptions.black_prices(normal / (swaptions.strikes + self.shift), self.shift)

    rough_swaption_prices = swaption_prices

    def neighbours(self, dates: Floats) -> tuple[Ints, Floats, Floats]:
        """Where `dates`, in years, lie between the annual dates, for interpolation.

        Returns the annual date at or before each, the part of a year since then, and the share of
        today's interpolated bond price that comes from the next annual date.
        """
        before = np.floor(dates + 1e-9).astype(np.int64)
        part = np.maximum(dates - before, 0)
        late = part * self.curve.discount(before + 1)
        return before, part, late / (late + (1 - part) * self.curve.discount(before))

    def residual_shapes(self, _dt: float, times: Floats) -> Floats:
        """An empty array [0, driver, time], since this model has no residuals."""
        return np.zeros((0, self.drivers, len(times)))

    def numeraire_tilt(self, grid: Grid, shocks: Floats, maturity: int) -> tuple[Floats, Floats]:
        """The loadings of the change to the measure of the bond due at `maturity` years.

        They are [driver, step, scenario] on the shocks. Those on the residuals are empty.
        """
        return self._evolved(grid, shocks, maturity, maturity)[1], np.zeros((0, grid.steps))

    def evolve(self, grid: Grid, shocks: Floats, _residuals: Floats, last: float) -> "_Paths":
        """The paths under `shocks` [driver, step, scenario], for bonds due by `last` years."""
        return _Paths(self, grid, self._evolved(grid, shocks, int(last) + 2, 0)[0])

    def without_volatility(self) -> "Libor":
        """A copy with no volatility, whose forward rates stay at today's."""
        return replace(self, volatility=0.0, short_excess=0.0, hump=0.0)

    def _evolved(self, grid: Grid, shocks: Floats, count: int, bond: int) -> tuple[Floats, Floats]:
        deflated = np.empty((grid.steps + 1, count + 1 if not bond else 0, shocks.shape[2]))
        draws = np.ascontiguousarray(shocks.swapaxes(0, 1))
        tilt = np.zeros(draws.shape)
        shifted = self.forwards(count) + self.shift
        moves = np.sqrt(grid.dt) * self.volatilities(count)
        evolve_forwards(
            shifted, self.shift, moves, grid.steps_per_year, bond, draws, deflated, tilt
        )
        return deflated, tilt.swapaxes(0, 1)

    def _weights(self, count: int) -> Floats:
        forwards = self.forwards(count)
        return (forwards + self.shift) / (1 + forwards)

    def _exposures(self, years: int, dates: int) -> Floats:
        """[year, annual date, driver]: of the bond that matures then."""
        to_go = np.maximum(np.arange(dates) - np.arange(years)[:, None], 0)
        steps = self._weights(dates)[:, None] * self.volatilities(dates)[to_go]
        return np.asarray(steps - np.cumsum(steps, axis=1))


@dataclass(frozen=True)
class _Paths:
    model: Libor
    grid: Grid
    deflated: Floats  # [time, annual date, scenario]: a bond's price over the cash account

    @property
    def log_deflator(self) -> Floats:
        return self._log_deflated(0.0, slice(None))

    def log_bond(self, term: float | Floats, steps: Steps = slice(None)) -> Floats:
        return self._log_deflated(term, steps) - self._log_deflated(0.0, steps)

    def _log_deflated(self, term: float | Floats, steps: Steps) -> Floats:
        curve = self.model.curve
        dates = (self.grid.times + term)[steps]
        rows = np.arange(self.grid.steps + 1)[steps]
        before, part, _ = self.model.neighbours(dates)
        today = (1 - part) * curve.discount(before) + part * curve.discount(before + 1)
        early, late = self.deflated[rows, before], self.deflated[rows, before + 1]
        between = early + part[:, None] * (late - early)
        return np.asarray(np.log(between * (curve.discount(dates) / today)[:, None]))
