from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.participating import fast, reference, reference_assets
from ownfunds.core.liabilities.participating.book import Holdings, Market
from ownfunds.core.liabilities.participating.members import members_of
from ownfunds.core.liabilities.participating.model import FundModel
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation import leakage
from ownfunds.flows.api.examples import example_config

from books import valuer_of
from unserved import Steps

DRIVERS = [
    Driver("rates", "curve-shift", -0.02, 0.03, 0),
    Driver("euro_rates", "curve-shift", -0.02, 0.02, 0, economy="EUR"),
    Driver("equity", "index-return", -0.9, 0.6, 0, "equity"),
    Driver("property", "index-return", -0.5, 0.5, 0, "property"),
    Driver("euro", "exchange-rate", -0.3, 0.3, 0, economy="EUR"),
    Driver("lapse", "lapse-factor", 0, 8, 1),
    Driver("deaths", "mortality-factor", 0.5, 3, 1),
    Driver("costs", "expense-factor", 0.5, 2, 1),
]


@pytest.fixture(scope="module")
def steps():
    return Steps(
        example_config("group-life"), "risk_drivers=null", "capital=null", "scenarios.count=512"
    )


@pytest.fixture(scope="module")
def model(steps):
    return replace(steps.model()[0], alternatives={})


@pytest.fixture(scope="module")
def scenarios(steps):
    return steps.model()[1]


@pytest.fixture(scope="module")
def deterministic(steps):
    return steps.generator().deterministic()


def points(count, seed):
    return np.random.default_rng(seed).uniform(
        *np.array([(d.low, d.high) for d in DRIVERS]).T, (count, len(DRIVERS))
    )


@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.integers(1, 15),
    st.floats(0, 1),
    st.sampled_from([0, 0.3]),
    st.booleans(),
    st.sampled_from([0.0, 3.0]),
)
def test_the_kernel_matches_the_reference_in_every_scenario_and_year(
    model, scenarios, seed, term, share, bonds, abroad, stressed_from
):
    rules = model.fund.rules._replace(
        bond_term=term, currency_hedge=share, loss_sharing=1 - share, domestic_bonds=bonds
    )
    holdings = model.fund.holdings
    if not abroad:
        holdings = replace(holdings, bonds=holdings.bonds[:, :1], foreign=None)
        rules = rules._replace(foreign_bonds=0.0)
    fund = replace(model.fund, rules=rules, holdings=holdings)
    shocks = replace(shocks_at(DRIVERS, points(259, seed)), start=stressed_from)
    market = Market.of(fund, rescale(scenarios.take(np.arange(259)), shocks), shocks)
    ours, plain = fast.project(fund, market), reference.project(fund, market)
    for name in ours._fields:
        np.testing.assert_allclose(
            getattr(ours, name), getattr(plain, name), 1e-9, 0.01, err_msg=name
        )
    # The books balance, though equity is rolled forward from the results.
    assert ours.book_assets == pytest.approx(
        ours.liabilities + ours.bonus_reserve + ours.equity, abs=0.1
    )
    assert ours.bonus_reserve.min() >= 0 and ours.tax.min() >= 0
    # With losses carried forward, all tax so far is on the peak of the accumulated profit.
    profits = np.diff(ours.equity, axis=0) + ours.shareholders[1:] + ours.tax[1:]
    peak = np.maximum.accumulate(np.maximum(profits.cumsum(axis=0), 0))
    np.testing.assert_allclose(ours.tax[1:].cumsum(axis=0), rules.tax_rate * peak, 1e-9, 0.01)


@pytest.mark.parametrize("fault", ["too few years", "too few shocks", "segments out of order"])
def test_what_the_kernel_would_read_out_of_bounds_is_refused(model, scenarios, fault):
    members = model.fund.members
    if fault == "too few years":
        members = replace(members, reserves=members.reserves[:, :-1])
    if fault == "segments out of order":
        members = replace(members, segment=members.segment[::-1])
    fund = replace(model.fund, members=members)
    shocks = Shocks(511 if fault == "too few shocks" else 512)
    with pytest.raises(OwnfundsError, match="do not fit the scenarios"):
        fast.project(fund, Market.of(fund, scenarios, shocks))


def test_the_state_at_the_end_is_the_closing_balance_sheet(model, scenarios):
    early = scenarios.at_steps(slice(4))
    state = model.state_at_end(early)
    plain = reference.project(model.fund, Market.of(model.fund, early, Shocks(512)))
    balances = ["unrealised gains", "liabilities", "bonus_reserve", "equity"]
    assert list(state) == ["retained", "tax", *balances]
    assert sum(state[name] for name in balances) == pytest.approx(plain.assets[3], rel=1e-9)
    dividends = (plain.shareholders * early.deflator).sum(axis=0)
    assert state["retained"] == pytest.approx(dividends, abs=0.01)


def test_nothing_leaks_in_the_deterministic_scenario_under_any_stress(model, deterministic):
    values = valuer_of(model, DRIVERS).deterministic(deterministic, points(64, 1))
    assert np.abs(values["leakage"] / values["assets"]).max() < 1e-10
    assert values["own_funds"] == pytest.approx(values["assets"] - values["bel"], abs=1)


def test_a_paths_value_does_not_depend_on_its_chunk(model, scenarios):
    first, second = (
        valuer_of(model, workers=w, chunk=c).unstressed(scenarios) for w, c in ((1, None), (2, 37))
    )
    assert all(first[name].tobytes() == second[name].tobytes() for name in first)


def test_each_stress_moves_own_funds_its_own_way(model, scenarios):
    moves = base_point(DRIVERS) + np.diag([-0.01, 0.01, -0.3, -0.2, -0.2, 0.5, -0.2, 0.2])
    values = valuer_of(model, DRIVERS).on_all(scenarios, np.vstack([base_point(DRIVERS), moves]))
    assert list(np.sign(values["own_funds"][1:] - values["own_funds"][0])) == [
        -1,
        -1,
        -1,
        -1,
        -1,
        1,
        -1,
        -1,
    ]
    assert list(np.sign(values["assets"][1:] - values["assets"][0])) == [1, -1, -1, -1, -1, 0, 0, 0]


@pytest.mark.parametrize("project", [fast.project, reference.project])
def test_a_year_of_one_member_by_hand(model, deterministic, project):
    segment = model.fund.segments[0]._replace(
        guarantee_share=0.0, conversion_slope=0.0, lump_sum_slope=0.0, lapse_slope=0.0
    )
    rules = model.fund.rules._replace(
        domestic_bonds=0.0, foreign_bonds=0.0, equity=0.0, property=0.0, technical_floor=0.0125
    )
    row = {
        "id": "1",
        "segment": "s",
        "sex": "M",
        "age": 64,
        "count": 2,
        "savings": 5e4,
        "premium": 2500,
        "annuity": 0,
    }
    table = {"M": MortalityTable("", 64, np.array([0.01, 0.2, 0.5, 1]))}
    holdings = Holdings(
        np.zeros((3, 1, 15)), np.zeros(2), np.zeros(2), 104000.0, 0.0, None, ("equity", "property")
    )
    fund = replace(
        model.fund,
        members=members_of(pd.DataFrame([row]), {"s": 65}, table, rules, 50),
        segments=(segment,),
        rules=rules,
        holdings=holdings,
    )
    year = {
        name: rows[1, 0]
        for name, rows in project(fund, Market.of(fund, deterministic, Shocks(1)))._asdict().items()
    }

    interest = 104000 * (1 / deterministic.bond(1)[0, 0] - 1)
    savings = 1e5 * 1.01 + 5000
    converted = savings * 0.99 * 0.93 * 0.55
    reserve = converted * 0.062 * (0.8 / 1.0125 + 0.4 / 1.0125**2)
    assert year["investment_result"] == pytest.approx(interest - 1000)
    assert year["risk_result"] == pytest.approx(500 - 0.01 * 20 * 5000)
    assert year["expense_result"] == pytest.approx(350 - 400)
    assert year["annuity_result"] == pytest.approx(converted - reserve)
    profit = 0.1 * (interest + 850)
    surplus = interest - 1550 + converted - reserve
    assert year["tax"] == pytest.approx(0.15 * profit)
    assert year["bonus_reserve"] == pytest.approx(surplus - profit - 0.05 * reserve)
    assert year["policyholders"] == pytest.approx(
        savings - converted + 1000 + 0.05 * reserve - 5850
    )
    assert year["shareholders"] == pytest.approx(4000 + 0.85 * profit - 0.04 * reserve)


def lose_a_payment(monkeypatch):
    advance = reference_assets.Portfolio.advance

    def careless(self, year):
        income = advance(self, year)
        self.cash -= 1e6 * (year == 6)
        return income

    monkeypatch.setattr(reference_assets.Portfolio, "advance", careless)


def convert_coupons_too_early(monkeypatch):
    hold = reference_assets.Portfolio._hold_bonds

    def early(self, currency, year):
        coupons = sum(bond.coupon for bond in self.bonds[currency])
        self.cash += coupons * (self._fx(currency, year) - self._fx(currency, year + 1))
        return hold(self, currency, year)

    monkeypatch.setattr(reference_assets.Portfolio, "_hold_bonds", early)


@pytest.mark.parametrize(
    ("plant", "where"),
    [
        (lose_a_payment, "in the year 7 "),
        (convert_coupons_too_early, "in 50 years, most in the years 1 "),
    ],
)
def test_a_planted_error_fails_the_gate_and_is_placed_in_time(monkeypatch, plant, where):
    plant(monkeypatch)
    monkeypatch.setattr(
        FundModel.__init__,
        "__defaults__",
        (*FundModel.__init__.__defaults__[:-3], reference.project, False, False),
    )
    overrides = (
        "risk_drivers=null",
        "capital=null",
        "book.alternatives={}",
        "scenarios.count=16",
        "scenarios.replications=2",
    )
    steps = Steps(example_config("group-life"), *overrides, gates=True)
    assert steps.failed_gates("leakage") == ["leakage.deterministic"]
    record = steps.until("leakage")["leakage"]
    assert where in record["checks"][0]["remedy"]
    assert record["figures"]["applied"] is False


def test_yearly_leakage_adds_up_to_the_whole(model, scenarios):
    yearly = leakage.leakage_by_step(model.flows(scenarios), scenarios.deflator)
    assert yearly.sum(axis=0) == pytest.approx(
        model.value(scenarios, Shocks(512))["leakage"], abs=1
    )


def test_another_allocation_is_bought_before_the_shock(steps, scenarios):
    both = steps.model()[0]
    other = both.alternatives["more-equity"]
    late = replace(other, holdings=both.fund.holdings)
    few = scenarios.take(np.arange(16))
    drivers = DRIVERS[2:3]

    def accounts(fund, shock, project=fast.project):
        shocks = shocks_at(drivers, np.full((16, 1), shock))
        return project(fund, Market.of(fund, few, shocks))

    today = accounts(other, 0.0)
    assert np.array(today) == pytest.approx(np.array(accounts(late, 0.0)), abs=0.01)
    shocked = accounts(other, -0.4)
    assert shocked.assets[0] == pytest.approx((1 - 0.4 * 0.10) * today.assets[0])
    plain = accounts(other, -0.4, reference.project)
    assert np.array(shocked) == pytest.approx(np.array(plain), abs=0.01)
