"""Brownian bridges: paths built from their coarse shape down."""

from bisect import bisect
from functools import cache

import numpy as np

from ownfunds.core.arrays import Floats

# Discounting and decrements shrink a life book's flows by some 7.5% a year, and variances by twice
# that. Plain bisection would spend the best coordinates on years that hardly matter.
_VARIANCE_DECAY = 0.15


@cache
def bridge_order(years: int) -> tuple[int, ...]:
    """Each year in turn is the one that settles most of the path's remaining weighted variance."""
    times = np.arange(1.0, years + 1)
    weights, covariance = np.exp(-_VARIANCE_DECAY * times), np.minimum.outer(times, times)
    order, open_years = [], list(range(years))
    while open_years:
        columns, variances = covariance[:, open_years], covariance[open_years, open_years]
        best = open_years.pop(np.argmax(np.sum(weights[:, None] * columns**2, axis=0) / variances))
        covariance = (
            covariance - np.outer(covariance[best], covariance[best]) / covariance[best, best]
        )
        covariance[np.abs(covariance) < 1e-9] = 0
        order.append(best + 1)
    return tuple(order)


def bridge_increments(normals: Floats) -> Floats:
    """Unit-variance increments [year, ...] from normals [rank, ...], in `bridge_order`."""
    path, known = np.zeros((len(normals) + 1, *normals.shape[1:])), [0]
    for year, normal in zip(bridge_order(len(normals)), normals, strict=True):
        place = bisect(known, year)
        left = known[place - 1]
        if place == len(known):
            path[year] = path[left] + np.sqrt(year - left) * normal
        else:
            right = known[place]
            share = (year - left) / (right - left)
            spread = np.sqrt(share * (right - year))
            path[year] = (1 - share) * path[left] + share * path[right] + spread * normal
        known.insert(place, year)
    return np.diff(path, axis=0)


def subdivide(annual: Floats, parts: int, rng: np.random.Generator) -> Floats:
    """Split each unit-variance increment [year, ...] into `parts` pseudo-random ones.

    Each part has unit variance, and a year's parts sum to sqrt(parts) times its increment.
    """
    fine = rng.standard_normal((len(annual), parts, *annual.shape[1:]))
    fine += annual[:, None] / np.sqrt(parts) - fine.mean(axis=1, keepdims=True)
    return fine.reshape(-1, *annual.shape[1:])
