"""Weighted Monte Carlo means and their classical standard errors."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """The weights of a set's scenarios, and whether the scenarios come in antithetic pairs.

    In an antithetic sample, scenarios 2k and 2k + 1 mirror each other and count as one draw.
    """

    weights: Floats  # [scenario], summing to 1
    antithetic: bool = False

    @classmethod
    def equal(cls, count: int, antithetic: bool = False) -> "Sample":
        """A sample of `count` equally weighted scenarios."""
        return cls(np.full(count, 1 / count), antithetic)

    @property
    def effective_count(self) -> float:
        """The effective number of scenarios, exp(entropy): with equal weights, their count."""
        used = self.weights[self.weights > 0]
        return float(np.exp(-np.sum(used * np.log(used))))

    @property
    def error_scale(self) -> float:
        """The standard error of the mean if each independent draw had unit variance."""
        return float(np.sqrt(np.sum(self.by_draw(self.weights) ** 2)))

    def mean(self, values: Floats) -> Floats:
        """The weighted mean [...] of `values` [..., scenario]."""
        return np.asarray(np.sum(values * self.weights, axis=-1))

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """The covariance [...] of the means of two arrays [..., scenario].

        The draws are taken to be independent, which overstates the error of quasi-random ones.
        """
        a, b = (
            self.by_draw((values - self.mean(values)[..., None]) * self.weights)
            for values in (first, second)
        )
        draws = a.shape[-1]
        return np.asarray(np.sum(a * b, axis=-1) * draws / (draws - 1))

    def std_error(self, values: Floats) -> Floats:
        """The classical standard error [...] of the mean of `values` [..., scenario]."""
        return np.sqrt(self.covariance(values, values))

    def by_draw(self, weighted: Floats) -> Floats:
        """Turn `weighted` [..., scenario] into [..., draw] by adding up each antithetic pair."""
        return weighted[..., 0::2] + weighted[..., 1::2] if self.antithetic else weighted
