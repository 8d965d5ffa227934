"""Legendre polynomials on the drivers' ranges."""

import numpy as np
from numpy.polynomial.legendre import legvander

from ownfunds.core.arrays import Floats


def to_unit(points: Floats, low: Floats, high: Floats) -> Floats:
    """Map `points` [point, driver] linearly, so that each driver's range becomes -1 to 1."""
    return (2 * points - (low + high)) / (high - low)


def legendre_table(unit: Floats, degree: int, linear_outside: bool = False) -> Floats:
    """The Legendre polynomials [driver, degree, point] at `unit` values [point, driver].

    Degrees run from 0 to `degree`, and P(1) = 1. With `linear_outside` each polynomial goes on
    along its tangent beyond -1 and 1, and cannot explode.
    """
    inside = np.clip(unit.T, -1, 1) if linear_outside else unit.T
    table: Floats = np.ascontiguousarray(legvander(inside, degree).transpose(0, 2, 1), dtype=float)
    for driver, beyond in enumerate(unit.T - inside):
        if beyond.any():
            k = np.arange(degree + 1)[:, None]
            table[driver] *= 1 + k * (k + 1) / 2 * np.abs(beyond)
    return table
