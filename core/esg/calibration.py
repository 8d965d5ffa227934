"""Hull-White fitted to at-the-money normal swaption volatilities."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.hull_white import HullWhite
from ownfunds.core.esg.swaptions import Swaptions

_LOWER, _UPPER = np.array([1e-6, 0.0]), np.array([0.1, 1.0])  # volatility, mean reversion


@dataclass(frozen=True)
class Calibration:
    model: HullWhite
    volatilities: Floats  # [quote], the model's own
    converged: bool


def calibrate(
    curve: Curve,
    expiries: Floats,
    tenors: Ints,
    quotes: Floats,
    mean_reversion: float | None = None,
) -> Calibration:
    """Least squares on normal volatilities. A given mean reversion is held fixed."""
    swaptions = Swaptions.at_the_money(curve, expiries, tenors)
    free = 2 if mean_reversion is None else 1

    def model(x: Floats) -> HullWhite:
        speed = float(x[1]) if mean_reversion is None else mean_reversion
        return HullWhite(curve, speed, float(x[0]))

    def volatilities(x: Floats) -> Floats:
        return swaptions.normal_volatilities(swaptions.prices(model(x)))

    fit = least_squares(
        lambda x: 1e4 * (volatilities(x) - quotes),
        np.clip([quotes.mean(), 0.03], _LOWER, _UPPER)[:free],
        bounds=(_LOWER[:free], _UPPER[:free]),
        x_scale=np.array([0.001, 0.01])[:free],
        xtol=1e-12,
        ftol=1e-12,
    )
    # No mean reversion is a valid model; any other bound means that the quotes were not met.
    stuck = fit.active_mask[0] != 0 or np.any(fit.active_mask > 0)
    return Calibration(model(fit.x), volatilities(fit.x), bool(fit.success and not stuck))
