"""Least-squares Monte Carlo: a polynomial through noisy values."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.proxy.basis import Basis, Term
from ownfunds.core.proxy.jackknife import jackknife_covariance
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.proxy.screening import MOST_BIAS, control_biases
from ownfunds.core.proxy.selection import Selection, select
from ownfunds.core.proxy.shrinkage import TAIL_FACTOR, inverse, prior_precisions

POINTS_A_TERM = 10
_NEGLIGIBLE = 1e-4  # a pattern in residuals this small, against the values' spread, is no fault
_WORST_SHRINKAGE = 4  # times the selection's residual variance
_NOISELESS = 1e-6  # residuals this small, against the values' spread, leave nothing to shrink


@dataclass(frozen=True)
class Method:
    """How a proxy is fitted.

    Terms are selected by the information `criterion`, within the limits on their total degree and
    their number. `weighted` refits with less weight on noisy points. `shrinkage` pulls weak
    coefficients towards zero.
    """

    criterion: Literal["aic", "bic"] = "aic"
    max_degree: int = 8
    max_terms: int = 1000
    weighted: bool = True
    shrinkage: bool = True


@dataclass(frozen=True)
class Anchor:
    """An accurate value at the base, from the scenarios that the fitting data was drawn from."""

    value: float
    std_error: float  # which the whole proxy then shares


@dataclass(frozen=True)
class Fit:
    """A fitted proxy, with the record of its selection and its residuals."""

    polynomial: Polynomial
    criteria: Floats  # after each selected term, control terms included
    control_terms: int
    term_limit: int | None  # None where the residuals are negligible, so no more terms could help
    residuals: Floats  # [point], net of the controls
    standardised: Floats  # [point]: over the variance model's deviation


def fit_proxy(
    domain: Domain,
    points: Floats,
    values: Floats,
    controls: Floats,
    method: Method,
    anchor: Anchor | None = None,
) -> Fit:
    """Fit `values` [point] at `points` [point, driver].

    `controls` [control, point] have mean zero at every point. They soak up noise as regressors,
    alone and times the drivers, and are dropped from the result. A first fit gives a model of the
    noise's variance, and the second is weighted by its inverse.
    """
    table = domain.table(points, max(method.max_degree, 2))
    # Without volatility a control is only rounding, which can follow the drivers.
    controls = controls[controls.any(axis=1) & (control_biases(points, controls) <= MOST_BIAS)]
    unit_controls = controls / np.sqrt(np.mean(controls**2, axis=1))[:, None]
    basis = Basis(table[:, : method.max_degree + 1], unit_controls, np.ones(len(values)))
    limit = min(method.max_terms, max(len(values) // POINTS_A_TERM, 1))
    penalty = 2.0 if method.criterion == "aic" else float(np.log(len(values)))

    chosen = select(basis, values, limit, penalty, look_ahead=True)
    residuals = values - basis.combination(chosen.terms, chosen.coefficients)
    noisy = bool(residuals.std() > _NOISELESS * values.std() > 0)
    if method.weighted and noisy:
        basis = replace(basis, root_weights=_variances(table, residuals) ** -0.5)
        chosen = select(basis, values, limit, penalty, look_ahead=True)
    estimate = _estimate(basis, values, chosen, limit if method.shrinkage and noisy else None)
    return Fit(
        _polynomial(domain, estimate, anchor),
        chosen.criteria,
        sum(term.control is not None for term in chosen.terms),
        limit if residuals.std() > _NEGLIGIBLE * values.std() else None,
        estimate.residuals / basis.root_weights,
        estimate.residuals / (max(estimate.residuals.std(), _NEGLIGIBLE * values.std()) or 1.0),
    )


def _variances(table: Floats, residuals: Floats) -> Floats:
    """Relative variances [point], log-quadratic in each driver, by a gamma regression."""
    squares = residuals**2 / np.mean(residuals**2)
    logs = np.zeros(len(residuals))
    design = np.vstack([np.ones(len(squares)), table[:, 1], table[:, 2]])
    if len(squares) < POINTS_A_TERM * len(design):
        return np.exp(logs)
    solver = np.linalg.pinv(design @ design.T, hermitian=True, rtol=1e-10)
    for _ in range(30):
        # The cap stops a single wild path from steering the weights.
        working = logs + np.minimum(squares / np.exp(logs) - 1, 20)
        logs = np.clip(solver @ (design @ working) @ design, -30, 30)
    return np.exp(np.clip(logs - logs.mean(), -5, 5))


@dataclass(frozen=True)
class _Estimate:
    terms: list[Term]
    coefficients: Floats
    inverse: Floats  # of the normal matrix
    covariance: Floats
    residuals: Floats  # weighted


def _estimate(
    basis: Basis, values: Floats, chosen: Selection, shrink_up_to: int | None
) -> _Estimate:
    """The selection as it is, or shrunk together with the candidates that it left out."""
    terms = chosen.terms
    target = values * basis.root_weights
    coefficients = chosen.coefficients
    residuals = target - basis.combination(terms, chosen.coefficients)
    noise = float(residuals @ residuals) / max(len(values) - len(terms), 1)
    if shrink_up_to:
        room = shrink_up_to - sum(term.control is None for term in terms)
        first = _left_out(terms, basis.max_degree)
        # Some of their children too: they add little to the fit, but the intervals need them.
        second = _left_out(terms + first, basis.max_degree)[: shrink_up_to - room]
        terms = terms + (first + second)[:room]
    # The level is not shrunk, and would only cost the sums their precision.
    centred = target - coefficients[0] * basis.root_weights
    gram, moments = np.zeros((len(terms), len(terms))), np.zeros(len(terms))
    for points, columns in basis.blocks(terms):
        gram += columns @ columns.T
        moments += columns @ centred[points]
    kept = _distinct(gram, len(chosen.terms))
    terms, gram, moments = [terms[n] for n in kept], gram[np.ix_(kept, kept)], moments[kept]
    prior = (
        noise * prior_precisions(terms, gram / noise, moments / noise)
        if shrink_up_to
        else 0 * moments
    )
    solver = inverse(gram + np.diag(prior))
    if shrink_up_to:
        coefficients = solver @ moments + coefficients[0] * (np.arange(len(terms)) == 0)
        residuals = target - basis.combination(terms, coefficients)
        # Nearly collinear terms can mislead the prior, so that it shrinks away what the data show.
        if np.mean(residuals**2) > _WORST_SHRINKAGE * noise:
            return _estimate(basis, values, chosen, None)
    # Shrinkage trades noise for a bias, which the prior measures and the jackknife cannot see.
    prior = prior / TAIL_FACTOR
    wide = inverse(gram + np.diag(prior))
    covariance = jackknife_covariance(basis, terms, wide, residuals) + noise * (wide * prior) @ wide
    return _Estimate(terms, coefficients, solver, covariance, residuals)


def _distinct(gram: Floats, selected: int) -> Ints:
    """The selected terms, and those later ones that the points can tell from them."""
    across = gram[:selected, selected:]
    explained = np.sum(across * (inverse(gram[:selected, :selected]) @ across), axis=0)
    new = np.diag(gram)[selected:] - explained > 1e-8 * gram[0, 0]
    return np.append(np.arange(selected), selected + np.flatnonzero(new))


def _left_out(terms: list[Term], max_degree: int) -> list[Term]:
    """Candidates without a control, lowest degree first."""
    included = set(terms)
    children = (c for t in terms if t.control is None for c in t.children(included, max_degree))
    return sorted(
        (c for c in dict.fromkeys(children) if c not in included), key=lambda c: sum(c.degrees)
    )


def _polynomial(domain: Domain, estimate: _Estimate, anchor: Anchor | None) -> Polynomial:
    kept = np.flatnonzero([term.control is None for term in estimate.terms])
    degrees = np.array([estimate.terms[index].degrees for index in kept], dtype=np.int64)
    free = Polynomial(domain, degrees, estimate.coefficients[kept])
    coefficients = free.coefficients
    covariance = estimate.covariance[np.ix_(kept, kept)]
    if anchor:
        # Least squares under the constraint: each coefficient gives way as far as it is uncertain.
        at_base = free.terms(domain.base[None])[0]
        gain = estimate.inverse[np.ix_(kept, kept)] @ at_base
        gain /= at_base @ gain
        coefficients = coefficients + gain * (anchor.value - free.at_base)
        projection = np.eye(len(kept)) - np.outer(gain, at_base)
        covariance = projection @ covariance @ projection.T
        covariance[0, 0] += anchor.std_error**2
    ridge = np.diag(
        1e-10 * np.diag(covariance) + 1e-14 * np.trace(covariance) + np.finfo(float).tiny
    )
    return Polynomial(domain, degrees, coefficients, np.linalg.cholesky(covariance + ridge))
