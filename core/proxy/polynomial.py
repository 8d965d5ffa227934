"""A fitted proxy: a polynomial in Legendre terms of named drivers."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Flags, Floats, Ints
from ownfunds.core.proxy.legendre import legendre_table, to_unit

_BLOCK = 8192


@dataclass(frozen=True)
class Domain:
    """The drivers of a proxy. Arrays are [driver]."""

    names: tuple[str, ...]
    low: Floats
    high: Floats
    base: Floats

    def table(self, points: Floats, degree: int) -> Floats:
        return legendre_table(to_unit(points, self.low, self.high), degree)

    def outside(self, points: Floats) -> Flags:
        """[point, driver]: where a proxy would extrapolate."""
        return (points < self.low) | (points > self.high)


@dataclass(frozen=True)
class Polynomial:
    domain: Domain
    degrees: Ints  # [term, driver]
    coefficients: Floats  # [term]

    def __call__(self, points: Floats) -> Floats:
        """[point], from driver values [point, driver]."""
        values = np.zeros(len(points))
        for start in range(0, len(points), _BLOCK):
            block = slice(start, start + _BLOCK)
            table = self.domain.table(points[block], int(self.degrees.max()))
            for degrees, coefficient in zip(self.degrees, self.coefficients, strict=True):
                term = coefficient
                for driver in np.flatnonzero(degrees):
                    term = term * table[driver, degrees[driver]]
                values[block] += term
        return values

    @property
    def at_base(self) -> float:
        return float(self(self.domain.base[None])[0])
