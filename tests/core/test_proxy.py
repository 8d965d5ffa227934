from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Legendre

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.proxy import screening, validation
from ownfunds.core.proxy.basis import Basis, Term
from ownfunds.core.proxy.fitting import Anchor, Method, fit_proxy
from ownfunds.core.proxy.jackknife import jackknife_covariance
from ownfunds.core.proxy.legendre import legendre_table
from ownfunds.core.proxy.monomials import monomials
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.proxy.residuals import diagnose
from ownfunds.core.proxy.selection import select
from ownfunds.core.rng.sobol import sobol_uniforms

DOMAIN = Domain(
    ("a", "b", "c"), np.array([-1.0, 0, 2]), np.array([1.0, 4, 3]), np.array([0, 1, 2.5])
)


def cube(drivers):
    return Domain(
        tuple(f"x{n}" for n in range(drivers)),
        -np.ones(drivers),
        np.ones(drivers),
        np.zeros(drivers),
    )


def cubic(x):
    return 3 + x[:, 0] - 0.5 * x[:, 1] ** 2 + x[:, 0] * x[:, 1] * x[:, 2]


def smooth(x):
    return np.logaddexp(0, 2 * x[:, 0] - x[:, 1]) + 0.3 * np.sin(x[:, 2] + x[:, 0])


def spread_over(domain, count, rng):
    return domain.low + (domain.high - domain.low) * sobol_uniforms(len(domain.names), count, rng)


def noisy(function, seed, count=2000, domain=None):
    rng = np.random.default_rng(seed)
    x = spread_over(domain or cube(3), count, rng)
    return x, function(x) + 0.3 * np.exp(x[:, 0]) * rng.standard_normal(count)


def fitted(x, y, domain=None, controls=None, anchor=None, **method):
    controls = np.zeros((0, len(y))) if controls is None else controls
    return fit_proxy(domain or cube(x.shape[1]), x, y, controls, Method(**method), anchor)


def error(fit, function):
    x = spread_over(fit.polynomial.domain, 1024, np.random.default_rng(0))
    return np.mean(np.abs(fit.polynomial(x) - function(x)))


def refitting_every_candidate(x, y, weights, penalty):
    """The method as it is stated, with no cleverness."""

    def solve(terms):
        columns = [
            np.prod([Legendre.basis(k)(x[:, d]) for d, k in enumerate(t)], axis=0) for t in terms
        ]
        beta, rss, *_ = np.linalg.lstsq(
            (columns * np.sqrt(weights)).T, y * np.sqrt(weights), rcond=None
        )
        return len(y) * np.log(rss[0] / len(y)) + penalty * (len(terms) + 1), beta

    terms = [(0, 0, 0)]
    while True:
        candidates = [
            t
            for t in product(range(5), repeat=3)
            if t not in terms
            and sum(t) <= 4
            and all((*t[:d], k - 1, *t[d + 1 :]) in terms for d, k in enumerate(t) if k)
        ]
        best = min(candidates, key=lambda t: solve([*terms, t])[0], default=None)
        if best is None or solve([*terms, best])[0] >= solve(terms)[0]:
            return terms, *solve(terms)
        terms.append(best)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("penalty", [2, np.log(400)], ids=["aic", "bic"])
def test_selection_picks_the_terms_that_refitting_picks(seed, penalty):
    x, y = noisy(lambda x: 20 * smooth(x), seed, 400)
    weights = np.exp(-seed * x[:, 0])
    chosen = select(
        Basis(legendre_table(x, 4), np.zeros((0, 400)), np.sqrt(weights)), y, 100, penalty
    )
    terms, criterion, coefficients = refitting_every_candidate(x, y, weights, penalty)
    assert [term.degrees for term in chosen.terms] == terms
    assert (chosen.criteria[-1], *chosen.coefficients) == pytest.approx(
        (criterion, *coefficients), rel=1e-9
    )


@pytest.mark.parametrize(
    "function", [cubic, lambda x: x[:, 0] ** 2, lambda x: 0 * x[:, 0], lambda x: 1e9 + x[:, 1]]
)
def test_a_polynomial_without_noise_is_recovered(function):
    x = spread_over(DOMAIN, 512, np.random.default_rng(1))
    assert error(fitted(x, function(x), DOMAIN), function) < 1e-6


def test_the_fit_does_not_depend_on_the_currency_unit():
    x, y = noisy(smooth, 1)
    small, large = (fitted(x, unit * y).polynomial for unit in (1e-6, 1e9))
    assert large.coefficients / 1e15 == pytest.approx(small.coefficients, rel=1e-5, abs=1e-15)


def test_limits_hold_and_bic_selects_fewer_terms():
    x, y = noisy(lambda x: 10 * smooth(x), 1)
    assert fitted(x, y, max_degree=2).polynomial.degrees.sum(axis=1).max() == 2
    assert len(fitted(x, y, max_terms=7).polynomial.coefficients) == 7
    assert len(fitted(x, y, criterion="bic").criteria) < len(fitted(x, y).criteria)


@pytest.mark.parametrize("without", [{"weighted": False}, {"shrinkage": False}], ids=str)
def test_weights_and_shrinkage_each_win_out_of_sample(without):
    samples = [noisy(smooth, seed, 1000, cube(6)) for seed in range(12)]
    ours, plain = (
        np.mean([error(fitted(x, y, **m), smooth) for x, y in samples]) for m in ({}, without)
    )
    assert ours < 0.95 * plain


def test_controls_take_out_noise_that_varies_with_the_drivers_and_leave_no_trace():
    (x, y), control = noisy(smooth, 1), np.random.default_rng(2).standard_normal(2000)
    y = y + control * (3 + 4 * x[:, 1])
    with_them = fitted(x, y, controls=np.array([control, 2 * control, 0 * control]))
    assert error(with_them, smooth) < error(fitted(x, y), smooth) / 5
    assert with_them.control_terms >= 2


def test_an_anchor_is_met_exactly_and_sets_the_error_there():
    x, y = noisy(smooth, 1)
    proxy = fitted(x, y, anchor=Anchor(np.log(2), 0.001)).polynomial
    assert proxy.at_base == pytest.approx(np.log(2), rel=1e-12)
    assert proxy.std_errors(np.zeros((1, 3))) == pytest.approx([0.001], rel=1e-4)


@pytest.mark.slow
def test_forty_drivers():
    def function(x):
        return x @ np.linspace(1, 0.05, 40) + x[:, 0] * x[:, 39] + x[:, 7] ** 2

    x, y = noisy(function, 1, 4096, cube(40))
    assert error(fitted(x, y), function) < 0.05


def test_the_jackknife_equals_refitting_without_each_point_and_agrees_with_80_percent_subsets():
    (x, y), rng = noisy(cubic, 1, 300), np.random.default_rng(1)
    terms = [Term(t) for t in [(0, 0, 0), (1, 0, 0), (0, 2, 0), (1, 1, 1)]]
    basis = Basis(legendre_table(x, 3), np.zeros((0, 300)), np.ones(300))
    design = basis.columns(terms).T
    beta = np.linalg.lstsq(design, y, rcond=None)[0]

    def wu(subsets):
        size = len(subsets[0])
        moves = np.array([np.linalg.lstsq(design[s], y[s], rcond=None)[0] - beta for s in subsets])
        logs = np.array([np.linalg.slogdet(design[s].T @ design[s])[1] for s in subsets])
        weights = np.exp(logs - logs.max())
        return (size - 4 + 1) / (300 - size) * (moves.T * weights) @ moves / weights.sum()

    ours = jackknife_covariance(basis, terms, np.linalg.inv(design.T @ design), y - design @ beta)
    assert ours == pytest.approx(wu([np.delete(np.arange(300), n) for n in range(300)]), rel=1e-8)
    assert np.diag(ours) == pytest.approx(
        np.diag(wu([rng.permutation(300)[:240] for _ in range(5000)])), rel=0.07
    )


@pytest.mark.parametrize("function", [cubic, smooth])
@pytest.mark.slow
def test_90_percent_intervals_cover_87_to_93_percent_of_the_time(function):
    where, covered = spread_over(cube(3), 64, np.random.default_rng(0)), []
    for seed in range(150):
        proxy = fitted(*noisy(function, seed)).polynomial
        covered.append(np.abs(proxy(where) - function(where)) < 1.6449 * proxy.std_errors(where))
    assert 0.87 <= np.mean(covered) <= 0.93


@given(st.integers(0, 8), st.sampled_from([-3.0, -1.2, 1.01, 2]))
def test_outside_its_range_a_term_goes_on_along_its_tangent(degree, unit):
    edge, peer = np.sign(unit), Legendre.basis(degree)
    tamed, free = (
        legendre_table(np.array([[unit]]), 8, linear)[0, degree, 0] for linear in (True, False)
    )
    assert (tamed, free) == pytest.approx(
        (peer(edge) + peer.deriv()(edge) * (unit - edge), peer(unit))
    )


def test_monomials_are_the_plain_powers_or_are_refused():
    x = spread_over(DOMAIN, 512, np.random.default_rng(1))
    terms = {
        key: value
        for key, value in monomials(fitted(x, cubic(x), DOMAIN).polynomial).items()
        if abs(value) > 1e-6
    }
    assert terms == pytest.approx({(0, 0, 0): 3, (1, 0, 0): 1, (0, 2, 0): -0.5, (1, 1, 1): 1})
    narrow = Domain(("year",), np.array([2025.0]), np.array([2026.0]), np.array([2025.0]))
    with pytest.raises(OwnfundsError, match="'year' is narrow"):
        monomials(Polynomial(narrow, np.array([[0], [6]]), np.ones(2)))


def test_residual_diagnostics_see_a_missing_shape_and_nothing_in_noise():
    x, y = noisy(lambda x: 3 * smooth(x), 1)
    good, poor = (
        diagnose(f.standardised, x, f.polynomial(x))
        for f in (fitted(x, y), fitted(x, y, max_degree=1))
    )
    assert good["pattern"] < 4 < 6 < poor["pattern"]
    assert (good["skewness"], good["kurtosis"]) == pytest.approx((0, 3), abs=0.4)
    assert 1 < good["spread_ratio"] < np.exp(1.8) / 3  # unweighted, the noise varies that much


LINE = Polynomial(cube(2), np.array([[0, 0], [1, 0], [0, 2]]), np.array([0.5, 10, 1]))


def test_validation_allows_for_the_references_own_error_and_survives_a_base_of_zero():
    points = validation.validation_points(
        LINE.domain, 3, np.zeros((0, 2)), np.random.default_rng(1)
    )
    assert pd.Series(points.groups).value_counts().to_dict() == {
        "single": 12,
        "combined": 3,
        "base": 1,
    }
    actual = LINE(points.values) + np.where(np.arange(16) == 15, 0.9, 0)
    exact, noisy_reference = (
        validation.summarise(LINE, validation.compare(LINE, points, actual, np.full(16, e)))
        for e in (0, 0.3)
    )
    assert (exact["largest_stress"], exact["net_max"], exact["net_signed"]) == pytest.approx(
        (9, 0.1, 0.1 / 16)
    )
    assert (noisy_reference["net_max"], noisy_reference["net_signed"]) == pytest.approx(
        (0.3 / 9, 0)
    )


def test_monotonicity_and_stability_are_measured_against_the_largest_stress():
    assert validation.wrong_way(LINE, {"x0": 1, "x1": -1}) == pytest.approx(
        {"x0": 0, "x1": 1.5 / 9}
    )
    assert validation.wrong_way(LINE, {"x0": -1}) == pytest.approx({"x0": 20 / 9})
    swapped = Polynomial(
        replace(cube(2), names=("x1", "x0")), LINE.degrees[:, ::-1], np.array([7, 8, 1])
    )
    assert validation.instability(LINE, swapped) == pytest.approx(0.2)


def test_a_control_that_follows_the_drivers_is_left_out():
    x, y = noisy(smooth, 1)
    rounding = 1e-9 * np.array([1 + 0.1 * x[:, 0], x[:, 0], x[:, 1] ** 2 - 1 / 3])
    assert error(fitted(x, y, controls=rounding), smooth) == error(fitted(x, y), smooth)


def test_stresses_of_one_driver_at_a_time_give_an_additive_proxy_and_are_noticed():
    line, rng = np.linspace(-1, 1, 200), np.random.default_rng(1)
    x = np.vstack([np.column_stack([line, 0 * line]), np.column_stack([0 * line, line])])
    fit = fitted(x, x[:, 0] + x[:, 1] ** 2 + 0.01 * rng.standard_normal(400))
    assert error(fit, lambda x: x[:, 0] + x[:, 1] ** 2) < 0.01
    assert screening.never_together("ab", x) == ["a and b"]


def test_a_prior_that_would_flatten_the_proxy_is_dropped(monkeypatch):
    """Terms that nearly cancel can mislead the prior so, but only by a rare chance."""

    def flattening(terms, gram, _moments):
        return np.diag(gram) * [1e6 * sum(term.degrees) for term in terms]

    x, y = noisy(lambda x: 10 * cubic(x), 1)
    unshrunk = fitted(x, y, shrinkage=False).polynomial(x)
    monkeypatch.setattr("ownfunds.core.proxy.fitting.prior_precisions", flattening)
    assert fitted(x, y).polynomial(x) == pytest.approx(unshrunk)
