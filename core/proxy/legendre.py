"""Legendre polynomials on the drivers' ranges."""

import numpy as np
from numpy.polynomial.legendre import legvander

from ownfunds.core.arrays import Floats


def to_unit(points: Floats, low: Floats, high: Floats) -> Floats:
    """Map each range to [-1, 1]."""
    return (2 * points - (low + high)) / (high - low)


def legendre_table(unit: Floats, degree: int, linear_outside: bool = False) -> Floats:
    """The standard polynomials, P(1) = 1, as [driver, degree, point] from [point, driver].

    With `linear_outside` each one goes on along its tangent beyond -1 and 1, and cannot explode.
    """
    inside = np.clip(unit.T, -1, 1) if linear_outside else unit.T
    table: Floats = np.ascontiguousarray(legvander(inside, degree).transpose(0, 2, 1), dtype=float)
    for driver, beyond in enumerate(unit.T - inside):
        if beyond.any():
            k = np.arange(degree + 1)[:, None]
            table[driver] *= 1 + k * (k + 1) / 2 * np.abs(beyond)
    return table
