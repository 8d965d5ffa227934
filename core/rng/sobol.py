"""Randomised Sobol points."""

import warnings

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import OwnfundsError

_BITS, _CHECKED = 30, 8
qmc.Sobol(1, scramble=False, bits=_BITS)  # loads the table now, and not in the middle of a step


def sobol_uniforms(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """[point, dimension], scrambled, from the first point on, strictly inside (0, 1)."""
    engine = qmc.Sobol(dimensions, scramble=True, bits=_BITS, rng=rng)
    with warnings.catch_warnings():
        # Any count is unbiased; a power of two is only the most efficient.
        warnings.filterwarnings("ignore", "The balance properties", UserWarning)
        points: Floats = engine.random(max(count, _CHECKED))
    # SciPy keeps a half-read table of direction numbers if its loading is interrupted.
    if (np.arange(_CHECKED) != np.sort(np.floor(points[:_CHECKED] * _CHECKED), axis=0).T).any():
        raise OwnfundsError("SciPy's Sobol table is damaged in this process. Start Python again.")
    return points[:count] + 2.0 ** -(_BITS + 1)


def sobol_normals(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """Standard normals [dimension, point]."""
    return ndtri(np.ascontiguousarray(sobol_uniforms(dimensions, count, rng).T))
