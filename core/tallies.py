"""Weighted means and correlations, gathered a block of scenarios at a time."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample


class Means:
    """Weighted means and their standard errors, gathered a block of scenarios at a time.

    Sums of squares lose precision far from zero, so pass deviations from what is expected.
    """

    def __init__(self) -> None:
        self._sums: Floats | float = 0.0
        self._weights = np.zeros(2)  # their sum, and that of the draws' squares

    def add(self, values: Floats, sample: Sample) -> None:
        """Take in one block's `values` [..., scenario], under that block's weights."""
        draws = sample.by_draw(values * sample.weights)
        weights = sample.by_draw(sample.weights)
        self._sums = self._sums + np.array([draws, draws * weights, draws**2]).sum(axis=-1)
        self._weights += weights.sum(), np.sum(weights**2)

    @property
    def mean(self) -> Floats:
        """The weighted mean [...] over all scenarios so far."""
        return np.asarray(np.asarray(self._sums)[0] / self._weights[0])

    @property
    def error_scale(self) -> float:
        """The standard error of the mean if each independent draw had unit variance."""
        return float(np.sqrt(self._weights[1]) / self._weights[0])

    @property
    def std_error(self) -> Floats:
        """The classical standard error [...] of `mean`. An antithetic pair is one draw."""
        _, cross, squares = np.asarray(self._sums)
        spread = squares - 2 * self.mean * cross + self.mean**2 * self._weights[1]
        return np.asarray(np.sqrt(np.maximum(spread, 0)) / self._weights[0])


class Correlations:
    """Weighted correlations between variables, gathered a block of scenarios at a time.

    They are pooled over independent repeats, such as time steps, each about its own mean.
    """

    def __init__(self) -> None:
        self._sums: Floats | float = 0.0
        self._products: Floats | float = 0.0
        self._weights = np.zeros(2)

    def add(self, values: Floats, sample: Sample) -> None:
        """Take in one block's `values` [repeat, variable, scenario], under that block's weights."""
        weighted = values * sample.weights
        self._sums = self._sums + weighted.sum(axis=2)
        self._products = self._products + np.sum(weighted @ values.swapaxes(1, 2), axis=0)
        self._weights += sample.weights.sum(), np.sum(sample.by_draw(sample.weights) ** 2)

    @property
    def draws(self) -> float:
        """The number of independent draws that the estimate is worth, less one for each repeat."""
        return float(len(np.asarray(self._sums)) * (self._weights[0] ** 2 / self._weights[1] - 1))

    @property
    def matrix(self) -> Floats:
        """The correlations [variable, variable] over all scenarios so far."""
        sums = np.asarray(self._sums)
        covariance = self._products - sums.T @ sums / self._weights[0]
        deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        return np.asarray(np.clip(covariance / np.outer(deviations, deviations), -1, 1))
