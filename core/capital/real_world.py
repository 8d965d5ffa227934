"""The one-year real-world distribution of the risk drivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.rebase.drivers import Driver, base_point, shocks_at, within_meaning
from ownfunds.core.rng.correlation import correlate
from ownfunds.core.rng.sobol import sobol_normals


@dataclass(frozen=True)
class Normal:
    mean: float
    deviation: float

    @classmethod
    def through(cls, mean: float, quantile: float, value: float) -> "Normal":
        """The normal that reaches `value` at `quantile`."""
        return cls(mean, (value - mean) / float(ndtri(quantile)))

    def from_scores(self, scores: Floats) -> Floats:
        return self.mean + self.deviation * scores


@dataclass(frozen=True)
class RealWorld:
    """Marginals under a Gaussian copula."""

    drivers: Sequence[Driver]
    marginals: Mapping[str, Normal]
    correlations: Floats  # in the order of `marginals`
    implied: Mapping[str, float]  # bond-fund returns that follow the curve: the bond's term

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """[draw, driver]."""
        scores = correlate(self.correlations, sobol_normals(len(self.marginals), count, rng))
        pairs = zip(self.marginals.items(), scores, strict=True)
        return self._points({name: marginal.from_scores(row) for (name, marginal), row in pairs})

    def alone(self, draws: Floats, name: str) -> Floats:
        """The same draws with one risk moving, and whatever it implies."""
        return self._points({name: draws[:, self._column(name)]})

    def _points(self, moving: Mapping[str, Floats]) -> Floats:
        points = np.tile(base_point(self.drivers), (len(next(iter(moving.values()))), 1))
        for name, values in moving.items():
            points[:, self._column(name)] = values
        for name, term in self.implied.items():
            change = shocks_at(self.drivers, points).log_discount_change(np.array([term]))
            points[:, self._column(name)] = np.expm1(change[0])
        return within_meaning(self.drivers, points)

    def _column(self, name: str) -> int:
        return [driver.name for driver in self.drivers].index(name)
