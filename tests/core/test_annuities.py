from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.variable_annuity.product import Product
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.leakage import control_variate
from ownfunds.core.valuation.products.basis import Basis
from ownfunds.core.valuation.products.book import ProductBook
from ownfunds.core.valuation.values import CONTROL
from ownfunds.tasks.audit import code

import annuity_reference as reference
from annuity_reference import Policies
from books import (
    DRIVERS,
    GMAB,
    GMWB,
    IMMORTAL,
    MAKEHAM,
    SLOPED,
    annuity_book,
    compiled_flows,
    generator,
    policy,
    singly,
    traced_flows,
    valuer_of,
)

SEGMENTS = {"GMAB": (GMAB, policy(50, 0.35)), "GMWB": (GMWB, policy())}
BOOK = annuity_book(SEGMENTS)
LIFE_DRIVERS = [
    Driver("mortality", "mortality-factor", 0.2, 5, 1),
    Driver("longevity", "longevity-trend", -0.05, 0.05, 0),
    Driver("expenses", "expense-factor", 0.5, 2, 1),
]
# Between them, every branch that is compiled in or out.
KINDS = {
    "GMAB": (GMAB, 1),
    "GMWB": (GMWB, 1),
    "monthly GMAB": (GMAB, 12),
    "monthly GMWB with death cover": (replace(GMWB, death_guarantee=True), 12),
    "whole-life GMDB": (replace(GMAB, guarantee="death", term=None, dynamic_lapse="none"), 1),
    "monthly stressed GMWB": (GMWB, 12),
    "stressed GMIB": (replace(GMAB, guarantee="income", income_rate=0.06), 1),
    "GMWB with a floor on lapses": (replace(GMWB, lapse_floor=0.02), 1),
    "stressed term GMDB": (replace(GMAB, guarantee="death"), 1),
}


@pytest.mark.parametrize("kind", KINDS)
@given(
    seed=st.integers(0, 10**6),
    ratchet=st.booleans(),
    roll_up=st.sampled_from([0.0, 0.04]),
    lapses=st.lists(st.sampled_from([0.0, 0.03, 0.3, 1.0]), min_size=1, max_size=4),
    paths=st.sampled_from([1, 5, 515]),
)
def test_the_formulas_match_the_reference_in_every_scenario_and_step(
    kind, seed, ratchet, roll_up, lapses, paths
):
    product, per_year = KINDS[kind]
    rng = np.random.default_rng(seed)
    product = replace(product, ratchet=ratchet, roll_up=roll_up, base_lapses=tuple(lapses))
    years = 40 if per_year == 1 else 6
    count = rng.integers(1, 11)
    policies = Policies(
        count=rng.choice([0, 1, 37.5], count),
        duration=rng.integers(0, 10, count),
        account_value=rng.choice([0, 2e3, 9e4, 2e5], count),
        benefit_base=rng.choice([0, 1e5, 1e5], count),
        equity_share=rng.choice([0, 0.35, 1], count),
        life=rng.integers(0, 2, count),
        death_rates=np.array([MAKEHAM.at(age + np.arange(years)) for age in (45, 118)]),
    )
    if product.guarantee == "income":
        ages = [(10 - duration, 60 + 7 * n) for n, duration in enumerate(policies.duration)]
        policies = replace(
            policies,
            life=np.arange(count),
            death_rates=policies.death_rates[policies.life],
            annuitants=[(start, MAKEHAM.for_life(age, 70)) for start, age in ages],
        )
    drivers = DRIVERS + LIFE_DRIVERS if "stressed" in kind else DRIVERS
    shocks = shocks_at(drivers, outer_points(drivers, paths, rng))
    scenarios = rescale(
        generator(years=years, per_year=per_year, seed=seed).simulate(paths, ""), shocks
    )
    ours, plain = (
        project(product, policies, scenarios, shocks)
        for project in (compiled_flows, reference.project)
    )
    for name, values in vars(ours).items():
        # Differences of amounts near 1e5 are exact only to about 1e-11.
        np.testing.assert_allclose(values, getattr(plain, name), rtol=1e-9, atol=1e-7, err_msg=name)


@pytest.mark.parametrize(
    "name",
    [
        n
        for n, text in code.sources().items()
        if b"@njit(cache=True" in text or b"= njit(cache=True" in text
    ],
)
def test_cached_kernels_use_no_code_from_other_files(name):
    module = import_module("ownfunds." + name.removesuffix(".py").replace("/", "."))
    kernels = [item for item in vars(module).values() if hasattr(item, "py_func")]
    assert {item.py_func.__module__ for item in kernels} == {module.__name__}


def book_of_table(table, products, mortality, years):
    basis = Basis(mortality, Grid(years, 1))
    rows = dict(list(table.groupby("product")))
    return ProductBook({n: p.segment_of(n, rows[n], basis) for n, p in products.items()})


def test_an_income_guarantee_costs_the_annuity_less_the_fund():
    product = Product("income", "equity", 7.0, term=5, roll_up=0.05, income_rate=0.3)
    row = {"id": "1", "product": "GMIB", "sex": "M", "age": 60, "duration": 3, "count": 1.0}
    row |= {"account_value": 5e4, "benefit_base": 1e5, "equity_share": 0.5}
    table = {"M": MortalityTable("", 60, np.array([0.1, 0, 0.2, 0.5, 1]))}
    book, poorer = (
        book_of_table(pd.DataFrame([row | {"account_value": fund}]), {"GMIB": product}, table, 5)
        for fund in (5e4, 2e4)
    )
    scenario = generator(Curve.flat(0.02, "annual"), years=5).deterministic()
    annuity = 0.3 * 1e5 * 1.05**2 * (0.8 / 1.02 + 0.4 / 1.02**2)
    assert book.value(scenario, Shocks(1))["claims"] == 0
    assert poorer.value(scenario, Shocks(1))["claims"] == pytest.approx(
        0.9 * (annuity / 1.02**2 - 2e4)
    )


@pytest.mark.parametrize("project", [reference.project, compiled_flows, traced_flows])
def test_two_years_of_withdrawals_by_hand(project):
    product = replace(
        GMWB, deferral=4, dynamic_lapse="none", death_guarantee=True, withdrawal_rate=0.05
    )
    scenario = generator(Curve.flat(0.02, "annual"), years=2).deterministic()
    holder = policy(
        fund=4000, base=1e5, duration=3, years=2, table=MortalityTable("", 60, np.array([0.1, 0.2]))
    )
    flows = project(product, holder, scenario, Shocks(1))
    left = np.exp(-0.026)
    base = 102_500  # the fourth anniversary is the last to roll up
    fund_1 = 4000 * 1.02 * left
    alive = 0.9 * (1 - 0.04)
    fund_2 = fund_1 * 1.02 * left
    claims = [0.1 * (1e5 - fund_1), alive * (0.2 * (base - fund_2) + 0.8 * (0.05 * base - fund_2))]
    charges = np.array([4000, alive * fund_1]) * 1.02 * (1 - left)
    assert flows.claims[:, 0] == pytest.approx(claims)
    assert flows.charges_kept[:, 0] == pytest.approx(charges * (0.01 + 0.25 * 0.016) / 0.026)
    assert flows.expenses[:, 0] == pytest.approx([40, alive * 41])
    assert flows.in_force[:, 0] == pytest.approx([1, alive, alive * 0.8])  # empty, so no lapses
    assert flows.funds[:, 0] == pytest.approx([4000, alive * fund_1, 0])


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize("name", ["sobol-hybrid", "mt-antithetic"])
def test_a_bare_gmab_is_a_put(name, per_year):
    product = Product("accumulation", "equity", 7.0, term=10, roll_up=0.01)
    scenarios = generator(years=10, per_year=per_year, name=name, rho=0.3).simulate(16384, "")
    values = valuer_of(
        annuity_book({"": (product, policy(share=1, table=IMMORTAL))}, per_year)
    ).unstressed(scenarios)
    a, b = 0.03, (1 - np.exp(-0.3)) / 0.03
    rates = 0.01**2 / a**2 * (10 - 2 * b + (1 - np.exp(-0.6)) / (2 * a))
    deviation = np.sqrt(0.25**2 * 10 + 2 * 0.3 * 0.25 * 0.01 * (10 - b) / a + rates)
    discount = float(SLOPED.discount(10))
    put = ql.blackFormula(ql.Option.Put, 1e5 * 1.01**10, 1e5 / discount, deviation, discount)
    error = scenarios.sample.std_error(values["bel"])
    assert values["bel"].mean() == pytest.approx(
        put, abs=error if name == "sobol-hybrid" else 3 * error
    )
    assert error < 0.01 * put


# Figure 25 of Hörig, Murray, Phelan and Leitschkis (Milliman, 2013), "actual" columns: the base,
# then equity, volatility, lapse and bond fund. Its volatility labels are corrected here.
FIGURE_25 = {
    "equity": [-0.5, -0.3, -0.1, 0.1, 0.3, 0.5],
    "equity_volatility": [0.2125, 0.225, 0.2375, 0.2625, 0.275, 0.2875],
    "lapse": [0.6, 0.75, 0.9, 1.1, 1.25, 1.4],
    "bond_fund": [-0.25, -0.15, -0.05, 0.05, 0.15, 0.25],
}
GMAB_25 = """7579 1536 4357 6618 8449 9948 11214 8291 8056 7818 7338 7096 6853
    7879 7763 7651 7508 7406 7306 2079 4625 6690 8390 9800 11000"""
GMWB_25 = """7806 1421 4387 6790 8720 10310 11667 8657 8385 8101 7503 7190 6869
    8602 8278 7986 7638 7403 7188 5039 6238 7313 8274 9144 9937"""


@pytest.mark.parametrize(
    ("name", "published", "rate", "kept", "percent"),
    [("GMAB", GMAB_25, 0.0401, 0.146, 0.3), ("GMWB", GMWB_25, 0.0326, 0.324, 2.6)],
    ids=["GMAB", "GMWB"],
)
def test_figure_25_of_the_paper(name, published, rate, kept, percent):
    """The paper gives neither its curve nor the charge kept, so those two are fitted numbers."""
    product, holder = SEGMENTS[name]
    book = annuity_book({name: (replace(product, fund_charge_kept=kept), holder)})
    scenarios = generator(Curve.flat(rate, "continuous"), years=product.term or 50).simulate(
        32768, ""
    )
    ours = valuer_of(book, DRIVERS, workers=2).on_all(scenarios, singly(FIGURE_25))["bel"]
    theirs = -np.array(published.split(), dtype=float)
    assert round(100 * np.mean(np.abs(ours - theirs)) / -theirs[0], 1) <= percent


def test_whole_life_cover_at_no_interest_is_worth_its_sum():
    table = MortalityTable("", 60, np.array([0.1, 0.3, 0.5, 1.0]))
    cover = Product("death", "equity", 7.0, death_guarantee=True)
    book = annuity_book({"": (cover, policy(fund=0, base=1, table=table))}, 12)
    scenario = generator(Curve.flat(0, "annual"), per_year=12).deterministic()
    assert valuer_of(book).unstressed(scenario)["bel"] == pytest.approx([1], abs=1e-12)


def test_ages_that_a_table_lacks_are_refused():
    table = MortalityTable("Table T", 60, np.array([0.1, 0.3]))
    for age, message in ((59, "starts at age 60"), (62, "ends at age 61")):
        with pytest.raises(InputError, match=f"Table T {message}"):
            table.at(np.array([age]))


def test_each_stress_moves_the_bel_the_expected_way():
    points = singly(
        {
            "rates": [-0.01],
            "equity": [-0.2],
            "equity_volatility": [0.35],
            "bond_fund": [-0.1],
            "lapse": [1.4],
        }
    )
    scenarios = generator(Curve.flat(0.0325, "continuous")).simulate(2048, "")
    base, *stressed = valuer_of(BOOK, DRIVERS).on_all(scenarios, points)["bel"]
    assert (np.array(stressed) > base).all()


def test_threads_and_chunk_sizes_change_no_bit():
    scenarios = generator().simulate(64, "")
    rng = np.random.default_rng(1)
    points = outer_points(DRIVERS, 43, rng)
    samples = rng.integers(0, 64, (43, 7))
    plans = [(1, None), (2, 1), (3, 50), (2, 300)]
    first, *others = (
        valuer_of(BOOK, DRIVERS, w, chunk=c).on_samples(scenarios, points, samples)
        for w, c in plans
    )
    for other in others:
        assert {n: v.tobytes() for n, v in other.items()} == {
            n: v.tobytes() for n, v in first.items()
        }


def test_a_table_of_policies_is_worth_the_sum_of_its_rows():
    columns = [
        "id",
        "product",
        "count",
        "age",
        "sex",
        "duration",
        "account_value",
        "benefit_base",
        "equity_share",
    ]
    rows = [
        ("a", "W", 3, 70, "F", 9, 5e4, 8e4, 0.2),
        ("b", "A", 2, 55, "M", 7, 9e4, 1e5, 0.6),
        ("c", "W", 1, 70, "M", 0, 1e5, 1e5, 0.5),
    ]
    products = {"A": GMAB, "W": GMWB}
    tables = {"M": MAKEHAM, "F": MortalityTable.makeham(1e-4, 1e-6, 1.124)}
    scenarios = generator().simulate(16, "")
    table = pd.DataFrame(rows, columns=columns)
    expected = 0
    for _, name, count, age, sex, duration, fund, base, share in rows:
        holder = policy(age, share, fund, base, duration, table=tables[sex])
        flows = reference.project(products[name], holder, scenarios, Shocks(16))
        expected += count * (flows.net * scenarios.deflator[1:]).sum(axis=0)
    book = book_of_table(table, products, tables, 50)
    assert valuer_of(book).unstressed(scenarios)["bel"] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(InputError, match="Policy b"):
        book_of_table(table, {"A": replace(GMAB, term=7)}, tables, 50)


def test_nothing_leaks_without_volatility_whatever_the_stress():
    points = outer_points(DRIVERS, 32, np.random.default_rng(1))
    values = valuer_of(annuity_book(SEGMENTS, 12), DRIVERS).deterministic(
        generator(per_year=12).deterministic(), points
    )
    assert np.abs(values["leakage"] / values["unit_funds"]).max() < 1e-13


def test_the_control_variate_is_the_regression_and_cuts_variance_as_theory_says():
    scenarios = generator(name="mt-antithetic").simulate(2000, "")
    values = valuer_of(BOOK).unstressed(scenarios)
    adjusted = control_variate(values["bel"], values["leakage"], scenarios.sample, 2e5)
    bel, leakage = (values[name].reshape(-1, 2).mean(axis=1) for name in ("bel", "leakage"))
    assert (adjusted.coefficient, adjusted.mean) == pytest.approx(np.polyfit(leakage, bel, 1))
    assert (adjusted.std_error / adjusted.plain_error) ** 2 == pytest.approx(
        (1 - np.corrcoef(bel, leakage)[0, 1] ** 2) * 999 / 998
    )
    assert abs(adjusted.leakage_mean) < 3 * adjusted.leakage_error


def test_values_that_are_not_finite_are_refused():
    scenarios = generator().simulate(4, "")
    scenarios.deflator[3, 1] = np.nan
    with pytest.raises(OwnfundsError, match="no finite 'bel' on 1 of 4 paths"):
        valuer_of(BOOK).unstressed(scenarios)


@pytest.mark.parametrize(
    ("driver", "value", "changed", "deaths"),
    [
        (LIFE_DRIVERS[0], 0.8, {}, 0.8),
        (LIFE_DRIVERS[1], 0.02, {}, 0.98 ** np.arange(1, 51)),
        (LIFE_DRIVERS[2], 1.5, {"expense": 60.0}, 1),
        (
            Driver("", "parameter", 0, 1, 0, parameter="withdrawal_rate"),
            0.05,
            {"withdrawal_rate": 0.05},
            1,
        ),
        (Driver("", "parameter", 0, 1, 0, parameter="lapse.floor"), 0.04, {"lapse_floor": 0.04}, 1),
        (
            Driver("", "parameter", 0, 1, 0, parameter="lapse.base.4"),
            0.1,
            {"base_lapses": (0.01, 0.02, 0.03, 0.04, 0.1)},
            1,
        ),
    ],
    ids=["mortality", "longevity", "expenses", "parameter", "lapse floor", "lapse rate"],
)
def test_a_driver_equals_the_changed_assumption_on_its_products_alone(
    driver, value, changed, deaths
):
    scenarios = generator().simulate(5, "")
    holder = policy()
    book = BOOK
    valuer = valuer_of(book, [replace(driver, products=("GMWB",))], chunk=3)
    values = valuer.on_all(scenarios, np.array([[value / 2], [value]]))
    edited = annuity_book(
        {
            "GMWB": (
                replace(GMWB, **changed),
                replace(holder, death_rates=holder.death_rates * deaths),
            )
        }
    )
    assert values["bel.GMWB"][1] == pytest.approx(
        valuer_of(edited).unstressed(scenarios)["bel"].mean(), rel=1e-12
    )
    assert values["bel.GMAB"] == pytest.approx(
        valuer_of(book).unstressed(scenarios)["bel.GMAB"].mean(), rel=1e-12
    )


def test_controls_have_mean_zero_under_stress_and_leakage_is_their_sum():
    point = np.array([[0.01, -0.4, 0.35, 0.1, 1.5]])
    scenarios = generator(name="mt-antithetic").simulate(8192, "")
    book = annuity_book({"GMWB": (GMWB, policy(share=0.3))}, with_controls=True)
    values = {
        n: v[0]
        for n, v in valuer_of(book, DRIVERS)
        .on_samples(scenarios, point, np.arange(8192)[None])
        .items()
    }
    controls = np.array([value for name, value in values.items() if name.startswith(CONTROL)])
    assert len(controls) == 13
    assert (np.abs(controls.mean(axis=1)) < 4 * scenarios.sample.std_error(controls)).all()
    gains = [
        sum(v for n, v in values.items() if f"{asset}.funds" in n) for asset in ("equity", "bonds")
    ]
    assert values["leakage"] == pytest.approx(-0.3 * gains[0] - 0.7 * gains[1], abs=1e-6)
