"""Several funds, terms by policy, limited withdrawals, further guarantee dates, and life events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.variable_annuity.product import NamedFund, Product
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation.products.quantities import Growth

from books import GMAB, GMWB, IMMORTAL, annuity_book, book_of_rows, generator, policy

FLAT = Curve.flat(0.02, "continuous")
ROW = {"age": 60, "duration": 0, "account_value": 100.0, "benefit_base": 100.0, "equity_share": 1.0}


def values(product, source, count=0, table=IMMORTAL, **cells):
    scenarios = source.simulate(count, "") if count else source.deterministic()
    book = book_of_rows(product, pd.DataFrame([ROW | cells]), source.grid, table)
    return book.value(scenarios, Shocks(scenarios.count))


def test_named_funds_drift_apart_and_pay_their_own_fees():
    funds = {
        "shares": NamedFund(Growth({"equity": 1.0}), 0.01),
        "cash": NamedFund(Growth(), 0.002),
    }
    source = generator(years=10)
    product = Product("accumulation", term=10, funds=funds, guarantee_charge=0.005)
    ours = values(
        product, source, 64, benefit_base=130.0, **{"fund.shares": 70.0, "fund.cash": 30.0}
    )
    paths = source.simulate(64, "")
    account = 70 * paths.index("equity")[10] * np.exp(-0.15) + 30 * paths.cash[10] * np.exp(-0.07)
    assert ours["claims"] == pytest.approx(np.maximum(130 - account, 0) * paths.deflator[10])


def test_a_policys_own_cell_replaces_the_products_value():
    source = generator(years=12)
    own = {"term": 12, "guarantee_charge": 0.02, "expense": 10.0}
    by_policy = replace(GMAB, by_policy=[*own, "roll_up"], roll_up=0.01)
    expected = values(replace(GMAB, **own, roll_up=0.01), source, 8)["bel"]
    assert values(by_policy, source, 8, **own, roll_up=np.nan)["bel"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "payments"),
    [
        ({"term": 4}, [0, 5, 5, 5]),
        ({"limited_total": True}, [0, 5, 5, 2]),
        ({"limited_total": True, "term": 3}, [0, 5, 7]),
    ],
)
def test_withdrawals_end_with_their_term_or_their_total(options, payments):
    product = Product("withdrawal", "equity", 7.0, withdrawal_rate=0.05, deferral=1, **options)
    ours = values(product, generator(FLAT, 8), account_value=0.0, withdrawal_balance=12.0)
    assert ours["claims"] == pytest.approx(
        [payments @ np.exp(-0.02 * np.arange(1, len(payments) + 1))]
    )
    assert ours["in_force_left"] == 0


def put(strike, years):
    discount = np.exp(-0.02 * years)
    return ql.blackFormula(ql.Option.Put, strike, 1 / discount, 0.25 * years**0.5, discount)


def test_a_renewing_guarantee_is_a_chain_of_puts():
    """Each renewal starts at the money, on an account that the last top-up has raised."""
    product = Product("accumulation", "equity", 7.0, term=9, renews_every=3)
    ours = values(product, generator(FLAT, 9, sigma=0.0), 16384)
    assert ours["bel"].mean() == pytest.approx(100 * ((1 + put(1, 3)) ** 3 - 1), rel=2e-3)


def test_a_guarantee_on_two_dates_keeps_its_base():
    product = Product("accumulation", "equity", 7.0, term=5, guarantee_years=(2,))
    source = generator(years=5)
    paths = source.simulate(64, "")
    index, deflator = paths.index("equity"), paths.deflator
    first = np.maximum(100 - 100 * index[2], 0)
    second = np.maximum(100 - (100 * index[2] + first) * index[5] / index[2], 0)
    expected = first * deflator[2] + second * deflator[5]
    assert values(product, source, 64)["bel"] == pytest.approx(expected)


@pytest.mark.parametrize(("fund", "staying"), [(1e5, 0.6), (0, 1)])
def test_a_mass_lapse_takes_its_share_of_the_value_unless_the_fund_is_empty(fund, staying):
    book, scenarios = annuity_book({"GMWB": (GMWB, policy(fund=fund))}), generator().simulate(4, "")
    shocks = shocks_at([Driver("mass", "mass-lapse", 0, 1, 0)], np.full((4, 1), 0.4))
    base, stressed = book.value(scenarios, Shocks(4)), book.value(scenarios, shocks)
    assert stressed["bel"] == pytest.approx(staying * base["bel"])
    assert stressed["unit_funds"] == pytest.approx(base["unit_funds"])
    assert stressed["leakage"] == pytest.approx(staying * base["leakage"], abs=1e-8)


def test_a_catastrophe_and_inflation_equal_the_changed_assumptions():
    scenarios, holder = generator().simulate(4, ""), policy(50)
    drivers = [
        Driver("c", "mortality-catastrophe", 0, 1, 0),
        Driver("i", "expense-inflation", 0, 1, 0),
    ]
    shocks = shocks_at(drivers, np.tile([0.0015, 0.01], (4, 1)))
    rates = holder.death_rates + 0.0015 * (np.arange(50) == 0)
    changed = replace(GMAB, expense_inflation=0.035), replace(holder, death_rates=rates)
    expected = annuity_book({"": changed}).value(scenarios, Shocks(4))["bel"]
    assert annuity_book({"": (GMAB, holder)}).value(scenarios, shocks)["bel"] == pytest.approx(
        expected
    )
