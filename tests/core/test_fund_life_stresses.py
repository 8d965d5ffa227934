"""Mass lapse, a mortality catastrophe and expense inflation in the participating fund."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.participating import fast, reference
from ownfunds.core.liabilities.participating.book import Holdings, Market
from ownfunds.core.liabilities.participating.members import members_of
from ownfunds.core.liabilities.participating.model import FundModel
from ownfunds.core.orsa.business_plan import BusinessPlan, Future
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.flows.api.examples import example_config

from unserved import Steps

FUND = example_config("group-life")
MASS = Driver("mass", "mass-lapse", 0, 1, 0)
CATASTROPHE = Driver("catastrophe", "mortality-catastrophe", 0, 0.1, 0)
INFLATION = Driver("inflation", "expense-inflation", -0.05, 0.05, 0)
DEATHS = Driver("deaths", "mortality-factor", 0.5, 3, 1)
COSTS = Driver("costs", "expense-factor", 0.5, 2, 1)
DRIVERS = [
    *(MASS, CATASTROPHE, INFLATION, DEATHS, COSTS),
    Driver("rates", "curve-shift", -0.02, 0.03, 0),
    Driver("equity", "index-return", -0.9, 0.6, 0, "equity"),
    Driver("euro", "exchange-rate", -0.3, 0.3, 0, economy="EUR"),
    Driver("lapse", "lapse-factor", 0, 8, 1),
]
both_projections = pytest.mark.parametrize("projection", [fast.project, reference.project])
now_and_later = pytest.mark.parametrize("start", [0, 3])


@pytest.fixture(scope="module")
def steps():
    return Steps(FUND, "risk_drivers=null", "capital=null", "scenarios.count=512")


@pytest.fixture(scope="module")
def model(steps):
    return steps.model()[0].without_alternatives()


@pytest.fixture(scope="module")
def deterministic(steps):
    return steps.generator().deterministic()


def shocked(start, *moves):
    return Shocks(1, [(driver, np.array([value])) for driver, value in moves], float(start))


def anywhere(count, start):
    low, high = np.array([(d.low, d.high) for d in DRIVERS]).T
    points = np.random.default_rng(start).uniform(low, high, (count, len(DRIVERS)))
    points[:2, 0] = 0, 1  # nobody leaves, and everybody does
    return replace(shocks_at(DRIVERS, points), start=float(start))


def small_fund(model, projection, segment="savers", age=40, rates=(0.01,) * 80):
    """Two members, and cash. The savings earn 1% and no bonus, and nobody lapses."""
    plain = {"guarantee_share": 0.0, "lapse": 0.0, "lapse_slope": 0.0}
    rules = model.fund.rules._replace(
        domestic_bonds=0.0, foreign_bonds=0.0, equity=0.0, property=0.0
    )
    rules = rules._replace(legal_quote=0.0, bonus_cap=0.0)
    amounts = {"savings": 5e4, "premium": 2500} if segment == "savers" else {"annuity": 1000}
    row = {"id": "1", "segment": segment, "sex": "M", "age": age, "count": 2}
    row |= {"savings": 0, "premium": 0, "annuity": 0} | amounts
    table = {"M": MortalityTable("", age, np.array([*rates, 1]))}
    cash = Holdings(
        np.zeros((3, 1, 15)), np.zeros(2), np.zeros(2), 104000.0, 0.0, None, ("equity", "property")
    )
    fund = replace(
        model.fund,
        members=members_of(pd.DataFrame([row]), {"savers": 65}, table, rules, 50),
        segments=(model.fund.segments[0]._replace(**plain),),
        rules=rules,
        holdings=cash,
    )
    return FundModel(fund, project=projection)


@pytest.mark.parametrize("start", [0, 3, 49, 50])
def test_the_kernel_matches_the_reference(steps, model, start):
    shocks = anywhere(259, start)
    scenarios = rescale(steps.model()[1].take(np.arange(259)), shocks)
    market = Market.of(model.fund, scenarios, shocks)
    ours = fast.project(model.fund, market)
    plain = reference.project(model.fund, market)
    np.testing.assert_allclose(np.array(ours), np.array(plain), 1e-9, 0.01)
    claims = ours.liabilities + ours.bonus_reserve + ours.equity
    np.testing.assert_allclose(ours.book_assets, claims, 0, 0.1)


@now_and_later
def test_nothing_leaks_in_the_deterministic_scenario(model, deterministic, start):
    shocks = anywhere(64, start)
    values = model.value(rescale(deterministic.take(np.zeros(64, int)), shocks), shocks)
    assert np.abs(values["leakage"] / values["assets"]).max() < 1e-10


@now_and_later
def test_nothing_changes_before_the_stress_or_at_its_base(model, deterministic, start):
    plain = pd.DataFrame({n: a[:, 0] for n, a in model.accounts(deterministic).items()})

    def accounts(*values):
        shocks = shocked(start, *zip((MASS, CATASTROPHE, INFLATION), values, strict=True))
        return np.hstack(list(model.accounts(deterministic, shocks).values()))

    np.testing.assert_allclose(accounts(0.0, 0.0, 0.0), plain, 1e-12, 1e-3)
    assert np.array_equal(accounts(0.4, 0.01, 0.01)[: start + 1], plain[: start + 1])


@both_projections
@now_and_later
def test_a_mass_lapse_is_worth_the_savings_when_it_strikes(model, deterministic, projection, start):
    fund = small_fund(model, projection)
    savings = 1e5
    for year in range(start):
        savings = (savings * 1.01 + 5000 * 0.99**year) * 0.99

    everybody = Future(BusinessPlan(fund, 50)).value(deterministic, shocked(start, (MASS, 1.0)))
    assert everybody["bel"] == pytest.approx(savings, rel=1e-12)
    paid = [
        fund.accounts(deterministic, shocked(start, (MASS, s)))["policyholders"] for s in (0, 0.4)
    ]
    surrenders = 0.4 * savings / deterministic.bond(1)[start]
    assert paid[1][start + 1] == pytest.approx(surrenders + 0.6 * paid[0][start + 1])
    assert paid[1][start + 2 :] == pytest.approx(0.6 * paid[0][start + 2 :])


@both_projections
def test_assets_are_sold_at_once_to_pay_for_a_mass_lapse(model, deterministic, projection):
    small = small_fund(model, projection)
    rules = small.fund.rules._replace(equity=1.0, equity_income=0.0, realisation=0.0)
    shares = replace(
        small.fund.holdings, market=np.array([125000.0, 0]), book=np.array([1e5, 0]), cash=0.0
    )
    small = replace(small, fund=replace(small.fund, rules=rules, holdings=shares))
    result = small.accounts(deterministic, shocked(0, (MASS, 0.4)))["investment_result"]
    # A fifth of the 40,000 that is sold is a gain, and the other savers earn 1%.
    assert result[1, 0] == pytest.approx(8000 - 600)


@both_projections
def test_annuitants_do_not_lapse(model, deterministic, projection):
    fund = small_fund(model, projection, "annuity", 70)
    paid = fund.accounts(deterministic, shocked(0, (MASS, 1.0)))["policyholders"]
    assert paid[1:, 0] == pytest.approx(2000 * 0.99 ** np.arange(1, 51))


@both_projections
@now_and_later
def test_a_catastrophe_adds_to_one_years_stressed_rate(model, deterministic, projection, start):
    shocks = shocked(start, (CATASTROPHE, 0.0015), (DEATHS, 2.0))
    rates = np.array([*[0.01] * start, 0.0215, 0.02, 0.02])
    alive = np.cumprod([1, *(1 - rates)])
    years = slice(1, len(rates) + 1)
    savers = small_fund(model, projection).accounts(deterministic, shocks)
    assert savers["risk_result"][years, 0] == pytest.approx(5000 * alive[:-1] * (0.1 - 20 * rates))
    annuitants = small_fund(model, projection, "annuity", 70).accounts(deterministic, shocks)
    assert annuitants["policyholders"][years, 0] == pytest.approx(2000 * alive[1:])


@both_projections
@pytest.mark.parametrize(("rates", "factor"), [((), 0.5), ((0.95,), 1.0)])
def test_a_death_rate_stays_at_1_and_never_passes_it(
    model, deterministic, projection, rates, factor
):
    fund = small_fund(model, projection, "annuity", 110, rates)
    shocks = shocked(0, (CATASTROPHE, 0.1), (DEATHS, factor))
    assert not fund.accounts(deterministic, shocks)["policyholders"].any()


@both_projections
@now_and_later
def test_expenses_grow_faster_from_the_stress_on(model, deterministic, projection, start):
    shocks = shocked(start, (INFLATION, 0.02), (COSTS, 1.1))
    expenses = small_fund(model, projection).accounts(deterministic, shocks)["expenses"][1:9, 0]
    years = np.arange(8)
    prices = 1.01 ** np.minimum(years, start) * 1.03 ** np.maximum(years - start, 0)
    assert expenses == pytest.approx(400 * 0.99**years * prices * np.where(years < start, 1, 1.1))


def test_an_alternatives_own_inflation_is_what_rises(model, deterministic):
    other = replace(model.fund, rules=model.fund.rules._replace(expense_inflation=0.05))
    shocks = shocked(0, (INFLATION, 0.02))
    beside = FundModel(model.fund, {"other": other}).value(deterministic, shocks)
    assert beside["other/bel"] == FundModel(other).value(deterministic, shocks)["bel"]


@pytest.mark.parametrize("stress", ["mass_lapse", "extra_deaths", "inflation_factors"])
def test_a_stress_that_the_kernel_would_read_past_is_refused(steps, model, stress):
    market = Market.of(model.fund, steps.model()[1], anywhere(512, 0))
    with pytest.raises(OwnfundsError, match="do not fit the scenarios"):
        fast.project(model.fund, replace(market, **{stress: getattr(market, stress)[:-1]}))


@pytest.mark.slow
def test_the_example_passes_every_gate_with_these_drivers():
    def driver(name, kind, low, high, value):
        world = f"{{quantile: 0.995, value: {value}}}"
        return f"risk_drivers.{name}={{kind: {kind}, range: [{low}, {high}], real_world: {world}}}"

    steps = Steps(
        FUND,
        driver("mass", "mass-lapse", 0, 0.55, 0.4),
        driver("catastrophe", "mortality-catastrophe", 0, 0.002, 0.0015),
        driver("inflation", "expense-inflation", -0.014, 0.014, 0.01),
        "book.alternatives={}",
        "book.improvement={rate: 0.005, base_year: 2020}",
        "scenarios.count=1024",
        "scenarios.replications=2",
        "proxy={outer: 4096, inner: 4}",
        "validation={scenarios: 1024, combined: 4, capital_points: 4}",
        "capital.draws=8192",
        "nested={outer: 4096, inner: 64, sets: 4}",
        "orsa={years: 1, paths: 512, outer: 4096, inner: 8, validation_paths: 16, "
        "validation_scenarios: 1024}",
        gates=True,
    )
    assert steps.failed_gates("orsa") == []
    results = steps.results("orsa")
    assert results["scr_nested"] == pytest.approx(results["scr"], rel=0.03)
