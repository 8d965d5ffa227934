"""What the generator needs from a model of interest rates.

A model is driven by independent Brownian motions. The first is the shock to the 10-year zero rate,
so that a correlation with it means the same whatever the calibration finds.
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.rng.grid import Grid

LEVEL_TERM = 10.0
Steps = slice | Ints


class RatePaths(Protocol):
    """One rate model's simulated paths, for a block of scenarios."""

    @property
    def log_deflator(self) -> Floats:
        """Minus the log of the cash account [time, scenario]."""
        ...

    def log_bond(self, term: float | Floats, steps: Steps = ...) -> Floats:
        """The log price [time, scenario] of a zero-coupon bond, at all times or at `steps`.

        `term` is the years to go: one number, or one for each time of the grid.
        """
        ...


class RateModel(Protocol):
    """An arbitrage-free model of nominal or real interest rates. Times are in years."""

    @property
    def curve(self) -> Curve:
        """Today's curve, which the model fits exactly."""
        ...

    @property
    def drivers(self) -> int:
        """The number of independent Brownian motions."""
        ...

    @property
    def formula_error(self) -> float:
        """How far its option formulas may be from the simulated model, as a share of the price."""
        ...

    def bond_exposure(self, time: ArrayLike, maturity: ArrayLike) -> Floats:
        """The volatility [..., driver], at `time` of the log of the bond due at `maturity`."""
        ...

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        """The model's prices [swaption], for a notional of 1."""
        ...

    def rough_swaption_prices(self, swaptions: Swaptions) -> Floats:
        """Prices [swaption] within a few percent, but fast, for a calibration's first search."""
        ...

    def residual_shapes(self, dt: float, times: Floats) -> Floats:
        """The integrands [residual, driver, time] of the residuals, at `times` within a step.

        A residual is a normal that an exact step of `dt` years needs beside the Brownian
        increments. It is the integral of its shape against the drivers.
        """
        ...

    def numeraire_tilt(self, grid: Grid, shocks: Floats, maturity: int) -> tuple[Floats, Floats]:
        """The change to the measure whose numeraire is the bond due at `maturity` years.

        Returns the loadings of its log density on the shocks, [driver, step, scenario], and on the
        residuals, [residual, step].
        """
        ...

    def evolve(self, grid: Grid, shocks: Floats, residuals: Floats, last: float) -> RatePaths:
        """The paths on the grid, which can price any bond that is due by `last` years.

        `shocks` [driver, step, scenario] have unit variance, and `residuals` are
        [residual, step, scenario].
        """
        ...

    def without_volatility(self) -> "RateModel":
        """A copy with no volatility, whose rates follow today's forward rates."""
        ...


def level_first(level: Floats) -> Floats:
    """The rotation [driver, driver] that takes the vector `level` to the first driver."""
    size = np.hypot.reduce(level)
    if len(level) == 1 or size == 0:
        return np.eye(len(level))
    cos, sin = level / size
    return np.array([[cos, -sin], [sin, cos]])
