"""QuantLib set up with our conventions, and the public market data."""

import numpy as np
import QuantLib as ql

from ownfunds.configs.market_data import CurveSource
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.calibration import normal_quotes
from ownfunds.tasks.formats.market import read_curve, read_swaptions
from ownfunds.tasks.formats.sheets import Source

MARKETS = {"eur-2025-02-10": "20250131", "eur-2016-02-05": "20160131", "chf-2016-02-05": "20160131"}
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


def peer_helpers(handle, engine, expiries, tenors, quotes):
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
        helpers[-1].setPricingEngine(engine)
    return helpers


def real_market(folder, name):
    """EIOPA's nearest curve, the swaptions and their normal volatilities."""
    workbook = (folder / f"eiopa/EIOPA_RFR_{MARKETS[name]}_Term_Structures.xlsx").read_bytes()
    points = read_curve(Source("", workbook), CurveSource(file="x"), name[:3].upper()).frame
    curve = Curve.from_rates(points["term"], points["rate"], "annual")
    table = read_swaptions(Source("", (folder / f"swaptions/{name}.csv").read_bytes())).frame
    return curve, *normal_quotes(curve, table)


def peer_fit(model, helpers, expiries):
    """Its errors in normal volatility, after least squares on them."""
    stop, weights = ql.EndCriteria(500, 50, 1e-10, 1e-10, 1e-10), [clock(e) ** 2 for e in expiries]
    model.calibrate(helpers, ql.LevenbergMarquardt(), stop, ql.NoConstraint(), weights)
    return peer_errors(helpers, expiries)
