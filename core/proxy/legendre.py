"""Legendre polynomials on the drivers' ranges."""

import numpy as np
from numpy.polynomial.legendre import legvander

from ownfunds.core.arrays import Floats


def to_unit(points: Floats, low: Floats, high: Floats) -> Floats:
    """Map each range to [-1, 1]."""
    return (2 * points - (low + high)) / (high - low)


def legendre_table(unit: Floats, degree: int) -> Floats:
    """The standard polynomials, P(1) = 1, as [driver, degree, point] from [point, driver]."""
    return np.ascontiguousarray(legvander(unit.T, degree).transpose(0, 2, 1))
