"""Empirical-Bayes shrinkage: each coefficient is pulled to zero as far as terms like it are small.

A term's prior variance is log-linear in its degrees, and is learnt from all the terms together.
Selection alone keeps a weak term whole or not at all, and errs both ways.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.basis import Term

_ROUNDS = 3
_FREEDOM = 4  # of a Student t around the prior, so that a term unlike its peers can stay large
# That t's variance over its squared scale. Intervals use it, since the prior is itself an estimate.
TAIL_FACTOR = _FREEDOM / (_FREEDOM - 2)
_RIDGE = 0.5  # on the prior's own parameters
_VAGUE = 1e-9  # a precision that only keeps the matrix invertible, as a share of the data's


def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, by its Cholesky factor."""
    return np.asarray(cho_solve(cho_factor(matrix), np.eye(len(matrix))))


def prior_precisions(terms: Sequence[Term], gram: Floats, moments: Floats) -> Floats:
    """One over each coefficient's prior variance [term], learnt from the data.

    `gram` [term, term] and `moments` [term] are the two sides of the normal equations, scaled to
    noise of unit variance. Terms of degree 0 are hardly shrunk.
    """
    shrunk = np.array([sum(term.degrees) > 0 for term in terms])
    precisions = np.diag(gram) * np.where(shrunk, 0.1, _VAGUE)
    features = _features(terms)[shrunk]
    for _ in range(_ROUNDS if shrunk.any() else 0):
        covariance = inverse(gram + np.diag(precisions))
        variances = np.diag(covariance)
        # What the data alone say of each term, given the priors of the others.
        share = np.clip(1 - variances * precisions, 1e-9, 1)
        estimates, noise = (covariance @ moments / share)[shrunk], (variances / share)[shrunk]
        prior = _term_variances(_typical_variances(features, estimates, noise), estimates, noise)
        precisions[shrunk] = np.maximum(1 / prior, _VAGUE * np.diag(gram)[shrunk])
    return precisions


def _features(terms: Sequence[Term]) -> Floats:
    degrees = np.array([term.degrees for term in terms])
    total = degrees.sum(axis=1)
    controlled = np.array([term.control is not None for term in terms])
    shape = [(degrees > 0).sum(axis=1), (degrees > 1).sum(axis=1), np.log1p(total)]
    return np.column_stack(
        [np.ones(len(terms)), degrees, degrees > 0, *shape, controlled, controlled * total]
    )


def _typical_variances(features: Floats, estimates: Floats, noise: Floats) -> Floats:
    """Maximum likelihood for estimate ~ N(0, exp(features . theta) + noise), by Fisher scoring."""
    ridge = np.diag(np.append(1e-6, np.full(features.shape[1] - 1, _RIDGE)))
    unit = np.median(noise)  # so that the currency plays no part
    squares, noise = estimates**2 / unit, noise / unit
    start = np.log(np.maximum(squares, 0.1 * noise))
    theta = np.linalg.solve(features.T @ features + ridge, features.T @ start)
    for _ in range(40):
        typical = np.exp(np.clip(features @ theta, -30, 60))
        share = typical / (typical + noise)
        score = share * (np.minimum(squares / (typical + noise), 30) - 1)
        step = np.linalg.solve(
            (features.T * share**2) @ features + ridge, features.T @ score - ridge @ theta
        )
        theta += 0.7 * np.clip(step, -1, 1)
    return np.asarray(unit * np.exp(np.clip(features @ theta, -30, 60)))


def _term_variances(typical: Floats, estimates: Floats, noise: Floats) -> Floats:
    variances = typical + estimates**2 / (_FREEDOM + 1)
    for _ in range(8):
        share = variances / (variances + noise)
        variances = (_FREEDOM * typical + (share * estimates) ** 2 + share * noise) / (_FREEDOM + 1)
    return variances
