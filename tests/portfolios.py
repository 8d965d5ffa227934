"""Made-up holdings, priced from a file as a run does, and the same in QuantLib."""

from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.artefacts.assets import OUTSIDE, load_portfolio

from unserved import Steps

TODAY, ACT365, CALENDAR = ql.Date(31, 12, 2025), ql.Actual365Fixed(), ql.NullCalendar()
MARKETS = """\
format: 1
name: holdings
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {file: curve.csv, compounding: annual}
    rates: {mean_reversion: 0.05, volatility: 0.008}
    real_rates: {curve: {flat_rate: 0.005, compounding: continuous}, mean_reversion: 0.1, volatility: 0.005}
    indices: {equity: {volatility: 0.2, dividend_yield: 0.02}, property: {volatility: 0.1}}
  USD:
    curve: {flat_rate: 0.04, compounding: continuous}
    rates: {mean_reversion: 0.05, volatility: 0.01}
    indices: {equity: {volatility: 0.2}}
    fx: {spot: 0.85, volatility: 0.1}
scenarios: {count: 64, years: 10, generator: mt}
assets: assets.csv
"""  # noqa: E501
CURVE = "term,rate\n1,0.02\n2,0.022\n5,0.026\n10,0.029\n20,0.032\n60,0.031\n"
LEVEL = Driver("level", "curve-shift", -1, 1, 0)
TWIST = Driver("twist", "curve-component", -9, 9, 0, terms=(1, 5, 30), moves=(-0.01, 0.002, 0.008))
SPREAD = Driver("spread", "credit-spread", -1, 1, 0)


def holdings_run(folder, table, *overrides, gates=False):
    """`table` is a CSV file's text, or a frame."""
    folder = Path(folder)
    text = table if isinstance(table, str) else table.to_csv(index=False)
    for name, content in {"config.yaml": MARKETS, "curve.csv": CURVE, "assets.csv": text}.items():
        (folder / name).write_text(content)
    return Steps(folder / "config.yaml", *overrides, gates=gates)


def portfolio_of(folder, table, *overrides):
    return load_portfolio(holdings_run(folder, table, *overrides).context("assets"), OUTSIDE)


def value_at(portfolio, drivers, *values):
    return portfolio.value(shocks_at(drivers, np.array([values], float)))[0]


def corporate_bonds(count, seed=1):
    """As a custodian lists them. Prices are near those of a yield of 4%."""
    rng = np.random.default_rng(seed)
    days = rng.integers(20, 40 * 365, count)
    coupons = rng.uniform(0, 0.06, count).round(4)
    fair = 100 + 100 * (coupons - 0.04) * (1 - 1.04 ** (-days / 365)) / 0.04
    return pd.DataFrame({
        "id": [f"B{number}" for number in range(count)],
        "kind": "bond",
        "amount": rng.integers(1, 100, count) * 1e5,
        "price": fair.round(2),
        "maturity_date": np.datetime64("2025-12-31") + days,
        "coupon": coupons,
        "frequency": rng.choice([1, 2, 4], count),
        "rating": rng.choice(["AAA", "AA", "A", "BBB", "BB"], count),
        "sector": rng.choice(["financial", "corporate"], count),
    })  # fmt: skip


def peer_curve(curve, change=lambda times: 0.0, days=1):
    """With a node every so many days, so that a move of any shape is met."""
    ql.Settings.instance().evaluationDate = TODAY
    ahead = np.arange(0, 51 * 365, days)
    discounts = np.exp(curve.log_discount(ahead / 365) + change(ahead / 365))
    return ql.DiscountCurve([TODAY + int(day) for day in ahead], discounts.tolist(), ACT365)


def peer_schedule(maturity, frequency, start=None):
    end = ql.Date(str(maturity)[:10], "%Y-%m-%d")
    first = start or end - ql.Period(end.year() - 2024, ql.Years)
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    return ql.Schedule(first, end, ql.Period(12 // int(frequency), ql.Months), CALENDAR, *rules)


def peer_bond(row):
    schedule = peer_schedule(row.maturity_date, row.frequency)
    days = ql.ActualActual(ql.ActualActual.ISMA, schedule)
    return ql.FixedRateBond(0, row.amount, schedule, [row.coupon], days, ql.Unadjusted)


def peer_spread(bond, price, curve):
    clean = ql.BondPrice(price, ql.BondPrice.Clean)
    return ql.BondFunctions.zSpread(
        bond, clean, curve, ACT365, ql.Continuous, ql.Annual, TODAY, 1e-13
    )


def peer_value(bond, curve, spread):
    spreaded = ql.ZeroSpreadedTermStructure(
        ql.YieldTermStructureHandle(curve), ql.makeQuoteHandle(spread)
    )
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))
    return bond.NPV()
