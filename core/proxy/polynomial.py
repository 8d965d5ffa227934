"""A fitted proxy: a polynomial in Legendre terms of named drivers, and its uncertainty."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ownfunds.core.arrays import Flags, Floats, Ints
from ownfunds.core.proxy.legendre import legendre_table, to_unit
from ownfunds.core.risk.drivers import Driver

_BLOCK = 8192


@dataclass(frozen=True)
class Domain:
    """A proxy's drivers, with their fitting ranges and base values. Arrays are [driver].

    With `linear_outside`, each polynomial goes on along its tangent outside the range.
    """

    names: tuple[str, ...]
    low: Floats
    high: Floats
    base: Floats
    linear_outside: bool = True

    @classmethod
    def of(cls, drivers: Sequence[Driver], linear_outside: bool = True) -> "Domain":
        """The domain of these risk drivers, in their order."""
        low, high, base = np.array([(d.low, d.high, d.base) for d in drivers]).T
        return cls(tuple(driver.name for driver in drivers), low, high, base, linear_outside)

    def table(self, points: Floats, degree: int) -> Floats:
        """The Legendre polynomials [driver, degree, point] at `points` [point, driver]."""
        return legendre_table(to_unit(points, self.low, self.high), degree, self.linear_outside)

    def outside(self, points: Floats) -> Flags:
        """Whether each value of `points` [point, driver] is outside its fitting range."""
        return (points < self.low) | (points > self.high)

    def line(self, driver: int, count: int) -> Floats:
        """Evenly spaced points [point, driver] across one driver's range, the others at base."""
        points = np.tile(self.base, (count, 1))
        points[:, driver] = np.linspace(self.low[driver], self.high[driver], count)
        return points


@dataclass(frozen=True)
class Polynomial:
    """A proxy: a sum of terms, each a coefficient times a Legendre polynomial in each driver."""

    domain: Domain
    degrees: Ints  # [term, driver]
    coefficients: Floats  # [term]
    spread: Floats | None = None  # [term, term]: a root of the coefficients' covariance

    def __call__(self, points: Floats) -> Floats:
        """The values [point] at `points` [point, driver]. No bit depends on the other points."""
        values = np.zeros(len(points))
        for start in range(0, len(points), _BLOCK):
            block = slice(start, start + _BLOCK)
            for term, coefficient in zip(
                self._terms(points[block]), self.coefficients, strict=True
            ):
                values[block] += coefficient * term
        return values

    @cached_property
    def at_base(self) -> float:
        """The proxy's value with every driver at its base."""
        return float(self(self.domain.base[None])[0])

    def terms(self, points: Floats) -> Floats:
        """Each term's value [point, term] at `points` [point, driver], before its coefficient."""
        return np.array(list(self._terms(points))).T

    def std_errors(self, points: Floats) -> Floats:
        """The fit's standard errors [point] at `points` [point, driver], or NaN if unknown."""
        blocks = np.array_split(points, -(-len(points) // _BLOCK))
        return np.concatenate([self.error_of(self.terms(block)) for block in blocks])

    def error_of(self, weights: Floats) -> Floats:
        """The standard error [...] of the coefficients' sum under `weights` [..., term].

        It is NaN if the proxy has no covariance.
        """
        if self.spread is None:
            return np.full(weights.shape[:-1], np.nan)
        return np.asarray(np.linalg.norm(weights @ self.spread, axis=-1))

    def _terms(self, points: Floats) -> Iterator[Floats]:
        table = self.domain.table(points, int(self.degrees.max()))
        for degrees in self.degrees.tolist():
            term, *others = [table[d, k] for d, k in enumerate(degrees) if k] or [table[0, 0]]
            for factor in others:
                term = term * factor
            yield term


@dataclass(frozen=True, kw_only=True)
class WithExactPart(Polynomial):
    """A polynomial, plus a function of the drivers that needs no proxy and has no error."""

    exact: Callable[[Floats], Floats]  # [point], of points [point, driver]

    def __call__(self, points: Floats) -> Floats:
        """The values [point] at `points` [point, driver]."""
        return super().__call__(points) + self.exact(points)
