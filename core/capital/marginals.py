"""One driver's real-world distribution, as a function of standard normal scores."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ownfunds.core.arrays import Floats

Marginal = Callable[[Floats], Floats]


def normal(median: float, quantile: float, value: float) -> Marginal:
    """The normal distribution with this median that reaches `value` at the level `quantile`."""
    scale = (value - median) / ndtri(quantile)
    return lambda scores: median + scale * scores


def lognormal(median: float, quantile: float, value: float, floor: float) -> Marginal:
    """The distribution whose distance above `floor` is lognormal.

    It has this median, and reaches `value` at the level `quantile`.
    """
    logs = normal(np.log(median - floor), quantile, np.log(value - floor))
    return lambda scores: floor + np.exp(logs(scores))


def student_t(median: float, quantile: float, value: float, freedom: float) -> Marginal:
    """Student's t with `freedom` degrees of freedom, shifted and scaled.

    It has this median, and reaches `value` at the level `quantile`.
    """
    scale = (value - median) / stdtrit(freedom, quantile)
    # From the lower tail, where probabilities keep their precision.
    return lambda scores: median - scale * np.sign(scores) * stdtrit(freedom, ndtr(-np.abs(scores)))


def empirical(values: Floats) -> Marginal:
    """The distribution of the observed `values`, interpolated linearly between them.

    Nothing lies beyond the most extreme observation.
    """
    ordered = np.sort(values)
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return lambda scores: np.interp(ndtr(scores), levels, ordered)
