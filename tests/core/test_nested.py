from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ownfunds.core.capital import measures
from ownfunds.core.capital.tail import ParetoTail
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.estimates import Sample
from ownfunds.core.nested import challengers
from ownfunds.core.nested.replicating_portfolio import replicate
from ownfunds.core.nested.revaluer import Inner, Revaluer, kernel_errors
from ownfunds.core.nested.simulation import Simulation
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.rng.sobol import sobol_normals
from ownfunds.core.rng.streams import stream

from books import DRIVERS, GMAB, GMWB, annuity_book, generator, policy, valuer_of

FLAT = Curve.flat(0.02, "continuous")
MORE = [
    Driver("twist", "curve-component", -1, 1, 0, "", (2.0, 9.0), (0.01, -0.005)),
    Driver("mortality", "mortality-factor", 0.2, 5, 1),
    Driver("expenses", "expense-factor", 0.5, 2, 1),
]


class Put:
    """Five years, struck at 1: its loss has a closed form."""

    def value(self, scenarios, shocks):
        level = scenarios.index("equity")[5] * shocks.index_factor("equity")
        return {"bel": scenarios.deflator[5] * np.maximum(1 - level, 0)}


def black(shock, volatility=0.25):
    deviation = volatility * 5**0.5
    strike = np.exp(-0.1)
    upper = np.log((1 + shock) / strike) / deviation + deviation / 2
    return strike * stats.norm.cdf(deviation - upper) - (1 + shock) * stats.norm.cdf(-upper)


def revaluer(drivers=DRIVERS[1:2], count=256, name="sobol-hybrid", seed=1):
    sets = [
        generator(FLAT, 5, sigma=0.0, name=name, seed=seed).simulate(count, str(n))
        for n in range(8)
    ]
    return Revaluer(valuer_of(Put(), drivers), sets, "bel", 1.0)


@pytest.mark.parametrize("per_year", [1, 12])
def test_the_sweep_matches_the_reference_for_every_kind_of_driver(per_year):
    segments = {"GMWB": (GMWB, policy())}
    if per_year == 1:
        segments["GMAB"] = GMAB, policy(50, 0.35)
    valuer = valuer_of(annuity_book(segments, per_year), DRIVERS + MORE)
    inner = Inner(
        valuer, generator(years=12, per_year=per_year, rho=0.3).simulate(300, "base"), "own_funds"
    )
    points = outer_points(valuer.drivers, 8, stream(1, "points"))
    assert kernel_errors(inner, points).max() < 1e-9
    plain = valuer.on_samples(inner.scenarios, points, np.tile(np.arange(20, 300), (8, 1)))
    assert inner.paths(points, 20, 300) == pytest.approx(-plain["bel"], abs=1e-4)


@pytest.mark.parametrize("measure", ["var", "es"])
def test_the_ladder_reaches_the_closed_form_on_a_fifth_of_the_paths(measure):
    draws = 0.15 * sobol_normals(1, 8192, stream(1, "draws")).T
    exact = black(draws[:, 0]) - black(0)
    paths_used = {}
    truth = measures.risk_measure(exact, measure, 0.995)
    for adaptive in (False, True):
        run = Simulation(revaluer(count=512), draws, np.zeros(8192), measure, 0.995)
        assert run.full(adaptive).scr == pytest.approx(truth, rel=0.002)
        paths_used[adaptive] = run.revaluer.paths_used
    assert paths_used[False] >= 8192 * 512
    assert paths_used[True] < 8192 * 512 / 5
    cheap = run.near_quantile(1.1 * exact, 16)
    assert cheap.scr == pytest.approx(truth, rel=0.005) and cheap.paths.sum() == 16 * 8 * 512


@pytest.mark.parametrize("measure", ["var", "es"])
def test_the_cheap_mode_sees_a_proxy_that_is_right_only_on_average(measure):
    class Sum:
        def value(self, scenarios, shocks):
            return {"bel": shocks.value("x") + 0.8 * shocks.value("y")}

    draws = sobol_normals(2, 1 << 15, stream(1, "draws")).T
    sets = [generator(FLAT, 1).simulate(2, str(n)) for n in range(2)]
    valuer = valuer_of(Sum(), [Driver(name, "other", -5, 5, 0) for name in "xy"])
    run = Simulation(Revaluer(valuer, sets, "bel", 1.0), draws, np.zeros(1 << 15), measure, 0.99)
    nested = run.near_quantile(draws[:, 0], 256)
    score = stats.norm.ppf(0.99)
    truth = np.hypot(1, 0.8) * (score if measure == "var" else stats.norm.pdf(score) / 0.01)
    assert abs(nested.scr - truth) < 3 * nested.shared_error < 0.15 * truth


@pytest.mark.parametrize("slope", [0.5, 1.5])
def test_the_cheap_shortfall_takes_no_trend_for_scatter(slope):
    class Exponential:
        def value(self, scenarios, shocks):
            return {"bel": np.exp(0.5 * shocks.value("x"))}

    draws = sobol_normals(1, 1 << 15, stream(1, "draws")).T
    sets = [generator(FLAT, 1).simulate(2, str(n)) for n in range(2)]
    valuer = valuer_of(Exponential(), [Driver("x", "other", -5, 5, 0)])
    run = Simulation(Revaluer(valuer, sets, "bel", 1.0), draws, np.zeros(1 << 15), "es", 0.99)
    exact = np.expm1(0.5 * draws[:, 0])
    score = stats.norm.ppf(0.99)
    proxy = exact + (slope - 1) * np.maximum(exact - np.expm1(0.5 * score), 0)
    truth = np.exp(0.125) * stats.norm.cdf(0.5 - score) / 0.01 - 1
    assert run.near_quantile(proxy, 32).scr == pytest.approx(truth, rel=0.005)


@given(st.integers(200, 3000), st.integers(1, 5000), st.sampled_from([0.5, 0.99, 0.995]))
def test_a_sample_over_the_ranks_keeps_the_quantile(count, more, level):
    losses = stream(1, "losses").standard_normal(count + more)
    kept = measures.spread_over_ranks(losses, level, count)
    assert len(set(kept)) == count
    assert measures.value_at_risk(losses[kept], level) == measures.value_at_risk(losses, level)


def test_parts_of_a_stratified_set_each_stand_for_the_whole():
    whole = generator(FLAT, 1, name="mt").simulate(4096, "base")
    order = np.argsort(whole.index("equity")[1])
    # Only every fourth of the upper half is kept, with four times the weight.
    kept, weights = np.r_[order[:2048], order[2048::4]], np.r_[np.ones(2048), np.full(512, 4.0)]
    strata = replace(whole.take(kept), sample=Sample(weights / 4096))
    parts = strata.parts(640, 2)
    means = [part.sample.weights @ part.index("equity")[1] for part in parts]
    assert means == pytest.approx([np.exp(0.02)] * 2, rel=0.05)
    assert whole.parts(64, 2)[1].deflator.tolist() == whole.deflator[:, 64:128].tolist()


@pytest.mark.parametrize("volatility", [0.02, 0.25, 0.9])
def test_a_swept_value_is_accurate_and_ignores_the_other_points(volatility):
    drivers = [Driver("volatility", "index-volatility", 0.01, 2.0, volatility, "equity")]
    valuer = valuer_of(annuity_book({"GMWB": (GMWB, policy())}), drivers)
    inner = Inner(valuer, generator(years=12, equity=volatility).simulate(130, "base"), "bel")
    points = volatility * stream(1, "points").uniform(0.1, 2.2, (40, 1))
    assert kernel_errors(inner, points).max() < 1e-8
    alone = np.vstack([inner.paths(point[None], 0, 130) for point in points])
    assert inner.paths(points, 0, 130).tobytes() == alone.tobytes()


@pytest.mark.slow
def test_the_reported_inner_error_is_the_spread_over_seeds():
    draws = 0.15 * sobol_normals(1, 2048, stream(1, "draws")).T
    runs = [
        Simulation(revaluer(count=16, name="mt", seed=n), draws, np.zeros(2048), "var", 0.95).full(
            False
        )
        for n in range(40)
    ]
    truth = measures.value_at_risk(black(draws[:, 0]) - black(0), 0.95)
    assert np.std([run.scr for run in runs]) == pytest.approx(
        np.mean([run.shared_error for run in runs]), rel=0.35
    )
    assert abs(np.mean([run.scr for run in runs]) - truth) < abs(
        np.mean([run.unrefined for run in runs]) - truth
    )


def test_each_challenger_is_exact_for_what_it_can_express():
    domain = Domain.of(DRIVERS[1:3], False)
    points = outer_points(DRIVERS[1:3], 16, stream(1, "points"))

    def quadratic(x):
        return 1 + 2 * x[:, 0] - 3 * x[:, 0] * x[:, 1] + x[:, 1] ** 2

    assert challengers.delta_gamma(domain, quadratic)(points) == pytest.approx(quadratic(points))
    cubic = challengers.curve_fit(domain, lambda x: quadratic(x) + x[:, 0] ** 3, stream(1, "fit"))
    assert cubic(points) == pytest.approx(quadratic(points) + points[:, 0] ** 3)


def test_a_put_is_replicated_by_puts():
    class Forward(Put):
        def value(self, scenarios, shocks):
            level = scenarios.index("equity")[5] * shocks.index_factor("equity")
            return {"bel": scenarios.deflator[5] * np.maximum(np.exp(0.1) - level, 0)}

    drivers = DRIVERS[:3]
    made = revaluer(drivers, 1024)
    made = Revaluer(
        replace(made.valuer, model=Forward()), [inner.scenarios for inner in made.inner], "bel", 1.0
    )
    portfolio = replicate(made, FLAT, lambda x: 0.0, stream(1, "fit"))
    points = outer_points(drivers, 16, stream(1, "points"))
    losses = portfolio(points) - portfolio(base_point(drivers)[None])
    assert losses == pytest.approx(made.on_each_set(points).mean(axis=0), abs=0.005)


@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.expon(), stats.t(4), stats.lognorm(1), stats.genpareto(-0.2)],
    ids=lambda law: law.dist.name,
)
def test_tail_intervals_cover_the_truth_at_least_90_percent_of_the_time(law):
    var = law.ppf(0.995)
    rng = stream(1, "tails")
    truths = {"var": var, "es": law.expect(lb=var, conditional=True)}
    tails = [ParetoTail.fit(law.rvs(20_000, random_state=rng), 0.01) for _ in range(200)]
    for measure, truth in truths.items():
        low, high = np.array([tail.interval(measure, 0.995) for tail in tails]).T
        assert 0.9 <= np.mean((low <= truth) & (truth <= high)) < 1, measure


@pytest.mark.parametrize("unit", [1e-3, 1e9])
@pytest.mark.parametrize("shape", [-0.4, 0.0, 1.3])
def test_the_tail_fit_solves_the_likelihood_equations_in_any_unit(shape, unit):
    losses = unit * stats.genpareto(shape).rvs(5000, random_state=stream(1, "tail"))
    tail = ParetoTail.fit(losses, 0.1)
    terms = 1 + tail.shape * (losses[losses > tail.threshold] - tail.threshold) / tail.scale
    assert np.log(terms).mean() == pytest.approx(tail.shape, abs=1e-6)
    assert np.mean(1 / terms) == pytest.approx(1 / (1 + tail.shape), rel=1e-5)
    assert tail.shape == pytest.approx(shape, abs=3 * (1 + shape) / np.sqrt(500))


def test_capped_losses_get_the_least_shape_and_a_tail_that_reaches_them():
    tail = ParetoTail.fit(np.repeat([0.0, 7.0], [900, 100]), 0.1)
    # For equal excesses and a fixed shape, the likeliest scale is the excess itself.
    assert (tail.shape, tail.scale) == pytest.approx((-0.9, 7), rel=1e-3)


def test_a_tail_has_no_shortfall_without_a_mean():
    tail = ParetoTail(threshold=3.0, shape=1.3, scale=2.0, beyond=500, count=5000)
    with pytest.raises(OwnfundsError, match="no expected shortfall"):
        tail.measure("es", 0.995)
    assert replace(tail, shape=0.0).measure("es", 0.99) == pytest.approx(3 + 2 * (1 + np.log(10)))
