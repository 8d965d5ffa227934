"""Fitting data from which no proxy can be had."""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats

_COLLINEAR = 1e-6  # variance, as a share of one driver's, along a combination of drivers


def constant(names: Sequence[str], points: Floats) -> list[str]:
    spans, sizes = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    return [name for name, flat in zip(names, spans <= 1e-12 * sizes, strict=True) if flat]


def collinear(names: Sequence[str], points: Floats) -> list[str]:
    """Drivers of which one is a linear function of the others. None may be constant."""
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(points, rowvar=False)))
    involved = np.linalg.norm(vectors[:, variances < _COLLINEAR], axis=1) > 0.01
    return [name for name, is_in in zip(names, involved, strict=True) if is_in]
