"""Weighted Monte Carlo means and their classical standard errors."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """How the scenarios of a set count: their weights, and whether they come in mirror pairs."""

    weights: Floats  # [scenario], summing to 1
    antithetic: bool = False

    @classmethod
    def equal(cls, count: int, antithetic: bool = False) -> "Sample":
        return cls(np.full(count, 1 / count), antithetic)

    @property
    def effective_count(self) -> float:
        """exp(entropy): the number of equal weights that would be as spread out."""
        used = self.weights[self.weights > 0]
        return float(np.exp(-np.sum(used * np.log(used))))

    @property
    def error_scale(self) -> float:
        """Standard error of the mean when each independent draw has unit variance."""
        return float(np.sqrt(np.sum(self.by_draw(self.weights) ** 2)))

    def mean(self, values: Floats) -> Floats:
        """Over the last axis."""
        return np.asarray(np.sum(values * self.weights, axis=-1))

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Covariance of the two means, as if the draws were independent."""
        a, b = (
            self.by_draw((values - self.mean(values)[..., None]) * self.weights)
            for values in (first, second)
        )
        draws = a.shape[-1]
        return np.asarray(np.sum(a * b, axis=-1) * draws / (draws - 1))

    def std_error(self, values: Floats) -> Floats:
        return np.sqrt(self.covariance(values, values))

    def by_draw(self, weighted: Floats) -> Floats:
        """An antithetic pair is one draw."""
        return weighted[..., 0::2] + weighted[..., 1::2] if self.antithetic else weighted
