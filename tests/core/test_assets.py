"""Holdings against QuantLib and closed forms, before and after shocks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.assets.ladder import ladder
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.orsa.later_assets import LaterAssets
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at

from portfolios import (
    ACT365,
    CALENDAR,
    LEVEL,
    SPREAD,
    TODAY,
    TWIST,
    corporate_bonds,
    holdings_run,
    peer_bond,
    peer_curve,
    peer_schedule,
    peer_spread,
    peer_value,
    portfolio_of,
    value_at,
)

RATES = [LEVEL, TWIST]
MOVES = [(0.0, 0.0), (0.02, 1.0), (-0.015, -2.0)]
EQUITY = Driver("equity", "index-return", -1, 1, 0, index="equity")
DOLLAR = Driver("dollar", "exchange-rate", -1, 1, 0, economy="USD")
RATE_VOLATILITY = Driver("rate_volatility", "rate-volatility", -1, 1, 0)
MIGRATION = Driver("migration", "credit-migration", -1, 1, 0)


def moved(portfolio, level, twist):
    """QuantLib's curve after these moves, which are worked out here."""
    curve = portfolio.market.curves["EUR", False]
    return peer_curve(
        curve, lambda t: -t * (level + twist * np.interp(t, TWIST.terms, TWIST.moves))
    )


def euribor(curve, months):
    handle = ql.YieldTermStructureHandle(curve)
    period = ql.Period(months, ql.Months)
    return ql.IborIndex(
        "", period, 0, ql.EURCurrency(), CALENDAR, ql.Unadjusted, False, ACT365, handle
    )


def test_bonds_have_quantlibs_values_spreads_and_durations(tmp_path):
    table = corporate_bonds(60)
    portfolio = portfolio_of(tmp_path, table)
    holdings, curve = portfolio.holdings, moved(portfolio, 0, 0)
    bonds = list(map(peer_bond, table.itertuples()))
    spreads = [peer_spread(b, price, curve) for b, price in zip(bonds, table["price"], strict=True)]

    def values(curve, widening=0.0):
        return np.array(
            [peer_value(b, curve, s + widening) for b, s in zip(bonds, spreads, strict=True)]
        )

    assert holdings["spread"].to_numpy() == pytest.approx(spreads, abs=1e-10)
    assert holdings["value"].to_numpy() == pytest.approx(values(curve), rel=1e-10)
    durations = np.log(values(curve, -1e-5) / values(curve, 1e-5)) / 2e-5
    assert (holdings["rate_risk"] / holdings["value"]).to_numpy() == pytest.approx(
        durations, rel=1e-6
    )
    for move in MOVES:
        expected = values(moved(portfolio, *move), 0.013).sum()
        assert value_at(portfolio, [*RATES, SPREAD], *move, 0.013) == pytest.approx(
            expected, rel=1e-8
        )


def test_a_floater_has_quantlibs_value(tmp_path):
    table = "id,kind,amount,market_value,maturity_date,frequency,coupon,margin\nF,floating,1e6,990000,2033-05-15,2,0.031,0.006\n"  # noqa: E501
    portfolio = portfolio_of(tmp_path, table)
    spread = portfolio.holdings["spread"].iloc[0]
    dates = [day for day in peer_schedule("2033-05-15", 2) if day > TODAY]
    for move in MOVES:
        index = euribor(moved(portfolio, *move), 6)
        flows = [ql.SimpleCashFlow(1e6 * 0.031 / 2, dates[0]), ql.SimpleCashFlow(1e6, dates[-1])]
        for start, end in pairwise(dates):
            interest = index.fixing(start) * ACT365.yearFraction(start, end) + 0.006 / 2
            flows.append(ql.SimpleCashFlow(1e6 * interest, end))
        curve = moved(portfolio, *move)
        expected = ql.CashFlows.npv(
            flows, curve, spread + 0.01, ACT365, ql.Continuous, ql.Annual, False
        )
        assert value_at(portfolio, [*RATES, SPREAD], *move, 0.01) == pytest.approx(
            expected, rel=1e-4
        )
    assert portfolio.today == pytest.approx(990000, rel=1e-13)
    # Only the running coupon is fixed, but the spread counts until maturity.
    assert abs(portfolio.holdings["rate_risk"].iloc[0]) < 0.5 * 990000
    assert value_at(portfolio, [SPREAD], 0.01) < 0.95 * 990000


@pytest.mark.parametrize(
    ("side", "kind"), [("receiver", ql.Swap.Receiver), ("payer", ql.Swap.Payer)]
)
def test_swaps_and_swaptions_have_quantlibs_values(tmp_path, side, kind):
    def swap(curve, first, last, rate):
        dates = ql.Schedule([TODAY + 365 * year for year in range(first, last + 1)])
        index = euribor(curve, 12)
        made = ql.VanillaSwap(
            kind, 1e7, dates, rate, ACT365, dates, index, 0.0, ACT365, withIndexedCoupons=False
        )
        made.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(curve)))
        return made, index

    header = "id,kind,amount,term,coupon,side,fixing,tenor,strike,volatility\n"
    swaps = portfolio_of(tmp_path, f"{header}S,swap,1e7,12,0.035,{side},0.021,,,\n")
    swaptions = portfolio_of(tmp_path, f"{header}O,swaption,1e7,5,,{side},,10,0.03,0.007\n")
    for move in MOVES:
        curve = moved(swaps, *move)
        running, index = swap(curve, 0, 12, 0.035)
        index.addFixing(TODAY, 0.021)
        assert value_at(swaps, RATES, *move) == pytest.approx(running.NPV(), abs=0.01)
        index.clearFixings()
        option = ql.Swaption(swap(curve, 5, 15, 0.03)[0], ql.EuropeanExercise(TODAY + 5 * 365))
        handle = ql.YieldTermStructureHandle(curve)
        option.setPricingEngine(ql.BachelierSwaptionEngine(handle, ql.makeQuoteHandle(0.009)))
        ours = value_at(swaptions, [*RATES, RATE_VOLATILITY], *move, 0.002)
        assert ours == pytest.approx(option.NPV(), rel=1e-9)


def test_an_unquoted_swaption_takes_the_rate_models_value(tmp_path):
    curve = portfolio_of(tmp_path, "id,kind,amount\nC,cash,1\n").market.curves["EUR", False]
    prices = curve.discount(np.arange(5.0, 16))
    strike = (prices[0] - prices[-1]) / prices[1:].sum()
    portfolio = portfolio_of(
        tmp_path, f"id,kind,amount,term,side,tenor,strike\nO,swaption,1e7,5,payer,10,{strike}\n"
    )
    peer = peer_curve(curve)
    dates = ql.Schedule([TODAY + 365 * year for year in range(5, 16)])
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 1e7, dates, strike, ACT365, dates, euribor(peer, 12), 0.0, ACT365
    )
    option = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    option.setPricingEngine(
        ql.JamshidianSwaptionEngine(ql.HullWhite(ql.YieldTermStructureHandle(peer), 0.05, 0.008))
    )
    assert portfolio.today == pytest.approx(option.NPV(), rel=1e-5)


def test_a_put_has_its_value_on_the_scenarios_and_blacks_after_shocks(tmp_path):
    table = "id,kind,amount,term,strike\nP,put,1000,8,0.9\n"
    more = (
        "scenarios.correlations=[[EUR.rates, EUR.equity, 0.4]]",
        "scenarios.generator=sobol-hybrid",
    )
    paths = holdings_run(tmp_path, table, *more).generator().simulate(131072, "puts")
    payouts = np.maximum(0.9 - paths.index("equity")[8] * np.exp(-0.16), 0) * paths.deflator[8]
    assert portfolio_of(tmp_path, table, *more).today == pytest.approx(
        1000 * payouts.mean(), rel=0.004
    )

    portfolio = portfolio_of(tmp_path, table, "economies.EUR.rates.volatility=0")
    volatility = Driver("volatility", "index-volatility", 0, 1, 0.2, index="equity")
    discount = portfolio.market.curves["EUR", False].discount(8.0) * np.exp(-0.08)
    put = ql.blackFormula(
        ql.Option.Put, 0.9, 0.8 * np.exp(-0.16) / discount, 0.3 * 8**0.5, discount
    )
    assert value_at(portfolio, [LEVEL, EQUITY, volatility], 0.01, -0.2, 0.3) == pytest.approx(
        1000 * put
    )


EVERY_KIND = """\
id,kind,amount,market_value,term,coupon,currency,rating,sector,margin,index_ratio,repayment,side,tenor,strike,held_through
cash,cash,100,,,,USD,,,,,,,,,
state,bond,1000,990,6.5,0.03,,AA,government,,,,,,,
dollars,bond,1000,950,3.25,0.04,USD,BBB,corporate,,,,,,,
zero,zero,1000,700,9,,,A,corporate,,,,,,,
floater,floating,1000,1002,4.6,,,A,financial,0.005,,,,,,
linker,inflation-linked,1000,1250,7.5,0.01,,AA,government,,1.2,,,,,
mortgage,loan,1000,1010,10,0.04,,,,,,annuity,,,,
shares,equity,300,,,,,,,,,,,,,
office,property,400,,,,,,,,,,,,,
fund,fund,500,,,,,,,,,,,,,
its-bond,bond,100,98,5,0.03,,BB,corporate,,,,,,,fund
its-shares,equity,27,,,,USD,,,,,,,,,fund
put,put,1000,90,2,,,,,,,,,,0.9,
swap,swap,1000,10,7.5,0.03,,,,,,,receiver,,,
swaption,swaption,1000,30,4,,,,,,,,payer,5,0.03,
forward,currency-forward,-500,,1.5,,USD,,,,,,,,0.83,
"""


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    return portfolio_of(tmp_path_factory.mktemp("holdings"), EVERY_KIND)


def one(portfolio, name):
    holdings, flows = portfolio.holdings[portfolio.holdings["id"] == name], portfolio.flows
    return Portfolio(holdings, flows[flows["holding"].isin(holdings.index)], portfolio.market)


def test_each_holding_reprices_to_its_market_value(every_kind):
    values = every_kind.holdings.set_index("id")["value"]
    stated = {"cash": 85, "state": 990, "dollars": 807.5, "zero": 700, "floater": 1002}
    stated |= {"linker": 1250, "mortgage": 1010, "put": 90, "swap": 10, "swaption": 30}
    for name, value in stated.items():
        assert one(every_kind, name).value(Shocks(1)) == pytest.approx([value], rel=1e-9)
    shares = np.array([98, 27 * 0.85]) / (98 + 27 * 0.85)
    assert values[["its-bond", "its-shares"]].to_numpy() == pytest.approx(500 * shares)
    assert "fund" not in values


def test_loans_linkers_and_forwards_have_their_closed_forms(every_kind):
    curve = every_kind.market.curves["EUR", False]
    loan = one(every_kind, "mortgage").flows.groupby("date")["amount"].sum()
    assert loan.to_numpy() == pytest.approx(np.full(10, 1000 * 0.04 / (1 - 1.04**-10)))

    linker = one(every_kind, "linker")
    dates, flows = np.arange(0.5, 8), 1200 * np.append(np.full(7, 0.01), 1.01)
    real = flows @ np.exp(-(0.005 + linker.holdings["spread"].iloc[0] + 0.01) * dates)
    inflation, real_rates = (Driver(k, f"{k}-shift", -1, 1, 0) for k in ("inflation", "real-rate"))
    assert value_at(linker, [LEVEL], 0.01) == pytest.approx(1250)
    assert value_at(linker, [real_rates], 0.01) == pytest.approx(real)
    assert value_at(linker, [LEVEL, inflation], 0.015, 0.005) == pytest.approx(real)

    forward = 500 * (0.83 * curve.discount(1.5) - 0.85 * 1.1 * np.exp(-0.06))
    assert value_at(one(every_kind, "forward"), [DOLLAR], 0.1) == pytest.approx(forward)


def test_credit_drivers_act_on_their_ratings_and_sectors(every_kind):
    def moving(driver):
        names = every_kind.holdings["id"]
        return {
            n
            for n in names
            if abs(value_at(p := one(every_kind, n), [driver], 0.01) - p.today) > 1e-6
        }

    assert (
        moving(SPREAD)
        == moving(MIGRATION)
        == {"dollars", "zero", "floater", "mortgage", "its-bond"}
    )
    assert moving(replace(SPREAD, ratings=("A",), sectors=("Financial",))) == {"floater"}
    assert moving(replace(SPREAD, ratings=("unrated", "BB"))) == {"mortgage", "its-bond"}
    assert moving(replace(SPREAD, sectors=("Sovereigns",))) == {"state", "linker"}
    responding = replace(SPREAD, va_response=0.5)
    assert value_at(every_kind, [responding], 0.01) == value_at(every_kind, [SPREAD], 0.01)


ALL = [LEVEL, TWIST, SPREAD, MIGRATION, EQUITY, DOLLAR, RATE_VOLATILITY]


def draws(count, seed):
    return np.random.default_rng(seed).normal(size=(count, 7)) * [
        0.005,
        0.4,
        0.005,
        0.01,
        0.15,
        0.1,
        0.001,
    ]


def test_no_bit_depends_on_the_other_draws(every_kind):
    points = draws(300, 1)
    together = every_kind.value(shocks_at(ALL, points))
    assert [value_at(every_kind, ALL, *points[n]) for n in (0, 299)] == [*together[[0, 299]]]


@given(st.integers(0, 99), st.floats(-0.05, 0.05))
def test_the_ladder_keeps_the_value_under_a_shift(seed, shift):
    rng = np.random.default_rng(seed)
    terms, values = rng.uniform(0, 30, 2000), rng.uniform(0, 1, 2000)
    rungs, amounts = ladder(terms, values)
    assert len(rungs) < 140
    assert amounts @ np.exp(shift * rungs) == pytest.approx(
        values @ np.exp(shift * terms), rel=1e-8
    )


@pytest.mark.parametrize("per_year", [1, 12])
def test_on_the_forwards_risk_free_holdings_earn_the_cash_rate(tmp_path, per_year):
    header, *rows = (line.split(",") for line in EVERY_KIND.splitlines())
    kept = [[*row[:3], "", *row[4:]] for row in rows if row[1] not in ("put", "swaption")]
    portfolio = portfolio_of(tmp_path, "\n".join(map(",".join, [header, *kept])) + "\n")
    later = LaterAssets(portfolio, ALL, {}, per_year)
    for years in (1, 5, 11):
        moves = np.zeros((years, 1, len(ALL)))
        total = later.value(moves, moves[0]) + later.received(moves)
        assert total * portfolio.market.curves["EUR", False].discount(years) == pytest.approx(
            [portfolio.today]
        )


def test_a_later_value_by_hand(tmp_path):
    table = "id,kind,amount,market_value,term,coupon\nB,bond,1000,950,4,0.04\nE,equity,100,,,\n"
    flat = "economies.EUR.curve={flat_rate: 0.02, compounding: continuous, file: null}"
    portfolio = portfolio_of(tmp_path, table, flat)
    spread = portfolio.holdings["spread"].iloc[0]
    later = LaterAssets(portfolio, [LEVEL, SPREAD, MIGRATION, EQUITY], {"equity": 0.03}, 1)
    moves = np.array([[[0.01, 0.002, -0.1, -0.2]], [[0.005, 0.001, 0.0, 0.1]]])
    stress = np.array([[-0.002, 0.01, -0.05, -0.3]])
    rate = 0.02 + 0.013 + spread + 0.013
    bond = 0.9 * 0.95 * (40 * np.exp(-rate) + 1040 * np.exp(-2 * rate))
    equity = 100 * 0.8 * 1.1 * 0.7 * np.exp(0.02 + 0.03 + 2 * 0.03)
    assert later.value(moves, stress) == pytest.approx([bond + equity])
    assert later.received(moves) == pytest.approx([0.9 * 40 * (np.exp(0.03) + 1)])


def test_the_grid_of_paths_and_stresses_holds_each_pairs_value(every_kind):
    later = LaterAssets(every_kind, ALL, {"equity": 0.03}, 1)
    moves, stresses = draws(15, 2).reshape(3, 5, 7) * [1, 1, 1, 1, 1, 1, 0], draws(4, 3)
    pairs = later.value(moves.repeat(4, axis=1), np.tile(stresses, (5, 1)))
    assert later.on_grid(moves, stresses) == pytest.approx(pairs.reshape(5, 4), rel=1e-12)


def test_an_expired_put_has_paid_out(every_kind):
    later = LaterAssets(one(every_kind, "put"), [EQUITY], {}, 1)
    moves = np.array([[[-0.3]], [[-0.2]], [[0.9]]])
    discounts = every_kind.market.curves["EUR", False].discount([2.0, 3.0])
    payout = 1000 * (0.9 - 0.56 * np.exp(-0.04) / discounts[0])
    assert later.received(moves) == pytest.approx([payout * discounts[0] / discounts[1]])
    assert later.value(moves, moves[0]) == [0]
