"""Policies are projected from where they stand in their year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.variable_annuity.product import NamedFund, Product
from ownfunds.core.orsa.business_plan import BusinessPlan, Future, Past
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import AfterYears
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.rebase.volatility_drift import with_lognormal_drift
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation.compiled import elementary
from ownfunds.core.valuation.products.quantities import Growth
from ownfunds.core.valuation.valuer import Valuer

from books import DRIVERS, GMAB, GMWB, IMMORTAL, MAKEHAM, book_of_rows, generator, valuer_of

PUT = Product("accumulation", "equity", 7.0, term=10)
EVENTS = [
    Driver("mass", "mass-lapse", 0, 0.6, 0),
    Driver("catastrophe", "mortality-catastrophe", 0, 0.01, 0),
    Driver("inflation", "expense-inflation", -0.02, 0.02, 0),
    Driver("mortality", "mortality-factor", 0.5, 2, 1),
]


def rows(months, **more):
    amounts = {"account_value": 100.0, "benefit_base": 100.0, "equity_share": 1.0}
    months = np.atleast_1d(months)
    return pd.DataFrame({"age_months": 600 + months, "duration_months": months} | amounts | more)


def black_scholes(months, strike=100.0, volatility=0.2):
    discount = np.exp(-0.02 * months / 12)
    deviation = volatility * (months / 12) ** 0.5
    return ql.blackFormula(ql.Option.Put, strike, 100 / discount, deviation, discount)


def flat(per_year=1, years=6, sigma=0.0):
    return generator(Curve.flat(0.02, "continuous"), years, per_year, sigma=sigma, equity=0.2)


def assert_mean(values, scenarios, expected):
    """Within three standard errors, which together are under 2% of the value."""
    error = 3 * scenarios.sample.std_error(values)
    assert abs(scenarios.sample.weights @ values - expected) < error < 0.02 * expected


def values_of(product, table, source, count=1 << 17, mortality=IMMORTAL):
    scenarios = source.simulate(count, "")
    book = book_of_rows(product, table, source.grid, mortality)
    return valuer_of(book).unstressed(scenarios)["bel"], scenarios


@pytest.mark.parametrize("left", [1, 6, 31])
def test_with_monthly_steps_a_guarantee_in_the_middle_of_its_year_is_that_months_put(left):
    values, scenarios = values_of(PUT, rows(120 - left), flat(12, years=3))
    payoffs = np.maximum(100 - 100 * scenarios.index("equity")[left], 0)
    assert values == pytest.approx(payoffs * scenarios.deflator[left], abs=1e-10)
    assert_mean(values, scenarios, black_scholes(left))


@pytest.mark.parametrize(
    ("per_year", "left", "strike"),
    [(1, 1, 100), (1, 3, 95), (1, 6, 120), (1, 18, 100), (1, 67, 80), (4, 8, 100)],
)
def test_with_longer_steps_it_matches_black_scholes_too(per_year, left, strike):
    table = rows(120 - left, benefit_base=strike)
    assert_mean(*values_of(PUT, table, flat(per_year)), black_scholes(left, strike))


@pytest.mark.parametrize("first", [1, 3, 10])
def test_a_yearly_renewal_is_a_chain_of_puts_from_the_true_anniversary(first):
    """Each top-up adds to the account on which the next put is written."""
    values = values_of(replace(PUT, renews_every=1), rows(96 - first), flat())
    growth = (1 + black_scholes(first) / 100) * (1 + black_scholes(12) / 100) ** 2
    assert_mean(*values, 100 * growth - 100)


def test_a_stress_of_volatility_reaches_the_part_of_a_step():
    source = flat()
    scenarios = source.simulate(1 << 16, "")
    driver = with_lognormal_drift(Driver("v", "index-volatility", 0.1, 0.5, 0.2, "equity"), source)
    valuer = valuer_of(book_of_rows(PUT, rows(118), source.grid, IMMORTAL), [driver])
    values = valuer.at(scenarios, np.array([0.4]))["bel"]
    assert_mean(values, scenarios, black_scholes(2, volatility=0.4))


def test_the_bridge_takes_its_volatility_from_the_weighted_scenarios():
    """Paths of 40% volatility that have no weight must not lend their noise."""
    source, count = flat(), 1 << 16
    wild = generator(Curve.flat(0.02, "continuous"), 6, sigma=0.0, equity=0.4)
    scenarios = ScenarioSet.joined([s.simulate(count, "") for s in (source, wild)], 2 * count)
    weights = np.repeat([1 / count, 0], count)
    scenarios = replace(scenarios, sample=replace(scenarios.sample, weights=weights))
    book = book_of_rows(PUT, rows(118), source.grid, IMMORTAL)
    assert_mean(valuer_of(book).unstressed(scenarios)["bel"], scenarios, black_scholes(2))


def test_an_income_guarantee_sees_the_rates_of_its_true_date():
    """It is at the money, and the account holds cash, so all its value is from rates' moves.

    The bridge spreads the year's variance evenly. Mean reversion of 3% puts a little more early.
    """
    cash = {"cash": NamedFund(Growth(), 0.0)}
    product = replace(PUT, guarantee="income", income_rate=0.052, funds=cash)
    table = rows(117, **{"fund.cash": 100.0})
    monthly, _ = values_of(product, table, flat(12, 1, 0.01), mortality=MAKEHAM)
    assert 0.3 < np.mean(monthly > 0) < 0.7
    evenly = (0.25 * np.expm1(-0.06) / np.expm1(-0.06 * 0.25)) ** 0.5
    annual = values_of(product, table, flat(1, 1, 0.01), mortality=MAKEHAM)
    assert_mean(*annual, evenly * monthly.mean())


def test_a_paths_value_depends_on_no_chunk_and_no_neighbour():
    source = generator(years=4)
    scenarios = source.simulate(301, "")
    book = book_of_rows(replace(GMAB, ratchet=True), rows([5, 17, 40, 48]), source.grid)
    whole = book.value(scenarios, Shocks(301))["bel"]
    assert (valuer_of(book, workers=2, chunk=7).unstressed(scenarios)["bel"] == whole).all()
    one = scenarios.take(np.array([9, 300])).take(np.array([1]))
    assert book.value(one, Shocks(1))["bel"] == whole[300]


def test_a_planning_path_moves_evenly_up_to_its_horizon_whatever_follows():
    """The equity index gains 44% in the year, so 20% by the anniversary, and then falls back."""
    source = generator(Curve.flat(0.0, "continuous"), 4, sigma=0.0)
    book = book_of_rows(replace(PUT, ratchet=True), rows(6), source.grid, IMMORTAL)
    drivers = [Driver("equity", "index-return", -0.6, 0.6, 0.0, "equity")]
    stress = AfterYears(drivers, world=RealWorldPaths.of(source, drivers, {}))
    points = np.tile([0.0, 0.44, -0.5], (8, 1))
    paths = stress(source.simulate(8, ""), points, np.arange(8))
    state = Past(BusinessPlan(book, 4)).value(*paths)
    assert state["product funds"] == pytest.approx(np.full(8, 72.0))
    assert state["product benefits"] == pytest.approx(np.full(8, 120.0))


@pytest.mark.parametrize(("per_year", "left"), [(1, 15), (4, 13), (12, 15)])
def test_a_stress_at_a_later_date_strikes_whole_before_the_next_anniversary(per_year, left):
    source = generator(Curve.flat(0.02, "continuous"), 3, per_year, sigma=0.0, equity=0.2)
    scenarios = source.simulate(1 << 14, "")
    book = book_of_rows(PUT, rows(120 - left), source.grid, IMMORTAL)
    drivers = [Driver("equity", "index-return", -0.6, 0.6, 0.0, "equity")]
    stress = AfterYears(drivers, world=RealWorldPaths.of(source, drivers, {}))
    valuer = Valuer(Future(BusinessPlan(book, source.grid.steps)), stress)
    fund = 0.7 * np.exp(0.02)
    values = valuer.at(scenarios, np.array([-0.3, 0.0]))["bel"]
    assert_mean(values, scenarios, fund * black_scholes(left - 12, 100 / fund))


def test_so_does_a_stress_of_rates_compiled_and_uncompiled():
    """Without volatility, annual and monthly steps must agree on the bonds and on the annuity."""
    product = replace(PUT, guarantee="income", income_rate=0.09)
    drivers = [Driver("rates", "curve-shift", -0.02, 0.02, 0.0)]

    def bel(per_year, is_compiled=True):
        source = generator(Curve.flat(0.02, "continuous"), 3, per_year, sigma=0.0, equity=0.0)
        book = book_of_rows(product, rows(105, equity_share=0.0), source.grid)
        plan = BusinessPlan(replace(book, is_compiled=is_compiled), source.grid.steps)
        stress = AfterYears(drivers, world=RealWorldPaths.of(source, drivers, {}))
        return Valuer(Future(plan), stress).at(source.deterministic(), np.array([0.01, 0.0]))["bel"]

    assert bel(1) == pytest.approx(bel(12), rel=1e-4)
    assert bel(1) == pytest.approx(bel(1, is_compiled=False), rel=1e-9)


@given(x=st.floats(-20, 20))
def test_exp_and_log_in_plain_arithmetic(x):
    assert elementary.exp(x) == pytest.approx(np.exp(x), rel=1e-10)
    assert elementary.log(np.exp(x)) == pytest.approx(x, abs=1e-13)


def test_with_monthly_steps_a_withdrawal_falls_in_the_month_of_its_anniversary():
    product = Product("withdrawal", "equity", 7.0, withdrawal_rate=0.05)
    source = generator(years=3, per_year=12)
    book = book_of_rows(product, rows(12 + 7, account_value=0.0), source.grid, IMMORTAL)
    outgo = book.outgo(source.deterministic(), Shocks(1))[:, 0]
    assert list(np.flatnonzero(outgo) + 1) == [5, 17, 29]
    assert outgo[4] == pytest.approx(5)


@pytest.mark.parametrize(
    "product", [GMWB, replace(GMAB, roll_up=0.02), replace(GMAB, ratchet=True)]
)
def test_annual_steps_value_part_years_no_worse_than_whole_ones(product):
    """Annual steps have an error of their own, from their timing. Part years add none to it.

    Lapses are left out: annual steps have none in the last step, whose length here varies.
    """
    product = replace(product, base_lapses=(0.0,), lapse_floor=0.0)

    def claims(per_year, months):
        source = generator(years=50 if product.term is None else 10, per_year=per_year)
        table = rows(months, account_value=85.0, equity_share=0.6)
        book = book_of_rows(product, table, source.grid)
        return book.value(source.simulate(4096, ""), Shocks(4096))["claims"].mean()

    whole, part = (claims(1, months) / claims(12, months) for months in ([36, 48], range(37, 48)))
    assert abs(part - 1) < abs(whole - 1) + 0.001


def test_a_step_has_the_survival_of_its_months():
    source = generator(years=4)
    table = rows(12, age_months=70 * 12 + 3)
    left = book_of_rows(PUT, table, source.grid).value(source.deterministic(), Shocks(1))
    staying = 1 - MAKEHAM.at(70 + np.arange(5))
    assert left["in_force_left"] == pytest.approx([np.prod(staying ** [0.75, 1, 1, 1, 0.25])])


FUNDS = {
    "shares": NamedFund(Growth({"equity": 1.0}), 0.004),
    "bonds": NamedFund(Growth(bonds=0.8, bond_term=7.0), 0.002),
}
PRODUCTS = {
    "renewing, annual": (replace(GMAB, renews_every=3, ratchet=True), 1),
    "limited, quarterly": (replace(GMWB, limited_total=True, term=9, deferral=2, funds=FUNDS), 4),
    "on dates, monthly": (replace(GMAB, guarantee_years=(4, 7), base_lapses=(0.2,)), 12),
}


@pytest.mark.parametrize("name", PRODUCTS)
@given(seed=st.integers(0, 10**6), months=st.lists(st.integers(0, 107), min_size=1, max_size=3))
def test_the_compiled_loops_match_the_uncompiled_formulas(name, seed, months):
    """Lapse factors up to 4 take some paths past the kernels for low lapse rates."""
    product, per_year = PRODUCTS[name]
    source = generator(years=4, per_year=per_year, seed=seed)
    amounts = {"fund.shares": 60.0, "fund.bonds": 30.0, "withdrawal_balance": 9.0}
    book = book_of_rows(product, rows(months, equity_share=0.6, **amounts), source.grid)
    drivers = [*DRIVERS[:-1], replace(DRIVERS[-1], high=4), *EVENTS]
    points = outer_points(drivers, 3, np.random.default_rng(seed))
    scenarios = source.simulate(8, "").take(np.array([2, 5]))
    both = np.tile([0, 1], (3, 1))
    compiled, plain = (
        valuer_of(replace(book, is_compiled=flag), drivers).on_samples(scenarios, points, both)
        for flag in (True, False)
    )
    for key, values in plain.items():
        assert compiled[key] == pytest.approx(values, rel=1e-9, abs=1e-9), key
    swept = book.sweep(scenarios, drivers, "bel")(shocks_at(drivers, points))
    assert swept == pytest.approx(plain["bel"], rel=1e-8, abs=1e-7)
    leakage = valuer_of(book, drivers).deterministic(source.deterministic(), points)["leakage"]
    assert np.abs(leakage).max() < 1e-10


def test_a_path_that_needs_the_full_root_changes_no_bit_of_the_others():
    source = generator(years=3, per_year=12)
    book = book_of_rows(replace(GMAB, base_lapses=(0.2,)), rows([5, 40]), source.grid)
    scenarios, driver = source.simulate(70, ""), DRIVERS[-1:]
    factors = np.ones((70, 1))
    before = book.value(scenarios, shocks_at(driver, factors))["bel"]
    factors[3] = 4
    after = book.value(scenarios, shocks_at(driver, factors))["bel"]
    assert list(np.flatnonzero(before != after)) == [3]
