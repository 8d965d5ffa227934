from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.diagnostics import market_consistency, rmsre
from ownfunds.core.rebase import diagnostics
from ownfunds.core.rebase.design import inner_samples, outer_points
from ownfunds.core.rebase.drivers import Driver, shocks_at
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.rng.streams import stream
from ownfunds.tasks.formats.scenario_file import from_frame, to_frame

from books import DRIVERS, SLOPED, generator


def checked(source, count=2048, model=None):
    return market_consistency((model or source).economy, source.simulate(count, "base"), 0.001)


def assert_same(first, second, **tolerance):
    for a, b in zip(
        *((s.deflator, *s.bonds.values(), *s.indices.values()) for s in (first, second)),
        strict=True,
    ):
        np.testing.assert_allclose(a, b, **tolerance)


@pytest.mark.parametrize("per_year", [1, 12])
def test_without_volatility_the_curve_is_repriced_to_rounding(per_year):
    source = generator(sigma=0.0, equity=0.0, per_year=per_year)
    assert checked(source, 16)["ratio"].to_numpy() == pytest.approx(1, abs=1e-13)
    assert source.deterministic().deflator[:, 0] == pytest.approx(
        SLOPED.discount(source.grid.times)
    )


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("name", ["sobol-hybrid", "mt-antithetic"])
@pytest.mark.parametrize(("a", "rho"), [(0.0, 0.0), (0.05, -0.6)])
def test_correct_sets_pass_the_gate(name, per_year, a, rho):
    tests = checked(generator(name=name, per_year=per_year, years=30, a=a, rho=rho))
    assert set(tests["kind"]) == {"martingale", "repricing"}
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
    base = generator(**common).simulate(16, "base").scenarios
    direct = generator(shifted, equity=volatility, **common).simulate(16, "base").scenarios
    assert_same(
        rescale(base, shocks_at(drivers, np.array([[size, volatility]]))), direct, rtol=1e-11
    )


def test_the_rebase_gate_sees_a_rescaling_that_forgets_the_bonds(monkeypatch):
    scenarios = generator().simulate(64, "base").scenarios
    assert diagnostics.rescaling_errors(scenarios, DRIVERS).to_numpy().max() < 1e-12
    monkeypatch.setattr(
        diagnostics, "rescale", lambda s, shocks: replace(s, deflator=rescale(s, shocks).deflator)
    )
    assert (diagnostics.rescaling_errors(scenarios, DRIVERS).max() > 0.1).all()


def test_outer_points_fill_the_ranges_evenly():
    points = outer_points(DRIVERS, 1024, stream(1, "outer"))
    for values, driver in zip(points.T, DRIVERS, strict=True):
        assert (np.histogram(values, 16, (driver.low, driver.high))[0] == 64).all()


def test_equal_weights_use_every_scenario_equally_and_keep_pairs_together():
    samples = inner_samples(np.full(100, 0.01), 50, 6, stream(1, "inner"))
    assert (np.bincount(samples.ravel()) == 3).all()
    assert (samples[:, 0::2] % 2 == 0).all()
    assert (samples[:, 1::2] == samples[:, 0::2] + 1).all()


def test_each_point_samples_by_weight_without_bias():
    weights, rng = np.array([0.4, 0.0, 0.05, 0.25, 0.1, 0.13, 0.07]), stream(1, "inner")
    drawn = np.concatenate([inner_samples(weights, 2, 3, rng)[0] for _ in range(8000)])
    assert np.bincount(drawn) / len(drawn) == pytest.approx(weights, abs=0.012)
    assert 1 not in drawn


def test_the_native_layout_round_trips():
    source = generator(years=2, per_year=12)
    scenarios = source.simulate(4, "base").scenarios
    frame = to_frame(scenarios, "EUR")
    assert {"scenario", "time", "weight", "EUR.deflator", "EUR.zcb.10", "EUR.index.equity"} < set(
        frame
    )
    assert (
        frame.query("scenario == 3 and time == 1")["EUR.zcb.7"].item() == scenarios.bond(7)[12, 2]
    )
    assert_same(from_frame(frame, "EUR", source.grid, False), scenarios, rtol=0)
    with pytest.raises(OwnfundsError, match="no 3-year bond"):
        scenarios.bond(3)
