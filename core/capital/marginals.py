"""One driver's real-world distribution, as a function of standard normal scores."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ownfunds.core.arrays import Floats

Marginal = Callable[[Floats], Floats]


def normal(median: float, quantile: float, value: float) -> Marginal:
    """Reaches `value` at `quantile`, as do the next two."""
    scale = (value - median) / ndtri(quantile)
    return lambda scores: median + scale * scores


def lognormal(median: float, quantile: float, value: float, floor: float) -> Marginal:
    """The distance above `floor` is lognormal."""
    logs = normal(np.log(median - floor), quantile, np.log(value - floor))
    return lambda scores: floor + np.exp(logs(scores))


def student_t(median: float, quantile: float, value: float, freedom: float) -> Marginal:
    scale = (value - median) / stdtrit(freedom, quantile)
    # From the lower tail, where probabilities keep their precision.
    return lambda scores: median - scale * np.sign(scores) * stdtrit(freedom, ndtr(-np.abs(scores)))


def empirical(values: Floats) -> Marginal:
    """The observations, linearly interpolated. Nothing lies beyond the most extreme."""
    ordered = np.sort(values)
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return lambda scores: np.interp(ndtr(scores), levels, ordered)
