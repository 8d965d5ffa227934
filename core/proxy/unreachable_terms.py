"""Useful terms that forward selection cannot reach, because their parents are useless."""

from collections.abc import Collection
from itertools import combinations_with_replacement, product
from math import comb

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.basis import Basis, Term

_LOW_TERMS = 2500  # every term is tried up to the degree at which there are this many
_BATCH = 256
_DOUBT = 8  # on top of the largest score that chance would give


def unreachable_terms(
    basis: Basis, included: Collection[Term], residuals: Floats, penalty: float
) -> list[Term]:
    """The terms that clearly explain the weighted `residuals` [point], with missing ancestors.

    Each comes after its parents. A term must beat chance by `penalty` for every term that it brings
    in.
    """
    candidates = [term for term in _candidates(basis, included) if term not in included]
    overlaps, noise = np.zeros((2, len(candidates)))
    for start in range(0, len(candidates), _BATCH):
        batch = slice(start, start + _BATCH)
        for points, columns in basis.blocks(candidates[batch]):
            columns *= residuals[points]
            overlaps[batch] += columns.sum(axis=1)
            noise[batch] += np.einsum("ij,ij->i", columns, columns)
    # Squared t statistics, which hold even where the noise is uneven.
    scores = overlaps**2 / np.maximum(noise, 1e-300)
    chance = 2 * np.log(len(candidates) + 1) + _DOUBT
    wanted: dict[Term, None] = {}
    for index in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > chance)]:
        family = (Term(d) for d in product(*(range(k + 1) for k in candidates[index].degrees)))
        missing = [term for term in family if term not in included and term not in wanted]
        if scores[index] > chance + penalty * len(missing):
            wanted |= dict.fromkeys(missing)
    return list(wanted)


def _candidates(basis: Basis, included: Collection[Term]) -> list[Term]:
    """All terms of low degree, and all that have at least one parent in."""
    drivers = range(len(basis.table))
    top = max(d for d in range(basis.max_degree + 1) if comb(len(drivers) + d, d) <= _LOW_TERMS)
    choices = (c for d in range(top + 1) for c in combinations_with_replacement(drivers, d))
    low = {Term(tuple(map(choice.count, drivers))) for choice in choices}
    growing = (t for t in included if t.control is None and sum(t.degrees) < basis.max_degree)
    return sorted(low | {term.moved(driver, 1) for term in growing for driver in drivers})
