import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad

from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.calibration import Search, normal_quotes, rate_model
from ownfunds.core.esg.diagnostics import examine
from ownfunds.core.esg.economy import Economy, Market
from ownfunds.core.esg.gaussian import Gaussian
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.libor import Libor
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.rng.generators import Noise, Source
from ownfunds.core.rng.grid import Grid

from books import SLOPED
from peers import MARKETS, peer_curve, peer_fit, peer_helpers, real_market

NEGATIVE = Curve.flat(-0.007, "annual")
CURVES = pytest.mark.parametrize("curve", [SLOPED, NEGATIVE], ids=["sloped", "negative"])
GRID = Swaptions.at_the_money(SLOPED, np.repeat([1.0, 3, 7, 15], 4), np.tile([1, 3, 10, 20], 4))
G2 = {"volatility": 0.009, "mean_reversion": 0.02, "volatility2": 0.012}
G2 |= {"mean_reversion2": 0.6, "correlation": -0.6}
LMM = {"volatility": 0.05, "short_excess": 0.01, "hump": 0.02, "decay": 0.25, "decorrelation": 1.1}


def hull_white(curve, a, sigma):
    return Gaussian(curve, (a,), (sigma,))


def alone(model, years, per_year, numeraire=None):
    market = Market({"EUR": Economy(model)}, np.eye(model.drivers), numeraire)
    return Generator.complete(market, Grid(years, per_year), Source("sobol-hybrid", 1), (2.5, 12.0))


def quotes_of(model):
    return GRID.normal_volatilities(model.swaption_prices(GRID))


@pytest.mark.parametrize("a", [0, 1e-12, 1e-8, 1e-3, 0.03, 1])
@pytest.mark.parametrize("time", [1 / 12, 1, 16, 17, 34, 150])
def test_variances_equal_their_integrals_down_to_no_mean_reversion(a, time):
    def square(t):
        slow, fast = 0.01 * (-np.expm1(-a * t) / a if a else t), 0.02 * -np.expm1(-3 * t) / 3
        return slow**2 + fast**2 - 2 * 0.7 * slow * fast

    model = Gaussian(SLOPED, (a, 3.0), (0.01, 0.02), -0.7)
    assert model.integral_variance(time) == pytest.approx(
        quad(square, 0, time, epsrel=1e-12)[0], rel=1e-10
    )


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("model", [hull_white(SLOPED, 0, 0.01), rate_model("g2++", SLOPED, G2)])
def test_a_step_of_any_length_has_the_exact_distribution(model, per_year):
    # The scheme is linear, so unit shocks give its covariances without sampling error.
    size = 2 * model.drivers * 10 * per_year
    units = np.eye(size, size + 1).reshape(2, model.drivers, -1, size + 1)
    paths = alone(model, 10, per_year).from_noise(Noise(*units), 1.0).rates["EUR"]
    factors, logs = paths.factors[:, -1, :-1], paths.log_deflator[-1]
    assert factors @ factors.T == pytest.approx(model.factor_covariance(10), rel=1e-9)
    assert np.sum((logs[:-1] - logs[-1]) ** 2) == pytest.approx(
        model.integral_variance(10), rel=1e-9
    )


def test_bond_prices_match_quantlib():
    handle, model = peer_curve(SLOPED), rate_model("g2++", SLOPED, G2)
    expected = ql.G2(handle, 0.02, 0.009, 0.6, 0.012, -0.6).discountBond(7.5, 19.5, [0.02, -0.01])
    drift, *durations = model.bond_terms(Grid(8, 2), 12.0)[15]
    assert np.exp(drift - np.dot(durations, [0.02, -0.01])) == pytest.approx(expected, rel=1e-9)


def test_the_first_driver_is_the_shock_to_the_10_year_rate():
    for model in (rate_model("g2++", SLOPED, G2), Libor(SLOPED, 0.1, **LMM)):
        level, rest = model.bond_exposure(0.0, 10.0)
        assert level < -0.04
        assert rest == pytest.approx(0, abs=1e-15)


@CURVES
@pytest.mark.parametrize("factors", [1, 2])
def test_swaption_prices_and_normal_volatilities_match_quantlib(curve, factors):
    expiries, tenors = np.array([0.25, 1, 5, 10, 30]), np.array([1, 10, 5, 30, 20])
    swaptions, handle = Swaptions.at_the_money(curve, expiries, tenors), peer_curve(curve)
    model, engine = (
        hull_white(curve, 0.04, 0.009),
        ql.JamshidianSwaptionEngine(ql.HullWhite(handle, 0.04, 0.009)),
    )
    if factors == 2:
        model, engine = (
            rate_model("g2++", curve, G2),
            ql.G2SwaptionEngine(ql.G2(handle, 0.6, 0.012, 0.02, 0.009, -0.6), 7, 200),
        )
    prices = model.swaption_prices(swaptions)
    helpers = peer_helpers(handle, engine, expiries, tenors, swaptions.normal_volatilities(prices))
    assert prices == pytest.approx(
        [helper.modelValue() for helper in helpers], rel=2e-5 if factors == 2 else 1e-6
    )
    assert prices == pytest.approx([helper.marketValue() for helper in helpers], rel=1e-10)


def test_each_quote_keeps_its_own_type_and_shift():
    quotes = pd.DataFrame({"expiry": 5.0, "tenor": 10, "volatility": [0.006, 0.3, 0.3]})
    quotes = quotes.assign(lognormal=[False, True, True], shift=[0.5, 0.02, 0.03])
    _, normal = normal_quotes(NEGATIVE, quotes)
    black = [
        ql.blackFormula(ql.Option.Call, -0.007, -0.007, 0.3 * 5**0.5, 1, s) for s in (0.02, 0.03)
    ]
    assert normal == pytest.approx([0.006, *(np.array(black) / np.sqrt(5 / (2 * np.pi)))])
    with pytest.raises(InputError, match="5 x 10 year swap rate is -0.70%"):
        normal_quotes(NEGATIVE, quotes.assign(shift=0.005))


@pytest.mark.parametrize(
    ("name", "values", "fixed"),
    [
        ("hull-white", {"volatility": 0.011, "mean_reversion": 0.07}, {}),
        ("hull-white", {"volatility": 0.011, "mean_reversion": 0.0}, {}),
        ("hull-white", {"volatility": 0.011}, {"mean_reversion": 0.07}),
        ("g2++", G2, {}),
        ("lmm", LMM, {"shift": 0.08}),
    ],
)
def test_calibration_recovers_the_model_behind_the_quotes_that_have_weight(name, values, fixed):
    quotes, weights = quotes_of(rate_model(name, SLOPED, values | fixed)), np.ones(16)
    quotes[5], weights[5] = 0.03, 0
    fit = Search(name, fixed).fit(SLOPED, GRID, quotes, weights)
    assert fit.converged
    assert fit.parameters == pytest.approx(values | fixed, abs=1e-5)


def test_a_calibration_names_the_bounds_that_hold_it_back():
    quotes = quotes_of(hull_white(SLOPED, 0.07, 0.01))
    bounded = Search("hull-white", bounds={"mean_reversion": (0, 0.05)}).fit(
        SLOPED, GRID, quotes, np.ones(16)
    )
    assert (bounded.converged, bounded.on_bounds) == (True, ["mean_reversion"])
    assert bounded.parameters["mean_reversion"] == pytest.approx(0.05)
    stuck = Search("hull-white", {"mean_reversion": 1}).fit(SLOPED, GRID, 20 * quotes, np.ones(16))
    assert stuck.on_bounds == ["volatility"]


@pytest.mark.parametrize("name", MARKETS)
def test_calibration_to_real_quotes_agrees_with_quantlib(reference_data, name):
    curve, swaptions, quotes = real_market(reference_data, name)
    fit, two = (
        Search(m).fit(curve, swaptions, quotes, np.ones(len(quotes)))
        for m in ("hull-white", "g2++")
    )
    handle, terms = peer_curve(curve), (swaptions.expiries, swaptions.tenors)
    peer = ql.HullWhite(handle, 0.03, 0.007)
    errors = peer_fit(
        peer, peer_helpers(handle, ql.JamshidianSwaptionEngine(peer), *terms, quotes), terms[0]
    )
    theirs, ours, better = (
        np.sqrt(np.mean(e**2))
        for e in (errors, fit.volatilities - quotes, two.volatilities - quotes)
    )
    assert fit.converged and two.converged
    assert better < 0.95 * ours <= 0.95 * (theirs + 1e-8)
    assert (fit.parameters["mean_reversion"] > 1e-3) == (name != "eur-2016-02-05")
    if name != "eur-2016-02-05":  # QuantLib's formulas break down near no mean reversion
        assert fit.volatilities - quotes == pytest.approx(errors, abs=1e-6)


@CURVES
def test_a_caplet_in_the_market_model_is_blacks(curve):
    model, caplet = (
        Libor(curve, 0.03, 0.2),
        Swaptions.at_the_money(curve, np.array([6.0]), np.array([1])),
    )
    forward = float(curve.discount(6) / curve.discount(7) - 1)
    black = ql.blackFormula(
        ql.Option.Call, forward, forward, 0.2 * 6**0.5, float(curve.discount(7)), 0.03
    )
    assert model.swaption_prices(caplet) == pytest.approx([black])
    paths = next(alone(model, 6, 1).blocks(1024, "base")).rates["EUR"]
    payoffs = np.maximum(1 - (1 + forward) * np.exp(paths.log_bond(1.0)[6]), 0)
    assert np.mean(np.exp(paths.log_deflator[6]) * payoffs) == pytest.approx(black, rel=0.005)


@pytest.mark.parametrize(("per_year", "numeraire"), [(1, None), (4, None), (1, 20)])
@pytest.mark.parametrize("model", [rate_model("g2++", NEGATIVE, G2), Libor(SLOPED, 0.08, **LMM)])
def test_simulated_prices_are_the_models_own(model, per_year, numeraire):
    tests = examine(alone(model, 20, per_year, numeraire), 16384, "base", 0.001)
    worst = tests.assign(error=tests["error"].abs()).groupby("kind")["error"].max()
    assert worst["martingale"] < 0.002
    assert worst["repricing"] < 0.005 + model.formula_error / 2


def test_the_market_model_leaves_no_arbitrage_between_its_annual_dates():
    scenarios = alone(Libor(SLOPED, 0.08, **LMM), 3, 12).simulate(16384, "base")
    means = scenarios.sample.mean(scenarios.deflator * scenarios.bond(2.5))
    assert means == pytest.approx(SLOPED.discount(scenarios.times + 2.5), rel=3e-4)


def test_a_shift_too_small_for_the_curve_is_refused():
    with pytest.raises(InputError, match="Raise `rates.shift`"):
        Libor(NEGATIVE, 0.005, 0.2).swaption_prices(GRID)
