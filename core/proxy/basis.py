"""Regression terms: products of Legendre polynomials, alone or times one zero-mean control."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats

_BLOCK = 8192  # points whose columns are made together, so that they stay in the cache


class Term(NamedTuple):
    """One regression term: a Legendre polynomial's degree for each driver, and any control."""

    degrees: tuple[int, ...]  # by driver
    control: int | None = None

    def moved(self, driver: int, by: int) -> "Term":
        """The same term with one driver's degree raised by `by`, which may be negative."""
        d = self.degrees
        return Term((*d[:driver], d[driver] + by, *d[driver + 1 :]), self.control)

    def children(self, included: Collection["Term"], max_degree: int) -> Iterator["Term"]:
        """Yield the terms one degree higher, up to `max_degree`, whose parents are all included.

        A term's parents are those with one driver's degree lower by one.
        """
        for driver in range(len(self.degrees)) if sum(self.degrees) < max_degree else ():
            child = self.moved(driver, 1)
            if all(child.moved(d, -1) in included for d, k in enumerate(child.degrees) if k):
                yield child


@dataclass(frozen=True)
class Basis:
    """Regression columns on demand, already scaled by the square roots of the weights."""

    table: Floats  # [driver, degree, point]
    controls: Floats  # [control, point]
    root_weights: Floats  # [point]

    @property
    def max_degree(self) -> int:
        """The highest degree that the table holds, and the limit on a term's total degree."""
        return int(self.table.shape[1]) - 1

    def blocks(self, terms: Sequence[Term]) -> Iterator[tuple[slice, Floats]]:
        """Yield each stretch of points with its columns [term, point].

        The columns share one buffer, so they are valid only until the next stretch is taken.
        """
        factors = [self._factors(term) for term in terms]
        space = np.empty((len(terms), min(_BLOCK, len(self.root_weights))))
        for start in range(0, len(self.root_weights), _BLOCK):
            points = slice(start, start + _BLOCK)
            weights = self.root_weights[points]
            columns = space[:, : len(weights)]
            for column, (first, *others) in zip(columns, factors, strict=True):
                np.multiply(weights, first[points], out=column)
                for factor in others:
                    column *= factor[points]
            yield points, columns

    def columns(self, terms: Sequence[Term]) -> Floats:
        """The weighted values [term, point] of these terms at all points."""
        result = np.empty((len(terms), len(self.root_weights)))
        for points, columns in self.blocks(terms):
            result[:, points] = columns
        return result

    def combination(self, terms: Sequence[Term], coefficients: Floats) -> Floats:
        """The weighted values [point] of the sum of the terms times `coefficients` [term]."""
        return np.concatenate([coefficients @ columns for _, columns in self.blocks(terms)])

    def _factors(self, term: Term) -> list[Floats]:
        factors = [self.table[driver, k] for driver, k in enumerate(term.degrees) if k]
        if term.control is not None:
            factors.append(self.controls[term.control])
        return factors or [self.table[0, 0]]
