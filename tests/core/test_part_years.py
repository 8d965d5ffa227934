"""Policies are projected from where they stand in their year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.variable_annuity.product import NamedFund, Product
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation.products.quantities import Growth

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


def put_and_values(per_year, left):
    """Black-Scholes for so many months, and the guarantee's values on some scenarios."""
    source = generator(Curve.flat(0.02, "continuous"), 6, per_year, sigma=0.0, equity=0.2)
    scenarios = source.simulate(16384, "")
    book = book_of_rows(PUT, rows(120 - left), source.grid, IMMORTAL)
    discount = np.exp(-0.02 * left / 12)
    put = ql.blackFormula(ql.Option.Put, 100, 100 / discount, 0.2 * (left / 12) ** 0.5, discount)
    return put, book.value(scenarios, Shocks(16384))["bel"], scenarios


@pytest.mark.parametrize("left", [1, 6, 31])
def test_with_monthly_steps_a_guarantee_in_the_middle_of_its_year_is_that_months_put(left):
    put, values, scenarios = put_and_values(12, left)
    payoffs = np.maximum(100 - 100 * scenarios.index("equity")[left], 0)
    assert values == pytest.approx(payoffs * scenarios.deflator[left], abs=1e-10)
    assert values.mean() == pytest.approx(put, abs=3 * scenarios.sample.std_error(values))


@pytest.mark.parametrize(("per_year", "left"), [(1, 1), (1, 6), (1, 18), (1, 67), (4, 8)])
def test_with_longer_steps_it_is_within_the_manuals_bound_of_black_scholes(per_year, left):
    put, values, _ = put_and_values(per_year, left)
    assert values.mean() == pytest.approx(put, rel=0.004)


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
def test_annual_steps_value_part_years_as_they_do_whole_ones(product):
    """Annual steps have an error of their own, from their timing. Part years add little to it.

    Lapses are left out: annual steps have none in the last step, whose length here varies.
    """
    product = replace(product, base_lapses=(0.0,), lapse_floor=0.0)

    def claims(per_year, months):
        source = generator(years=50 if product.term is None else 10, per_year=per_year)
        table = rows(months, account_value=85.0, equity_share=0.6)
        book = book_of_rows(product, table, source.grid)
        return book.value(source.simulate(4096, ""), Shocks(4096))["claims"].mean()

    whole, part = (claims(1, months) / claims(12, months) for months in ([36, 48], range(37, 48)))
    assert part == pytest.approx(whole, abs=0.004)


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
    """Lapse factors up to 4 take some paths past the quick conversion of lapse rates."""
    product, per_year = PRODUCTS[name]
    source = generator(years=4, per_year=per_year, seed=seed)
    amounts = {"fund.shares": 60.0, "fund.bonds": 30.0, "withdrawal_balance": 9.0}
    book = book_of_rows(product, rows(months, equity_share=0.6, **amounts), source.grid)
    drivers = [*DRIVERS[:-1], replace(DRIVERS[-1], high=4), *EVENTS]
    points = outer_points(drivers, 3, np.random.default_rng(seed))
    scenarios = source.simulate(2, "")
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
