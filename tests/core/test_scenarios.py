from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.diagnostics import ScenarioTests, rmsre
from ownfunds.core.esg.exposures import Exposures
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.increments import CorrelatedIncrements
from ownfunds.core.esg.options import fitted_volatility, implied_volatility
from ownfunds.core.esg.payoffs import AT_PAR, REAL, deflated, puts, traded
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase import diagnostics
from ownfunds.core.rebase.design import drawn, inner_shares, outer_points
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.rng.generators import Noise, Source
from ownfunds.core.rng.grid import Grid
from ownfunds.core.rng.streams import stream

from books import DRIVERS, SLOPED, generator, sixteen_factors
from peers import CALENDAR, DAYS, TODAY, peer_curve

DEFLATOR = Series("EUR", "deflator")


def checked(source, count=2048, model=None):
    scenario_tests = ScenarioTests(((model or source).market, source.grid))
    for block in source.blocks(count, "base"):
        scenario_tests.add_simulation(block)
    return scenario_tests.table(0.001)


def assert_same(first, second, **tolerance):
    assert first.series.keys() == second.series.keys()
    for key, values in first.series.items():
        np.testing.assert_allclose(values, second.series[key], **tolerance)


def world(market, years=8, per_year=1, seed=1):
    grid, source = Grid(years, per_year), Source("sobol-hybrid", seed)
    return Generator.complete(market, grid, source, (0.5, 12.0), (5.0,))


@pytest.mark.parametrize("per_year", [1, 12])
def test_without_volatility_the_curve_is_repriced_to_rounding(per_year):
    source = generator(sigma=0.0, equity=0.0, per_year=per_year)
    assert checked(source, 16).query("kind == 'martingale'")["error"].abs().max() < 1e-13
    assert source.deterministic().deflator[:, 0] == pytest.approx(
        SLOPED.discount(source.grid.times)
    )


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("name", ["sobol-hybrid", "mt-antithetic"])
@pytest.mark.parametrize(("a", "rho"), [(0.0, 0.0), (0.05, -0.6)])
def test_correct_sets_pass_the_gate(name, per_year, a, rho):
    tests = checked(generator(name=name, per_year=per_year, years=30, a=a, rho=rho))
    assert set(tests["kind"]) == {"martingale", "repricing", "correlation", "randomness"}
    assert tests["score"].max() < 1


def test_the_gate_seldom_rejects_a_correct_pseudo_random_set():
    scores = [
        checked(generator(name="mt-antithetic", seed=n), 1000)["score"].max() for n in range(40)
    ]
    assert np.sum(np.array(scores) > 1) <= 1
    assert np.median(scores) > 0.4  # nor are its limits idly wide


@pytest.mark.parametrize(
    ("wrong", "kind"),
    [
        ({"curve": Curve(SLOPED.terms, SLOPED.zero_rates + 0.001)}, "martingale"),
        ({"sigma": 0.012}, "repricing"),
        ({"equity": 0.28}, "repricing"),
        ({"rho": 0.8}, "repricing"),
        ({"rho": 0.02}, "correlation"),
    ],
)
def test_the_gate_catches_a_set_from_another_model(wrong, kind):
    tests = checked(generator(**wrong), 8192, model=generator())
    assert tests.loc[tests["kind"] == kind, "score"].max() > 1


def test_sobol_at_least_halves_the_test_errors():
    def median(name):
        return np.median([rmsre(checked(generator(name=name, years=30, seed=n))) for n in range(7)])

    assert median("sobol-hybrid") < median("mt-antithetic") / 2


@given(st.floats(-0.03, 0.03), st.floats(0.0, 0.7), st.sampled_from([1, 12]))
def test_a_rescaled_set_equals_one_generated_in_the_new_market(size, volatility, per_year):
    terms, moves = (2.0, 9.0), (1.0, -0.5)
    drivers = [Driver("twist", "curve-component", -1, 1, 0, "", terms, moves), DRIVERS[2]]
    knots = np.arange(1, 30 * per_year + 1) / per_year
    shifted = Curve(
        knots, -SLOPED.log_discount(knots) / knots + size * np.interp(knots, terms, moves)
    )
    common = {"years": 12, "per_year": per_year, "rho": 0.3}
    base = generator(**common).simulate(16, "base")
    direct = generator(shifted, equity=volatility, **common).simulate(16, "base")
    assert_same(
        rescale(base, shocks_at(drivers, np.array([[size, volatility]]))), direct, rtol=1e-11
    )


def test_the_rebase_gate_sees_a_rescaling_that_forgets_the_bonds(monkeypatch):
    scenarios = generator().simulate(64, "base")
    assert diagnostics.rescaling_errors(scenarios, DRIVERS).to_numpy().max() < 1e-12
    monkeypatch.setattr(
        diagnostics,
        "rescale",
        lambda s, shocks: replace(s, series=s.series | {DEFLATOR: rescale(s, shocks).deflator}),
    )
    assert (diagnostics.rescaling_errors(scenarios, DRIVERS).max() > 0.1).all()


def test_outer_points_fill_the_ranges_evenly():
    points = outer_points(DRIVERS, 1024, stream(1, "outer"))
    for values, driver in zip(points.T, DRIVERS, strict=True):
        assert (np.histogram(values, 16, (driver.low, driver.high))[0] == 64).all()


def test_equal_weights_use_every_scenario_equally_and_keep_pairs_together():
    samples = drawn(np.full(100, 0.01), inner_shares(100, 50, 6, stream(1, "inner")))
    assert (np.bincount(samples.ravel()) == 3).all()
    assert (samples[:, 0::2] % 2 == 0).all()
    assert (samples[:, 1::2] == samples[:, 0::2] + 1).all()


def test_each_point_samples_by_weight_without_bias():
    weights, rng = np.array([0.4, 0.0, 0.05, 0.25, 0.1, 0.13, 0.07]), stream(1, "inner")
    taken = np.concatenate([drawn(weights, inner_shares(7, 2, 3, rng))[0] for _ in range(8000)])
    assert np.bincount(taken) / len(taken) == pytest.approx(weights, abs=0.012)
    assert 1 not in taken


@pytest.mark.parametrize("per_year", [1, 4])
@pytest.mark.parametrize("numeraire", [None, 11])
def test_every_asset_of_every_economy_is_exactly_a_martingale(numeraire, per_year):
    # Log prices are linear in the draws, so unit shocks give their true means and variances.
    source = world(sixteen_factors(numeraire=numeraire), 5, per_year)
    size = 28 * source.grid.steps
    units = np.eye(size, size + 1).reshape(28, -1, size + 1)
    scenarios = source.from_noise(Noise(units[:16], units[16:]), 1.0).scenarios
    exposures, last = Exposures(source.market, source.grid, np.array([5.0])), np.array([-1])
    assert len(traded(scenarios)) == 19 + bool(numeraire)
    for key in traded(scenarios):
        (logs,) = np.log(deflated(scenarios, key, last))
        variance, economy = np.sum((logs - logs[-1]) ** 2), source.market.economies[key.economy]
        price = (economy.real if key.kind in REAL else economy.rates).curve.log_discount(
            5 + key.term
        )
        assert logs[-1] + variance / 2 == pytest.approx(
            price * (key.kind not in AT_PAR), abs=1e-10
        ), key
        assert exposures.variance(exposures.deflated(key)) == pytest.approx(
            [variance], abs=1e-10
        ), key


@pytest.mark.parametrize("numeraire", [None, 12])
@pytest.mark.parametrize("rates", ["g2++", "lmm"])
def test_three_economies_pass_the_gate_and_follow_their_forwards_without_volatility(
    rates, numeraire
):
    source = world(sixteen_factors(rates, numeraire), 12, 2)
    assert checked(source)["score"].max() < 1
    deterministic, (euro, dollar) = (
        source.deterministic(),
        (source.market.economies[c] for c in ("EUR", "USD")),
    )
    eur, usd, real = (
        m.curve.discount(deterministic.times) for m in (euro.rates, dollar.rates, euro.real)
    )
    assert deterministic.of("USD").fx[:, 0] == pytest.approx(0.85 * usd / eur, rel=1e-12)
    assert deterministic.cpi[:, 0] == pytest.approx(real / eur, rel=1e-12)
    prices = deterministic.series[Series("EUR", "price_index", name="equity")]
    assert prices[:, 0] == pytest.approx(np.exp(-0.03 * deterministic.times) / eur, rel=1e-12)


def test_the_gate_catches_a_forgotten_quanto_drift(monkeypatch):
    monkeypatch.setattr(
        CorrelatedIncrements, "_quanto_drifts", lambda self: np.zeros((self.grid.steps, 16))
    )
    tests = checked(world(sixteen_factors(), 20), 8192).query("score > 1")
    assert {name[:3] for name in tests["series"] if name} == {"USD"}


def test_a_volatility_term_structure_reprices_its_options_in_quantlibs_hybrid_model():
    expiries, quotes = np.array([0.25, 1, 3, 10]), np.array([0.15, 0.17, 0.2, 0.22])
    market, key = generator(rho=0.4).market, Series("EUR", "index", name="equity")
    handle, flat = peer_curve(SLOPED), fitted_volatility(market, key, 1, expiries[3:], quotes[3:])
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, CALENDAR, flat.volatilities[0], DAYS)
    )
    process = ql.BlackScholesProcess(ql.makeQuoteHandle(1.0), handle, volatility)
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 1 / handle.discount(10.0)),
        ql.EuropeanExercise(TODAY + ql.Period(10, ql.Years)),
    )
    put.setPricingEngine(
        ql.AnalyticBSMHullWhiteEngine(0.4, process, ql.HullWhite(handle, 0.03, 0.01))
    )
    assert implied_volatility(put.NPV(), 1, 1, 10) == pytest.approx(0.22, abs=1e-9)

    model = fitted_volatility(market, key, 4, expiries, quotes)
    market = replace(market, economies={"EUR": market.domestic.with_lognormal("equity", model)})
    scenarios = world(market, 10, 4).simulate(32768, "base")
    payoffs = puts(scenarios, key, scenarios.steps_at(expiries), 1 / SLOPED.discount(expiries))
    implied = [
        implied_volatility(p, 1, 1, t) for p, t in zip(payoffs.mean(axis=1), expiries, strict=True)
    ]
    assert implied == pytest.approx(quotes, rel=0.02)
    with pytest.raises(InputError, match="cannot be met at 3 years"):
        fitted_volatility(market, key, 1, expiries, np.array([0.3, 0.3, 0.1, 0.2]))
