"""Rate models by name, fitted to at-the-money swaptions by least squares on normal volatilities."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, least_squares

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.gaussian import Gaussian
from ownfunds.core.esg.libor import Libor
from ownfunds.core.esg.parameters import PARAMETERS, ModelName
from ownfunds.core.esg.rates import RateModel
from ownfunds.core.esg.swaptions import Swaptions


def rate_model(name: str, curve: Curve, values: Mapping[str, float]) -> RateModel:
    if name == "lmm":
        return Libor(curve, **values)
    ends = ("", "2") if name == "g2++" else ("",)
    speeds, sizes = (tuple(values[k + n] for n in ends) for k in ("mean_reversion", "volatility"))
    return Gaussian(curve, speeds, sizes, values.get("correlation", 0.0))


def normal_quotes(curve: Curve, quotes: pd.DataFrame) -> tuple[Swaptions, Floats]:
    """The normal volatilities that give the same prices as the quotes, whatever their type."""
    expiries, tenors = quotes["expiry"].to_numpy(float), quotes["tenor"].to_numpy("int64")
    swaptions = Swaptions.at_the_money(curve, expiries, tenors)
    given, shifts, lognormal = (quotes[n].to_numpy() for n in ("volatility", "shift", "lognormal"))
    for n in np.flatnonzero(lognormal & (swaptions.strikes + shifts <= 0)):
        raise InputError(
            f"The {expiries[n]:g} x {tenors[n]} year swap rate is {swaptions.strikes[n]:.2%}, so a "
            f"lognormal quote with the shift {shifts[n]:.2%} has no price. Correct the shift."
        )
    converted = swaptions.normal_volatilities(swaptions.black_prices(given, shifts))
    return swaptions, np.where(lognormal, converted, given)


@dataclass(frozen=True)
class Calibration:
    parameters: dict[str, float]
    volatilities: Floats  # [quote], the model's own
    converged: bool
    on_bounds: list[str]  # parameters that a bound holds back


@dataclass(frozen=True)
class Search:
    model: ModelName
    held: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)  # tried beside the built-in starts
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def fit(
        self, curve: Curve, swaptions: Swaptions, quotes: Floats, weights: Floats
    ) -> Calibration:
        """`quotes` are normal volatilities; `weights` multiply their squared errors."""
        free = {n: p for n, p in PARAMETERS[self.model].items() if n not in self.held}
        low, high = np.array([self.bounds.get(n, p[:2]) for n, p in free.items()], dtype=float).T

        def values(x: Floats) -> dict[str, float]:
            return dict(zip(free, x.tolist(), strict=True)) | dict(self.held)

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
        best = min((descend(x, rough=True) for x in starts), key=lambda found: found.cost)
        best = descend(best.x, rough=False)
        ends = np.where(best.x - low < high - best.x, low, high)
        reached = np.abs(best.x - ends) < 1e-6 * (high - low)
        pairs = zip(free.items(), ends, reached, strict=True)
        held_back = [name for (name, p), end, at in pairs if at and end not in p.valid_ends]
        stuck = any(name not in self.bounds for name in held_back)
        return Calibration(
            values(best.x), volatilities(best.x), best.success and not stuck, held_back
        )
