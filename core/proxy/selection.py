"""Forward selection of regression terms by an information criterion.

The orthogonal basis is held as each candidate's coordinates in it, so a step refits nothing. Inner
products are computed for several likely winners at once, since a matrix product is far faster than
its rows one by one; that changes the speed and never the choice.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.basis import Basis, Term
from ownfunds.core.proxy.unreachable_terms import unreachable_terms

_COLLINEAR = 1e-9  # share of a candidate's squared length that must be new
_EXACT = 1e-13  # share of the variance below which residuals are rounding
_BATCH = 24  # candidates whose inner products are computed together
_PATIENCE = 5  # terms that the search goes past a minimum of the criterion
# Control terms beyond these limits take time, and remove hardly any noise.
_MOST_CONTROLS = 150
_POINTS_A_CONTROL = 20


@dataclass(frozen=True)
class Selection:
    """The terms that forward selection kept, with their least-squares coefficients [term]."""

    terms: list[Term]  # in the order chosen
    coefficients: Floats
    criteria: Floats  # after each term


def select(
    basis: Basis, values: Floats, max_terms: int, penalty: float = 2.0, look_ahead: bool = False
) -> Selection:
    """Minimise n ln(RSS / n) + penalty (k + 1): AIC for a penalty of 2.

    A term is a candidate once all its parents are in, so a useless parent can hide a useful child:
    x y z is never reached if x y has no effect. With `look_ahead` the search goes a few terms past
    a minimum, then takes in any clearly useful term with its ancestors, and keeps the best model
    that it saw. `max_terms` does not count the terms with a control.
    """
    weights = basis.root_weights**2
    n = len(values)
    level = np.sum(weights * values) / np.sum(weights)  # taken out to spare the sums cancellation
    search = _Search(basis, (values - level) * basis.root_weights, max_terms)
    floor = max(_EXACT * search.rss, np.finfo(float).tiny)
    patience = _PATIENCE if look_ahead else 0
    criteria: list[float] = []
    forced = [search.terms[0]]
    searched_at = 0
    while len(criteria) - search.controls < max_terms and (not criteria or search.rss > floor):
        stalled = criteria and len(criteria) - 1 - np.argmin(criteria) > patience
        chosen = search.usable(forced.pop(0)) if forced else None if stalled else search.best()
        if chosen is not None:
            search.add(chosen)
            criteria.append(n * np.log(max(search.rss, floor) / n) + penalty * (len(criteria) + 2))
        elif look_ahead and np.argmin(criteria) >= searched_at:
            searched_at = len(criteria)
            forced = unreachable_terms(basis, search.included, search.residuals(), penalty)
        else:
            break
    kept = int(np.argmin(criteria)) + 1
    coefficients = search.coefficients(kept)
    coefficients[0] += level
    terms = [search.terms[index] for index in search.chosen[:kept]]
    return Selection(terms, coefficients, np.array(criteria[:kept]))


class _Search:
    """Arrays are by candidate, in the order in which they became eligible."""

    def __init__(self, basis: Basis, target: Floats, max_terms: int) -> None:
        self.basis, self.target = basis, target
        self.rss = float(target @ target)
        self.terms: list[Term] = []
        self.chosen: list[int] = []
        self.included: set[Term] = set()
        self.fitted: list[float] = []  # the target's coordinates
        self.controls = 0  # chosen terms that have one
        self.most_controls = (
            min(_MOST_CONTROLS, len(target) // _POINTS_A_CONTROL) if len(basis.controls) else 0
        )
        self.has_control = np.zeros(0, dtype=bool)
        self.coordinates = np.zeros(
            (max_terms + self.most_controls, 0)
        )  # [basis vector, candidate]
        self.lengths, self.left, self.overlap = np.zeros((3, 0))  # overlap: with the residual
        self.rows: dict[int, int] = {}  # candidates whose inner products are at hand
        self.row_columns: list[Floats] = []  # their columns, in batches [row, point]
        self.gram = np.zeros((0, 0))  # [row, candidate]
        constant = (0,) * len(basis.table)
        self._admit([Term(constant, control) for control in (None, *range(len(basis.controls)))])

    def best(self) -> int | None:
        gains = self._gains()
        return int(np.argmax(gains)) if gains.max() >= 0 else None

    def usable(self, term: Term) -> int | None:
        index = self.terms.index(term) if term in self.terms else None
        return index if index is not None and self._gains()[index] >= 0 else None

    def residuals(self) -> Floats:
        terms = [self.terms[index] for index in self.chosen]
        return self.target - self.basis.combination(terms, self.coefficients(len(terms)))

    def add(self, index: int) -> None:
        if index not in self.rows:
            ranked = np.argsort(-self._gains(), kind="stable")
            others = [int(i) for i in ranked if i not in self.rows and i != index]
            self._hold([index, *others[: _BATCH - 1]])
        k = len(self.chosen)
        length = np.sqrt(self.left[index])
        known = self.coordinates[:k]
        self.coordinates[k] = (self.gram[self.rows[index]] - known[:, index] @ known) / length
        self.fitted.append(self.overlap[index] / length)
        self.rss -= self.fitted[k] ** 2
        self.left = self.left - self.coordinates[k] ** 2
        self.left[index] = 0
        self.overlap = self.overlap - self.fitted[k] * self.coordinates[k]
        self.chosen.append(index)
        self.controls += int(self.has_control[index])
        self.included.add(self.terms[index])
        self._admit(list(self.terms[index].children(self.included, self.basis.max_degree)))

    def coefficients(self, count: int) -> Floats:
        upper = self.coordinates[:count, self.chosen[:count]]
        return np.asarray(solve_triangular(upper, self.fitted[:count]))

    def _gains(self) -> Floats:
        """The fall in RSS from each candidate; -1 where it is in, or adds no new direction."""
        usable = self.left > _COLLINEAR * self.lengths
        usable &= ~self.has_control | (self.controls < self.most_controls)
        return np.divide(self.overlap**2, self.left, out=np.full(len(usable), -1.0), where=usable)

    def _hold(self, indices: list[int]) -> None:
        columns = self.basis.columns([self.terms[index] for index in indices])
        products = sum(
            columns[:, points] @ block.T for points, block in self.basis.blocks(self.terms)
        )
        self.rows |= {index: row for row, index in enumerate(indices, start=len(self.rows))}
        self.row_columns.append(columns)
        self.gram = np.vstack([self.gram, products])

    def _admit(self, terms: list[Term]) -> None:
        if not terms:
            return
        columns = self.basis.columns(terms)
        k = len(self.chosen)
        products = np.vstack(
            [np.zeros((0, len(terms))), *(rows @ columns.T for rows in self.row_columns)]
        )
        coordinates = np.zeros((len(self.coordinates), len(terms)))
        if k:
            with_chosen = products[[self.rows[index] for index in self.chosen]]
            upper = self.coordinates[:k, self.chosen]
            coordinates[:k] = solve_triangular(upper, with_chosen, trans="T", check_finite=False)
        lengths = np.einsum("ij,ij->i", columns, columns)
        self.terms += terms
        self.has_control = np.append(self.has_control, [t.control is not None for t in terms])
        self.gram = np.hstack([self.gram, products])
        self.coordinates = np.hstack([self.coordinates, coordinates])
        self.lengths = np.append(self.lengths, lengths)
        self.left = np.append(self.left, lengths - np.sum(coordinates**2, axis=0))
        overlap = columns @ self.target - np.array(self.fitted) @ coordinates[:k]
        self.overlap = np.append(self.overlap, overlap)
