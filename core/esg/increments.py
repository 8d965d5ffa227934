"""From independent normals to each model's shocks under its own economy's risk-neutral measure."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.economy import Market
from ownfunds.core.rng.correlation import lower_factor
from ownfunds.core.rng.generators import Noise
from ownfunds.core.rng.grid import Grid
from ownfunds.core.rng.mixing import mixed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class CorrelatedIncrements:
    """Correlates independent normals, and adds the drifts that the pricing measure asks for.

    A foreign economy's factors get the quanto drift. If a bond is the numeraire, its change of
    measure applies to all factors.
    """

    def __init__(self, market: Market, grid: Grid) -> None:
        self.market, self.grid = market, grid
        self.residual_places: dict[tuple[str, str], slice] = {}
        self._covariance = self._residual_covariance()
        deviations = np.sqrt(np.diag(self._covariance))
        scales = np.where(deviations > 0, deviations, 1)
        correlations = self._covariance / np.outer(scales, scales)
        self._residual_factor = deviations[:, None] * lower_factor(correlations)
        self._factor = lower_factor(market.correlations)
        self._quanto = self._quanto_drifts()

    @property
    def residuals(self) -> int:
        """The number of residuals in each step, over all rate models."""
        return len(self._residual_factor)

    def correlated(self, noise: Noise) -> tuple[Floats, Floats]:
        """The shocks [factor, step, scenario] and the residuals [residual, step, scenario].

        Shocks have unit variance. Residuals are in the unit of a rate's integral over the step.
        """
        market = self.market
        shocks = mixed(self._factor, noise.increments)
        for factor in np.flatnonzero(self._quanto.any(axis=0)):
            shocks[factor] += self._quanto[:, factor, None]
        residuals = mixed(self._residual_factor, noise.residuals)
        if market.numeraire:
            rate_factors = market.place(market.currency, "rates")
            rates = market.domestic.rates
            tilt, on_residuals = rates.numeraire_tilt(
                self.grid, shocks[rate_factors], market.numeraire
            )
            shocks += mixed(market.correlations[:, rate_factors], tilt)
            covariances = self._covariance[:, self.residual_places[market.currency, "rates"]]
            residuals += (covariances @ on_residuals)[..., None]
        return shocks, residuals

    def _quanto_drifts(self) -> Floats:
        """The drift [step, factor] of each foreign factor's shock under the domestic measure."""
        market = self.market
        drifts = np.zeros((self.grid.steps, len(market.factors)))
        for currency, economy in market.economies.items():
            if economy.fx:
                fx = market.place(currency, "fx").start
                foreign_factors = slice(market.place(currency, "rates").start, fx)
                sizes = economy.fx.deviations(self.grid)
                drifts[:, foreign_factors] = -np.outer(
                    sizes, market.correlations[fx, foreign_factors]
                )
        return drifts

    def _residual_covariance(self) -> Floats:
        market = self.market
        dt = self.grid.dt
        parts = []
        first = 0
        for currency, economy in market.economies.items():
            for name, model in economy.rate_models.items():
                model_shapes = model.residual_shapes(dt, dt * (_NODES + 1) / 2)
                parts.append(np.zeros((len(model_shapes), len(market.factors), len(_NODES))))
                parts[-1][:, market.place(currency, name)] = model_shapes
                self.residual_places[currency, name] = slice(
                    first, first := first + len(model_shapes)
                )
        shapes = np.concatenate(parts)
        weighted = market.correlations @ shapes * (_WEIGHTS * dt / 2)
        return np.asarray(np.einsum("ifn,jfn->ij", shapes, weighted))
