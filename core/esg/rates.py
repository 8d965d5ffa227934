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
    @property
    def log_deflator(self) -> Floats:
        """[time, scenario]: minus the log of the cash account."""
        ...

    def log_bond(self, term: float | Floats, steps: Steps = ...) -> Floats:
        """[time, scenario], for one remaining term or one at each time."""
        ...


class RateModel(Protocol):
    @property
    def curve(self) -> Curve: ...

    @property
    def drivers(self) -> int: ...

    @property
    def formula_error(self) -> float:
        """How far its option formulas may be from the simulated model, as a share of the price."""
        ...

    def bond_exposure(self, time: ArrayLike, maturity: ArrayLike) -> Floats:
        """[..., driver]: the volatility of a zero-coupon bond's log price."""
        ...

    def swaption_prices(self, swaptions: Swaptions) -> Floats: ...

    def rough_swaption_prices(self, swaptions: Swaptions) -> Floats:
        """Within a few percent, and as fast as may be."""
        ...

    def residual_shapes(self, dt: float, times: Floats) -> Floats:
        """[residual, driver, time]: within a step, each residual is an integral of these."""
        ...

    def numeraire_tilt(self, grid: Grid, shocks: Floats, maturity: int) -> tuple[Floats, Floats]:
        """The log density of that bond's measure, as loadings on the shocks and the residuals.

        They are [driver, step, scenario] and [residual, step].
        """
        ...

    def evolve(self, grid: Grid, shocks: Floats, residuals: Floats, last: float) -> RatePaths:
        """From unit-variance shocks [driver, step, scenario], for bonds that mature by `last`."""
        ...

    def without_volatility(self) -> "RateModel": ...


def level_first(level: Floats) -> Floats:
    """The rotation [driver, driver] that takes the vector `level` to the first driver."""
    size = np.hypot.reduce(level)
    if len(level) == 1 or size == 0:
        return np.eye(len(level))
    cos, sin = level / size
    return np.array([[cos, -sin], [sin, cos]])
