import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize
from scipy.special import rel_entr

from ownfunds.core.esg.generator import Generator
from ownfunds.core.rebase.design import drawn, inner_shares
from ownfunds.core.rebase.entropy import resampled, reweight
from ownfunds.core.rebase.reweighting import Reweighting
from ownfunds.core.rebase.targets import swaption_volatilities
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.rng.streams import stream

from books import DRIVERS, GMWB, SLOPED, annuity_book, generator, policy, valuer_of

MOVING = [Driver("rate_volatility", "rate-volatility", -0.002, 0.002, 0.0), DRIVERS[2]]


@pytest.fixture(scope="module")
def scenarios():
    source = generator(rho=0.3, years=40)
    return Generator.complete(
        source.market, source.grid, source.source, (1.0, 3.0, 6.0, 7.0, 10.0)
    ).simulate(4096, "base")


@given(st.integers(0, 1000), st.sampled_from([1.0, 30.0, 1000.0]))
def test_the_weights_are_those_of_a_general_optimiser(seed, importance):
    rng = np.random.default_rng(seed)
    gaps, prior = rng.normal(0.2, 1, (3, 12)), rng.dirichlet(np.full(12, 5))

    def objective(weights):
        return rel_entr(weights, prior).sum() + importance * np.sum((gaps @ weights) ** 2)

    def gradient(weights):
        return np.log(weights / prior) + 1 + 2 * importance * gaps.T @ (gaps @ weights)

    # In the weights themselves, where the problem is convex.
    optimum = minimize(
        objective,
        prior,
        jac=gradient,
        bounds=[(1e-12, 1)] * 12,
        constraints=LinearConstraint(np.ones(12), 1, 1),
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 2000},
    ).x
    weights = reweight(gaps, np.full(3, importance), prior).weights
    assert objective(weights) <= objective(optimum / optimum.sum()) + 1e-9
    assert weights == pytest.approx(optimum, abs=2e-3)


def test_a_resample_is_unbiased_and_leaves_out_what_has_no_weight():
    weights, rng = np.array([0.4, 0.0, 0.05, 0.25, 0.3]), stream(1, "resample")
    copies = np.array([resampled(weights, 7, rng) for _ in range(4000)])
    assert (copies.sum(axis=1) == 7).all() and not copies[:, 1].any()
    assert copies.mean(axis=0) == pytest.approx(7 * weights, abs=0.03)


def test_a_points_weights_move_the_rate_volatility_and_nothing_else(scenarios):
    reweighting, values = (
        Reweighting(scenarios, MOVING),
        swaption_volatilities(scenarios, "EUR", SLOPED, np.array([2.0, 10]), np.array([10, 10])),
    )
    assert (reweighting(np.array([0.0, 0.4])) == scenarios.sample.weights).all()
    for shift in (-0.0013, 0.0009):
        moves = values @ (reweighting(np.array([shift, 0.25])) - scenarios.sample.weights)
        assert moves[0] == pytest.approx(shift, abs=0.25e-4)
        assert moves[1] == pytest.approx(0, abs=2e-4)
        assert (scenarios.deflator * scenarios.index("equity"))[20] @ reweighting(
            np.array([shift, 0.25])
        ) == pytest.approx(1, abs=0.02)


def test_inner_samples_by_weight_estimate_the_weighted_value_and_controls_stay_at_zero(scenarios):
    valuer, point = (
        valuer_of(annuity_book({"all": (GMWB, policy(years=40))}, with_controls=True), MOVING),
        np.array([[0.0015, 0.3]]),
    )
    weights, base = Reweighting(scenarios, MOVING)(point[0]), scenarios.sample.weights
    samples = drawn(weights, inner_shares(4096, 2048, 16, stream(1, "inner")))
    means = valuer.means(
        scenarios, point.repeat(2048, axis=0), samples, base[samples] / weights[samples]
    )
    whole, unmoved = (valuer.on_all(scenarios, point * [on, 1]) for on in (1, 0))
    assert whole["bel"][0] > unmoved["bel"][0] + 300
    for name, expected in (
        ("bel", whole),
        ("leakage", unmoved),
        ("control.bonds.funds.late", unmoved),
    ):
        assert means[name].mean() == pytest.approx(
            expected[name][0], abs=3 * means[name].std() / 2048**0.5
        ), name
