from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import norm

from ownfunds.core.capital import marginals, measures, not_modelled
from ownfunds.core.capital.real_world import Copula, RealWorld
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rng.streams import stream

from books import DRIVERS

RATES, EQUITY, _, BOND_FUND, _ = DRIVERS
MARGINALS = {
    "rates": marginals.normal(0, 0.995, 0.0125),
    "equity": marginals.normal(0, 0.005, -0.39),
}
WORLD = RealWorld([RATES, EQUITY, BOND_FUND], {"bond_fund": 7})
HALF = np.array([[1, 0.5], [0.5, 1]])
DRAWS = WORLD.draw(MARGINALS, Copula(HALF), 1 << 17, stream(1, "world"))
HIGH = np.array([0.0175, 0.6, 0.3])
# 5 - 1000 rates / 0.0175 - 3000 equity / 0.6
LINEAR = Polynomial(
    Domain(("rates", "equity", "bond_fund"), -HIGH, HIGH, np.zeros(3)),
    np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]),
    np.array([5.0, -1000, -3000]),
)


def test_the_quantile_rule_and_the_fractional_boundary():
    losses = np.arange(1000.0, 0, -1)
    assert measures.value_at_risk(losses, 0.995) == 995
    assert measures.expected_shortfall(losses, 0.995) == pytest.approx(998)
    assert measures.expected_shortfall(losses, 0.9975) == pytest.approx(
        (1000 + 999 + 998 / 2) / 2.5
    )


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=50), st.sampled_from([0.5, 0.75, 0.875]))
def test_measures_match_their_definitions(values, level):
    losses, eighths = np.array(values), np.sort(np.repeat(values, 8))
    assert measures.value_at_risk(losses, level) == np.quantile(
        losses, level, method="inverted_cdf"
    )
    tail = eighths[round(level * len(eighths)) :]
    assert measures.expected_shortfall(losses, level) == pytest.approx(tail.mean(), abs=1e-6)


@pytest.mark.parametrize("measure", ["var", "es"])
def test_nan_is_refused(measure):
    with pytest.raises(OwnfundsError, match="1 of 3 losses"):
        measures.risk_measure(np.array([1, np.nan, 2]), measure, 0.9)


@pytest.mark.parametrize("measure", ["var", "es"])
def test_the_sampling_error_is_the_spread_over_independent_samples(measure):
    samples = stream(1, "samples").standard_normal((300, 20_000))
    spread = np.std([measures.risk_measure(sample, measure, 0.99) for sample in samples])
    stated = np.mean([measures.sampling_error(sample, measure, 0.99) for sample in samples])
    assert stated == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("measure", ["var", "es"])
def test_a_linear_book_has_the_closed_form_capital(measure):
    requirement, z = Requirement(Loss(LINEAR), WORLD, DRAWS, measure, 0.995), norm.ppf(0.995)
    scale = 1 if measure == "var" else norm.pdf(z) / 0.005 / z
    alone = scale * np.array([1000 * 0.0125 / 0.0175, 3000 * 0.39 / 0.6])
    total = np.sqrt(alone @ HALF @ alone)
    assert list(requirement.standalone().values()) == pytest.approx(alone, rel=3e-3)
    assert requirement.scr == pytest.approx(total, rel=3e-3)
    euler = alone * (HALF @ alone) / total
    assert list(requirement.contributions(stream(1, "")).values()) == pytest.approx(
        euler, abs=0.01 * total
    )
    point = requirement.critical_scenario()
    assert LINEAR(point[None]) - 5 == pytest.approx(requirement.scr)
    assert point[:2] == pytest.approx(-euler * [0.0175 / 1000, 0.6 / 3000], rel=0.05)
    assert Loss(LINEAR)(Loss(LINEAR).nearest(DRAWS, 0.995, 8)) == pytest.approx(
        total / scale, rel=3e-3
    )


def test_for_own_funds_a_loss_is_a_fall():
    convex = replace(LINEAR, degrees=np.array([[0, 0, 0], [0, 2, 0], [0, 1, 0]]))
    mirrored = replace(convex, coefficients=-convex.coefficients)
    rise, fall = (
        Requirement(loss, WORLD, DRAWS, "var", 0.995).scr
        for loss in (Loss(convex), Loss(mirrored, -1))
    )
    assert rise == fall == pytest.approx(3000 * 0.65 - 1500 * 0.65**2, rel=3e-3)


def test_contributions_add_up_with_interactions_and_risks_not_modelled():
    product = replace(
        LINEAR,
        degrees=np.array([[1, 1, 0], [1, 0, 0], [0, 1, 0]]),
        coefficients=np.array([4000.0, -1000, -3000]),
    )
    firm = 500.0 * not_modelled.defaults(DRAWS[:, 1], 0.02, 0.8, stream(1, "firm"))
    requirement = Requirement(Loss(product), WORLD, DRAWS, "es", 0.99, {"firm": firm})
    parts, tail = requirement.contributions(stream(1, "")), np.argsort(requirement.losses)[-1310:]
    rates, equity = (DRAWS[tail, :2] / HIGH[:2]).T
    half = 2000 * np.mean(rates * equity)
    assert sum(parts.values()) == pytest.approx(requirement.scr, rel=1e-12)
    assert list(parts.values()) == pytest.approx(
        [half - 1000 * rates.mean(), half - 3000 * equity.mean(), firm[tail].mean()], rel=1e-3
    )


def test_the_scrs_error_is_its_spread_over_the_coefficients_uncertainty():
    proxy = replace(LINEAR, spread=np.array([[99.0, 0, 0], [5, 20, 0], [-9, 10, 30]]))
    redrawn = LINEAR.coefficients + stream(1, "").standard_normal((300, 3)) @ proxy.spread.T
    draws = DRAWS[:16384]
    scrs = [
        Requirement(Loss(replace(LINEAR, coefficients=c)), WORLD, draws, "var", 0.995).scr
        for c in redrawn
    ]
    assert Requirement(Loss(proxy), WORLD, draws, "var", 0.995).proxy_error() == pytest.approx(
        np.std(scrs), rel=0.15
    )


def test_an_implied_bond_return_follows_the_curve_and_only_the_curve():
    assert DRAWS[:99, 2] == pytest.approx(np.exp(-7 * DRAWS[:99, 0]) - 1)
    assert (WORLD.only(DRAWS, ["rates"]) == DRAWS * [1, 0, 1]).all()
    assert (WORLD.only(DRAWS, ["equity"]) == DRAWS * [0, 1, 0]).all()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (marginals.normal(1, 0.995, 1.5), norm(1, 0.5 / norm.ppf(0.995))),
        (
            marginals.lognormal(0, 0.005, -0.39, -1),
            stats.lognorm(np.log(0.61) / norm.ppf(0.005), -1),
        ),
        (marginals.student_t(0, 0.005, -0.39, 4), stats.t(4, 0, 0.39 / stats.t.ppf(0.995, 4))),
    ],
    ids=["normal", "lognormal", "t"],
)
def test_marginals_match_scipy(ours, theirs):
    levels = np.array([1e-6, 0.005, 0.3, 0.5, 0.9, 0.995])
    assert ours(norm.ppf(levels)) == pytest.approx(theirs.ppf(levels), rel=1e-8, abs=1e-12)


def test_an_empirical_marginal_gives_the_observed_quantiles():
    values, levels = stream(1, "").gamma(2, size=300), np.array([1e-9, 0.005, 0.4, 0.995])
    assert marginals.empirical(values)(norm.ppf(levels)) == pytest.approx(
        np.quantile(values, levels, method="hazen")
    )


def test_a_t_copula_keeps_the_marginals_and_has_the_right_joint_tail():
    scores = Copula(HALF, 4).scores(1 << 17, stream(1, ""))
    assert np.quantile(scores, 0.005, axis=1) == pytest.approx(norm.ppf(0.005), abs=0.02)
    joint = stats.multivariate_t(shape=HALF, df=4, seed=1).cdf(
        [stats.t.ppf(0.01, 4)] * 2, maxpts=200_000
    )
    assert (scores < norm.ppf(0.01)).all(axis=0).mean() == pytest.approx(joint, rel=0.05)


def test_mertons_firm_defaults_with_its_driver():
    equity = DRAWS[:, 1]
    assert (
        not_modelled.defaults(equity, 0.03, 1, stream(1, ""))
        == (equity < np.quantile(equity, 0.03))
    ).mean() > 0.9999
    joint = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(norm.ppf([0.03, 0.1]))
    defaulted = not_modelled.defaults(equity, 0.03, 0.6, stream(1, ""))
    assert np.mean(defaulted & (equity < np.quantile(equity, 0.1))) == pytest.approx(
        joint, rel=0.05
    )


@pytest.mark.parametrize(("correlation", "total"), [(0, 5), (1, 7), (-1, 1), (0.25, 31**0.5)])
def test_the_square_root_formula(correlation, total):
    assert not_modelled.square_root_formula(3, 4, correlation) == pytest.approx(total)
