"""Randomised Sobol points."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, OwnfundsError

# Gives the next so many points [point, dimension], strictly inside (0, 1).
Points = Callable[[int], Floats]
BITS = 30
_CHECKED = 8


def scrambled_sobol(dimensions: int, start: int, rng: np.random.Generator) -> Points:
    """A source of Sobol points under SciPy's random scrambling, which skips the first `start`."""
    draw = _sobol(dimensions, start, rng)
    return lambda count: draw(count) + 2.0 ** -(BITS + 1)


def shifted_sobol(dimensions: int, start: int, rng: np.random.Generator) -> Points:
    """A source of Sobol points under a random digital shift, which skips the first `start`.

    The shift flips each coordinate's bits by a random mask.
    """
    draw = _sobol(dimensions, start, None)
    masks = rng.integers(1 << BITS, size=dimensions)
    return lambda count: (((draw(count) * (1 << BITS)).astype(np.int64) ^ masks) + 0.5) / 2**BITS


def _sobol(dimensions: int, start: int, scrambler: np.random.Generator | None) -> Points:
    from scipy.stats import qmc  # slow to import

    if dimensions > qmc.Sobol.MAXDIM:
        raise InputError(
            f"Factors and years make {dimensions:,} dimensions, and Sobol's sequence has "
            f"{qmc.Sobol.MAXDIM:,}. Use fewer of them, or another generator."
        )
    engine = qmc.Sobol(dimensions, scramble=scrambler is not None, bits=BITS, rng=scrambler)

    def draw(count: int) -> Floats:
        # Any count is unbiased; a power of two is only the most efficient.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return np.asarray(engine.random(count))

    # SciPy keeps a half-read table of direction numbers if its loading is interrupted.
    if (np.arange(_CHECKED) != np.sort(np.floor(draw(_CHECKED) * _CHECKED), axis=0).T).any():
        raise OwnfundsError("SciPy's Sobol table is damaged in this process. Start Python again.")
    engine.reset()
    if start:
        engine.fast_forward(start)
    return draw


def sobol_uniforms(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """The first `count` scrambled Sobol points [point, dimension], strictly inside (0, 1)."""
    return scrambled_sobol(dimensions, 0, rng)(count)


def sobol_normals(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """Standard normals [dimension, point] from the first `count` scrambled Sobol points."""
    return to_normals(sobol_uniforms(dimensions, count, rng))


def to_normals(points: Floats) -> Floats:
    """Standard normals [dimension, point] from uniform `points` [point, dimension]."""
    return np.asarray(ndtri(np.ascontiguousarray(points.T)))
