"""The pseudo-random Brownian bridge that fills in the steps of each year."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ownfunds.core.arrays import Floats

Singles = NDArray[np.float32]


def quick_normals(rng: np.random.Generator, steps: int, count: int) -> Singles:
    """Standard normals [step, scenario] in single precision, for an even `count` of scenarios.

    The method is Box and Muller's, which vector instructions make three times as fast as NumPy's
    own normals. The draws reach 6.7 standard deviations.
    """
    bits = rng.bit_generator.random_raw(steps * count // 2).view(np.uint32)
    radii, angles = (pair := bits.astype(np.float32).reshape(2, -1))
    radii += 0.5
    radii *= 2.0**-32
    np.log(radii, out=radii)
    radii *= -2
    np.sqrt(radii, out=radii)
    angles *= 2 * np.pi * 2.0**-32
    cosines = np.cos(angles)
    np.sin(angles, out=angles)
    angles *= radii
    radii *= cosines
    return np.asarray(pair.reshape(steps, count))


def subdivide(annual: Floats, parts: int, rng: np.random.Generator) -> Floats:
    """Split yearly increments [factor, year, scenario] into steps [factor, step, scenario].

    Each year gets `parts` steps. Years and steps alike have unit variance, so a year's steps add up
    to sqrt(parts) times its increment.
    """
    factors, years, count = annual.shape
    fine = np.empty((factors, years * parts, count))
    for increments, result in zip(annual, fine, strict=True):
        _pin(quick_normals(rng, years * parts, count), increments, result)
    return fine


@njit(cache=True, nogil=True)
def _pin(free: Singles, annual: Floats, result: Floats) -> None:
    parts, gap = len(free) // len(annual), np.empty(annual.shape[1])
    for year in range(len(annual)):
        for j in range(len(gap)):
            gap[j] = annual[year, j] * np.sqrt(parts)
        for step in range(year * parts, (year + 1) * parts):
            for j in range(len(gap)):
                gap[j] -= free[step, j]
        for step in range(year * parts, (year + 1) * parts):
            for j in range(len(gap)):
                result[step, j] = free[step, j] + gap[j] * (1 / parts)
