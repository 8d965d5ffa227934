"""The model's own variances and covariances of log prices, from their exposure to each factor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.series import Series
from ownfunds.core.rng.grid import Grid

# By factor, [time, node]: the volatility, at each earlier node, of a log price at each time.
Exposure = dict[int, Floats]


@dataclass(frozen=True)
class Exposures:
    """The exposures of log prices at `times`, in years, to the market's factors.

    An exposure is a volatility through all earlier time. Integrating the product of two gives a
    covariance in the model, free of sampling error.
    """

    market: Market
    grid: Grid
    times: Floats  # on the grid

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        """Nodes [node] and weights [time, node]. Volatilities jump between steps, not in them."""
        nodes, weights = np.polynomial.legendre.leggauss(max(12 // self.grid.steps_per_year, 3))
        starts = self.grid.times[self.grid.times < self.times.max() - 1e-9]
        nodes = np.add.outer(starts, (nodes + 1) / 2 * self.grid.dt).ravel()
        return nodes, np.tile(weights / 2 * self.grid.dt, len(starts)) * (
            nodes < self.times[:, None]
        )

    def covariance(self, first: Exposure, second: Exposure) -> Floats:
        """The covariance [time] of the two log prices that have these exposures."""
        total = np.zeros(len(self.times))
        for row, left in first.items():
            weights = self.market.correlations[row]
            right = sum((weights[n] * values for n, values in second.items() if weights[n]), 0.0)
            total += np.sum(self._quadrature[1] * left * right, axis=1)
        return total

    def variance(self, exposure: Exposure) -> Floats:
        """The variance [time] of the log price that has this exposure."""
        return np.maximum(self.covariance(exposure, exposure), 0)

    def level(self, series: Series) -> Exposure:
        """The exposure of a series' log level, and so of the forward behind its options."""
        currency = self.market.currency if series.kind == "fx" else series.economy
        if series.kind == "fx":
            exposure = _sum(
                self._lognormal(series.economy, "fx"), self._bond(series.economy, "rates", 0)
            )
        elif series.kind == "real_zcb":
            return _sum(self._asset(series), self._bond(currency, "real", 0), -1)
        else:
            exposure = self._asset(series)
        return _sum(exposure, self._bond(currency, "rates", 0), -1)

    def deflated(self, series: Series) -> Exposure:
        """The exposure of the log price of the asset behind a series, in units of the numeraire."""
        market = self.market
        exposure = self._asset(series)
        if market.economies[series.economy].fx:
            exposure = _sum(exposure, self._lognormal(series.economy, "fx"))
        if market.numeraire:
            exposure = _sum(
                exposure, self._bond(market.currency, "rates", market.numeraire - self.times), -1
            )
        return exposure

    def _asset(self, series: Series) -> Exposure:
        """In its own currency."""
        if series.kind in ("cash", "fx"):
            return {}
        if series.kind == "index":
            return self._lognormal(series.economy, series.name)
        model = "real" if series.kind in ("cpi", "real_zcb") else "rates"
        return self._bond(series.economy, model, series.term)

    def _lognormal(self, currency: str, name: str) -> Exposure:
        model = self.market.economies[currency].lognormals[name]
        return {
            self.market.place(currency, name).start: model.volatility(self._quadrature[0])[None]
        }

    def _bond(self, currency: str, name: str, term: float | Floats) -> Exposure:
        model = self.market.economies[currency].rate_models[name]
        values = model.bond_exposure(self._quadrature[0], (self.times + term)[:, None])
        first = self.market.place(currency, name).start
        return {first + driver: values[..., driver] for driver in range(model.drivers)}


def _sum(first: Exposure, second: Exposure, sign: int = 1) -> Exposure:
    return first | {factor: first.get(factor, 0.0) + sign * part for factor, part in second.items()}
