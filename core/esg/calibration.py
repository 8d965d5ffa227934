"""Rate models by name, fitted to at-the-money swaptions by least squares on normal volatilities."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.gaussian import Gaussian
from ownfunds.core.esg.libor import Libor
from ownfunds.core.esg.parameters import PARAMETERS, ModelName
from ownfunds.core.esg.rates import RateModel
from ownfunds.core.esg.swaptions import Swaptions


def rate_model(name: str, curve: Curve, values: Mapping[str, float]) -> RateModel:
    """The model "hull-white", "g2++" or "lmm" on this curve, with these parameter values."""
    if name == "lmm":
        return Libor(curve, **values)
    ends = ("", "2") if name == "g2++" else ("",)
    speeds, sizes = (tuple(values[k + n] for n in ends) for k in ("mean_reversion", "volatility"))
    return Gaussian(curve, speeds, sizes, values.get("correlation", 0.0))


def normal_quotes(curve: Curve, quotes: pd.DataFrame) -> tuple[Swaptions, Floats]:
    """The quoted swaptions, and the normal volatilities [swaption] that give the quoted prices.

    `quotes` has the columns `expiry` and `tenor` (years), `volatility` and `shift` (decimals), and
    `lognormal`, which marks a shifted lognormal quote.
    """
    expiries, tenors = quotes["expiry"].to_numpy(float), quotes["tenor"].to_numpy("int64")
    swaptions = Swaptions.at_the_money(curve, expiries, tenors)
    quoted, shifts, lognormal = (quotes[n].to_numpy() for n in ("volatility", "shift", "lognormal"))
    for n in np.flatnonzero(lognormal & (swaptions.strikes + shifts <= 0)):
        raise InputError(
            f"The {expiries[n]:g} x {tenors[n]} year swap rate is {swaptions.strikes[n]:.2%}, so a "
            f"lognormal quote with the shift {shifts[n]:.2%} has no price. Correct the shift."
        )
    converted = swaptions.normal_volatilities(swaptions.black_prices(quoted, shifts))
    return swaptions, np.where(lognormal, converted, quoted)


@dataclass(frozen=True)
class Calibration:
    """A rate model's fitted and fixed parameters, and how the search for them ended."""

    parameters: dict[str, float]
    volatilities: Floats  # [swaption]: the fitted model's normal volatilities
    converged: bool
    on_bounds: list[str]  # parameters that a bound holds back


@dataclass(frozen=True)
class Search:
    """The settings of a calibration: the model, and its fixed values, starts and bounds by name."""

    model: ModelName
    fixed: Mapping[str, float] = field(default_factory=dict)  # parameters that are not fitted
    start: Mapping[str, float] = field(default_factory=dict)  # tried beside the built-in starts
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def fit(
        self, curve: Curve, swaptions: Swaptions, quotes: Floats, weights: Floats
    ) -> Calibration:
        """Fit the free parameters to `quotes` [swaption], which are decimal normal volatilities.

        `weights` [swaption] multiply the squared errors. Each start is tried with rough prices, and
        the best is refined with the full formula.
        """
        from scipy.optimize import OptimizeResult, least_squares  # slow to import

        free = {n: p for n, p in PARAMETERS[self.model].items() if n not in self.fixed}
        low, high = np.array([self.bounds.get(n, p[:2]) for n, p in free.items()], dtype=float).T

        def values(x: Floats) -> dict[str, float]:
            return dict(zip(free, x.tolist(), strict=True)) | dict(self.fixed)

        def volatilities(x: Floats, rough: bool = False) -> Floats:
            model = rate_model(self.model, curve, values(x))
            price = model.rough_swaption_prices if rough else model.swaption_prices
            return swaptions.normal_volatilities(price(swaptions))

        def descend(x: Floats, rough: bool) -> OptimizeResult:
            return least_squares(
                lambda x: 1e4 * np.sqrt(weights) * (volatilities(x, rough) - quotes),
                np.clip(x, low, high),
                bounds=(low, high),
                x_scale="jac",
                xtol=1e-12,
                ftol=1e-5 if rough else 1e-11,
                max_nfev=60 if rough else 400,
            )

        starts = np.array([p.starts for p in free.values()]).T
        if self.start:
            starts = np.vstack([[self.start.get(n, p.starts[0]) for n, p in free.items()], starts])
        best = min((descend(x, rough=True) for x in starts), key=lambda solution: solution.cost)
        best = descend(best.x, rough=False)
        ends = np.where(best.x - low < high - best.x, low, high)
        reached = np.abs(best.x - ends) < 1e-6 * (high - low)
        pairs = zip(free.items(), ends, reached, strict=True)
        held_back = [name for (name, p), end, at in pairs if at and end not in p.valid_ends]
        return Calibration(values(best.x), volatilities(best.x), best.success, held_back)
