import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from ownfunds.configs.market import CurveSource
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.calibration import calibrate
from ownfunds.core.esg.hull_white import HullWhite
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.tasks.formats.market import read_curve, read_swaptions
from ownfunds.tasks.formats.sheets import Source

from books import SLOPED

# With these conventions QuantLib's year fractions are whole months, like ours.
TODAY, DAYS, CALENDAR = ql.Date(15, 1, 2025), ql.SimpleDayCounter(), ql.NullCalendar()


def peer_curve(curve):
    ql.Settings.instance().evaluationDate = TODAY
    dates = [TODAY + ql.Period(year, ql.Years) for year in range(100)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, curve.discount(range(100)), DAYS))


def clock(expiry):
    """QuantLib quotes volatility per 365 days, whatever the day count: its unit over ours."""
    return np.sqrt((TODAY + ql.Period(round(12 * expiry), ql.Months) - TODAY) / 365 / expiry)


def peer_errors(helpers, expiries):
    return np.array(
        [h.calibrationError() * clock(e) for h, e in zip(helpers, expiries, strict=True)]
    )


def peer_helpers(handle, model, expiries, tenors, quotes):
    year = ql.Period(1, ql.Years)
    index = ql.IborIndex(
        "", year, 0, ql.EURCurrency(), CALENDAR, ql.Unadjusted, False, DAYS, handle
    )
    helpers = []
    for expiry, tenor, quote in zip(expiries, tenors, quotes, strict=True):
        periods = ql.Period(round(12 * expiry), ql.Months), ql.Period(int(tenor), ql.Years)
        error = ql.BlackCalibrationHelper.ImpliedVolError
        market = (
            ql.makeQuoteHandle(float(quote / clock(expiry))),
            index,
            year,
            DAYS,
            DAYS,
            handle,
            error,
        )
        helpers.append(ql.SwaptionHelper(*periods, *market, ql.nullDouble(), 1.0, ql.Normal))
        helpers[-1].setPricingEngine(ql.JamshidianSwaptionEngine(model))
    return helpers


@pytest.mark.parametrize("a", [0, 1e-12, 1e-8, 1e-3, 0.03, 1])
@pytest.mark.parametrize("time", [1 / 12, 1, 33, 34, 150])
def test_moments_equal_their_integrals_down_to_no_mean_reversion(a, time):
    def duration(t):
        return -np.expm1(-a * t) / a if a else t

    model = HullWhite(SLOPED, a, 0.01)
    variance = 1e-4 * quad(lambda t: duration(t) ** 2, 0, time, epsrel=1e-12)[0]
    assert model.integral_variance(time) == pytest.approx(variance, rel=1e-10)
    assert model.integral_covariance(time) == pytest.approx(0.01 * quad(duration, 0, time)[0])


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("a", [0, 0.2])
def test_a_step_of_any_length_has_the_exact_distribution(a, per_year):
    # The scheme is linear, so unit shocks give its covariances without sampling error.
    model, steps = HullWhite(SLOPED, a, 0.01), 10 * per_year
    shocks = np.eye(2 * steps)
    factor, integral = model.evolve(1 / per_year, shocks[:steps], shocks[steps:])
    assert factor[-1] @ factor[-1] == pytest.approx(model.factor_variance(10), rel=1e-12)
    assert integral[-1] @ integral[-1] == pytest.approx(model.integral_variance(10), rel=1e-12)
    assert factor[-1] @ integral[-1] == pytest.approx(
        (0.01 * model.duration(10)) ** 2 / 2, rel=1e-12
    )


def test_bond_prices_match_quantlib():
    handle, model = peer_curve(SLOPED), HullWhite(SLOPED, 0.05, 0.012)
    forward = handle.forwardRate(7.5, 7.5, ql.Continuous).rate()
    short_rate = 0.02 + forward + (0.012 * float(model.duration(7.5))) ** 2 / 2
    expected = ql.HullWhite(handle, 0.05, 0.012).discountBond(7.5, 19.5, short_rate)
    assert model.bond(np.array([7.5]), 12, np.array([[0.02]])).item() == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize(
    "curve", [SLOPED, Curve.flat(-0.007, "annual")], ids=["sloped", "negative"]
)
def test_swaption_prices_and_normal_volatilities_match_quantlib(curve):
    expiries, tenors = np.array([0.25, 1, 5, 10, 30]), np.array([1, 10, 5, 30, 20])
    swaptions, handle = Swaptions.at_the_money(curve, expiries, tenors), peer_curve(curve)
    prices = swaptions.prices(HullWhite(curve, 0.04, 0.009))
    volatilities = swaptions.normal_volatilities(prices)
    helpers = peer_helpers(
        handle, ql.HullWhite(handle, 0.04, 0.009), expiries, tenors, volatilities
    )
    assert prices == pytest.approx([helper.modelValue() for helper in helpers], rel=1e-6)
    assert prices == pytest.approx([helper.marketValue() for helper in helpers], rel=1e-10)


@pytest.mark.parametrize(("a", "held"), [(0.07, None), (0.0, None), (0.07, 0.07)])
def test_calibration_recovers_the_model_behind_the_quotes(a, held):
    expiries, tenors = np.repeat([1.0, 5, 15], 3), np.tile([2, 10, 20], 3)
    swaptions = Swaptions.at_the_money(SLOPED, expiries, tenors)
    quotes = swaptions.normal_volatilities(swaptions.prices(HullWhite(SLOPED, a, 0.011)))
    fit = calibrate(SLOPED, expiries, tenors, quotes, held)
    assert fit.converged
    assert (fit.model.mean_reversion, fit.model.volatility) == pytest.approx((a, 0.011), abs=1e-6)


def test_a_calibration_that_ends_on_a_bound_has_not_converged():
    fit = calibrate(SLOPED, np.array([10.0]), np.array([30]), np.array([0.04]), mean_reversion=1)
    assert not fit.converged


@pytest.mark.parametrize(
    ("day", "currency", "file"),
    [
        ("20250131", "EUR", "eur-2025-02-10"),
        ("20160131", "EUR", "eur-2016-02-05"),
        ("20160131", "CHF", "chf-2016-02-05"),
    ],
)
def test_calibration_to_real_quotes_agrees_with_quantlib(reference_data, day, currency, file):
    workbook = (reference_data / f"eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx").read_bytes()
    points = read_curve(Source("", workbook), CurveSource(file="x"), currency).frame
    curve = Curve.from_rates(points["term"], points["rate"], "annual")
    table = read_swaptions(
        Source("", (reference_data / f"swaptions/{file}.csv").read_bytes())
    ).frame
    quotes = (
        table["expiry"].to_numpy(),
        table["tenor"].to_numpy(int),
        table["normal_volatility"].to_numpy(),
    )
    fit = calibrate(curve, *quotes)

    handle = peer_curve(curve)
    peer = ql.HullWhite(handle, 0.03, 0.007)
    helpers = peer_helpers(handle, peer, *quotes)
    stop, weights = ql.EndCriteria(500, 50, 1e-10, 1e-10, 1e-10), [clock(e) ** 2 for e in quotes[0]]
    peer.calibrate(helpers, ql.LevenbergMarquardt(), stop, ql.NoConstraint(), weights)
    theirs = np.sqrt(np.mean(peer_errors(helpers, quotes[0]) ** 2))
    ours = np.sqrt(np.mean((fit.volatilities - quotes[2]) ** 2))
    assert fit.converged
    assert ours <= theirs + 1e-8
    if fit.model.mean_reversion > 1e-3:  # QuantLib's formulas break down near zero
        assert ours == pytest.approx(theirs, rel=1e-4)
        assert fit.volatilities - quotes[2] == pytest.approx(
            peer_errors(helpers, quotes[0]), abs=1e-6
        )
    assert (fit.model.mean_reversion > 1e-3) == (file != "eur-2016-02-05")
