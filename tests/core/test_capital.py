import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from ownfunds.core.capital import measures
from ownfunds.core.capital.real_world import Normal, RealWorld
from ownfunds.core.capital.requirement import nearest_to_quantile, requirement
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rng.streams import stream

from books import DRIVERS

RATES, EQUITY, _, BOND_FUND, _ = DRIVERS
MARGINALS = {"rates": Normal.through(0, 0.995, 0.0125), "equity": Normal.through(0, 0.005, -0.39)}
WORLD = RealWorld(
    [RATES, EQUITY, BOND_FUND], MARGINALS, np.array([[1, 0.5], [0.5, 1]]), {"bond_fund": 7}
)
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


def test_a_linear_book_has_the_closed_form_capital():
    draws = WORLD.draw(1 << 17, stream(1, "world"))
    found = requirement(LINEAR, WORLD, draws, "var", 0.995)
    rates, equity = 1000 * 0.0125 / 0.0175, 3000 * 0.39 / 0.6
    total, z = np.sqrt(rates**2 + equity**2 + rates * equity), norm.ppf(0.995)
    assert found.standalone == pytest.approx({"rates": rates, "equity": equity}, rel=3e-3)
    assert found.scr == pytest.approx(total, rel=3e-3)
    assert found.diversification == pytest.approx(rates + equity - total, abs=10)
    assert found.expected_shortfall == pytest.approx(total / z * norm.pdf(z) / 0.005, rel=3e-3)
    assert found.outside == np.mean((np.abs(draws) > HIGH).any(axis=1)) > 0
    near = LINEAR(nearest_to_quantile(LINEAR, draws, 0.995, 8)) - 5
    assert near == pytest.approx(found.scr, rel=3e-3)


def test_an_implied_bond_return_follows_the_curve_and_only_the_curve():
    draws = WORLD.draw(64, stream(1, "world"))
    assert draws[:, 2] == pytest.approx(np.exp(-7 * draws[:, 0]) - 1)
    assert (WORLD.alone(draws, "rates") == draws * [1, 0, 1]).all()
    assert (WORLD.alone(draws, "equity") == draws * [0, 1, 0]).all()
