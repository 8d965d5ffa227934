"""Least-squares Monte Carlo: a polynomial through noisy values."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.proxy.selection import Basis, select

_PATIENCE = 5
_POINTS_A_TERM = 10


@dataclass(frozen=True)
class Fit:
    polynomial: Polynomial
    criteria: Floats  # AIC after each term, control terms included
    control_terms: int
    term_limit: int
    residuals: Floats  # [point], net of the controls


def fit_proxy(
    domain: Domain,
    points: Floats,
    values: Floats,
    controls: Floats,
    max_degree: int,
    max_terms: int,
) -> Fit:
    """Fit `values` [point] at `points` [point, driver].

    `controls` [control, point] have mean zero at every point. They soak up noise as regressors,
    alone and times the drivers, and are dropped from the result. A first fit gives a model of the
    noise's variance, and the second is weighted by its inverse.
    """
    table, ones = domain.table(points, max(max_degree, 2)), np.ones(len(values))
    scales = np.sqrt(np.mean(controls**2, axis=1))
    plain = Basis(table[:, : max_degree + 1], controls[scales > 0] / scales[scales > 0, None], ones)
    limit = min(max_terms, max(len(values) // _POINTS_A_TERM, 1))

    first = select(plain, values, limit, patience=_PATIENCE)
    variances = _variances(table, values - first.coefficients @ plain.columns(first.terms))
    weighted = Basis(plain.table, plain.controls, variances**-0.5)
    final = select(weighted, values, limit, patience=_PATIENCE)

    kept = [index for index, term in enumerate(final.terms) if term.control is None]
    degrees = np.array([final.terms[index].degrees for index in kept], dtype=np.int64)
    return Fit(
        Polynomial(domain, degrees, final.coefficients[kept]),
        final.criteria,
        len(final.terms) - len(kept),
        limit,
        values - final.coefficients @ plain.columns(final.terms),
    )


def _variances(table: Floats, residuals: Floats) -> Floats:
    """Relative variances [point], log-quadratic in each driver, by a gamma regression."""
    squares, logs = residuals**2, np.zeros(len(residuals))
    design = np.vstack([np.ones(len(squares)), table[:, 1], table[:, 2]])
    if not squares.any() or len(squares) < _POINTS_A_TERM * len(design):
        return np.exp(logs)
    squares, inverse = squares / squares.mean(), np.linalg.pinv(design @ design.T)
    for _ in range(30):
        # The cap stops a single wild path from steering the weights.
        working = logs + np.minimum(squares / np.exp(logs) - 1, 20)
        logs = inverse @ (design @ working) @ design
    return np.exp(np.clip(logs - logs.mean(), -5, 5))
