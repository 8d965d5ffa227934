"""Randomised Sobol points."""

import warnings

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ownfunds.core.arrays import Floats

_BITS = 30


def sobol_uniforms(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """[point, dimension], scrambled, from the first point on, strictly inside (0, 1)."""
    engine = qmc.Sobol(dimensions, scramble=True, bits=_BITS, rng=rng)
    with warnings.catch_warnings():
        # Any count is unbiased; a power of two is only the most efficient.
        warnings.filterwarnings("ignore", "The balance properties", UserWarning)
        points: Floats = engine.random(count)
    return points + 2.0 ** -(_BITS + 1)


def sobol_normals(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """Standard normals [dimension, point]."""
    return ndtri(np.ascontiguousarray(sobol_uniforms(dimensions, count, rng).T))
