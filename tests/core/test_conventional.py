from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.conventional.product import Product
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation.products.quantities import Growth

from books import DRIVERS, MAKEHAM, SLOPED, book_of_rows, generator, valuer_of
from lifelib_term import basic_term, book_of, policies_of

SOURCE = generator(years=2)
PATH = SOURCE.deterministic()
COSTS = {"expense": 50.0, "expense_inflation": 0.02, "commission": (0.3, 0.04)}
LAPSES = {"base_lapses": (0.12, 0.6, 0.03), **COSTS}
PRODUCTS = {
    "term": Product("term", **LAPSES, quota_share=0.4, reinsurance_commission=0.1),
    "repriced term": Product("term", **LAPSES, contract_boundary=5),
    "whole life": Product(
        "whole-life", **LAPSES, surrender_share=(0.0, 0.1, 0.2), indexation=0.015
    ),
    "endowment": Product("endowment", **LAPSES, surrender_share=(0.85,), contract_boundary=8),
    "annuity": Product("annuity", **COSTS, indexation=0.02, quota_share=0.5),
    "deferred annuity": Product("deferred-annuity", **LAPSES, surrender_share=(0.9,)),
}
LIFE = [
    Driver("rates", "curve-shift", -0.02, 0.02, 0),
    Driver("lapse", "lapse-factor", 0.5, 2, 1),
    Driver("mortality", "mortality-factor", 0.7, 1.3, 1),
    Driver("catastrophe", "mortality-catastrophe", 0, 0.01, 0),
    Driver("mass", "mass-lapse", 0, 0.7, 0),
    Driver("expense", "expense-factor", 0.8, 1.2, 1),
    Driver("inflation", "expense-inflation", -0.01, 0.02, 0),
]


def by_hand(product, row, point):
    """The BEL and the treaty's value, a month at a time, by the rules of the manual."""
    shift, lapse, mortality, catastrophe, mass, expense, inflation = point
    is_annuity = product.benefit.endswith("annuity")
    start = 12 * row.get("deferral", 0) if is_annuity else np.inf
    term = 12 * row.get("term", 1000)
    every = 12 * (product.contract_boundary or 1000)
    end = min(term, (row["duration_months"] // every + 1) * every)

    def entry(table, months):
        return table[min(months // 12, len(table) - 1)]

    def surrender_value(months):
        accrued = {"endowment": months / term, "deferred-annuity": months / (start or 1)}
        share = entry(product.surrender_share or (0,), max(months - 1, 0))
        return share * row["sum_assured"] * accrued.get(product.benefit, 1)

    first = row["duration_months"]
    leaving = mass if first < start else 0
    benefits = leaving * surrender_value(first)
    lives, premiums, costs = 1 - leaving, 0.0, 0.0
    for month, e in enumerate(range(first, min(end, first + 1500))):
        before, after = (
            SLOPED.discount(t / 12) * np.exp(-shift * t / 12) for t in (month, month + 1)
        )
        premium = lives * before * row["premium"] / 12 * (e < min(start, 12 * row["premium_term"]))
        premiums += premium
        costs += premium * entry(product.commission, e)
        costs += lives * before * expense * 50 / 12 * (1.02 + inflation) ** (month // 12)
        q = MAKEHAM.rates[min((row["age_months"] + month) // 12, 150)]
        q = min(q * mortality + catastrophe * (month < 12), 1) if q < 1 else 1
        alive = lives * (1 - q) ** (1 / 12)
        paid = (lives - alive) * row["sum_assured"] * (not e >= start > 0)
        if e >= start:
            paid += alive * row["annuity"] / 12
        elif e + 1 == term:
            paid += alive * row["sum_assured"] * (product.benefit == "endowment")
        else:
            rate = 1 if e + 1 == end else min(entry(product.base_lapses, e) * lapse, 1)
            paid += alive * (1 - (1 - rate) ** (1 / 12)) * surrender_value(e + 1)
            alive *= (1 - rate) ** (1 / 12)
        benefits += paid * after * (1 + product.indexation) ** (month // 12)
        lives = alive
    ceded = (product.quota_share or 0) * (
        benefits - premiums * (1 - product.reinsurance_commission)
    )
    return np.array([benefits + costs - premiums, ceded])


def some_rows(product, rng, count):
    months = rng.integers(0, 120, count)
    table = pd.DataFrame({
        "age_months": 12 * rng.integers(55, 90, count) + months,
        "duration_months": months,
        "sum_assured": rng.uniform(1e4, 1e5, count),
        "premium": rng.uniform(0, 3e3, count),
        "premium_term": rng.integers(5, 30, count),
        "annuity": rng.uniform(1e3, 5e3, count),
    })  # fmt: skip
    if product.benefit in ("term", "endowment", "unit-linked"):
        table["term"] = rng.integers(10, 20, count)
    if product.benefit == "annuity":
        table["premium"] = 0.0
    if product.benefit == "deferred-annuity":
        table["deferral"] = rng.integers(1, 15, count)
    return table


@pytest.mark.parametrize("name", PRODUCTS)
@given(seed=st.integers(0, 10**6))
def test_every_benefit_under_every_life_driver_matches_a_plain_loop(name, seed):
    product, rng = PRODUCTS[name], np.random.default_rng(seed)
    table = some_rows(product, rng, 2)
    point = outer_points(LIFE, 1, rng)
    ours = book_of_rows(product, table, SOURCE.grid, curve=SLOPED).value(
        PATH, shocks_at(LIFE, point)
    )
    expected = sum(by_hand(product, row, point[0]) for row in table.to_dict("records"))
    assert [ours["bel"][0], ours["assets"][0]] == pytest.approx(expected, rel=1e-9, abs=1e-5)


def test_low_lapse_rates_hold_beside_a_stress_that_makes_them_high():
    product = replace(PRODUCTS["endowment"], base_lapses=(0.2,))
    table = some_rows(product, np.random.default_rng(1), 3)
    points = np.array([[0, factor, 1, 0, 0.1, 1, 0] for factor in (1, 4, 2.4)], float)
    book = book_of_rows(product, table, SOURCE.grid, curve=SLOPED)
    ours = book.value(PATH.take(np.zeros(3, int)), shocks_at(LIFE, points))["bel"]
    rows = table.to_dict("records")
    expected = [sum(by_hand(product, row, point)[0] for row in rows) for point in points]
    assert ours == pytest.approx(expected, rel=1e-9)


def test_a_book_of_many_tiles_is_the_sum_of_its_parts_and_matches_the_uncompiled_formulas():
    product = PRODUCTS["endowment"]
    table = some_rows(product, np.random.default_rng(1), 600)
    shocks = shocks_at(LIFE, outer_points(LIFE, 2, np.random.default_rng(1)))
    paths = PATH.take(np.zeros(2, int))
    whole, *parts = (
        book_of_rows(product, rows, SOURCE.grid, curve=SLOPED)
        for rows in (table, table[:71], table[71:])
    )
    bel = whole.value(paths, shocks)["bel"]
    assert bel == pytest.approx(sum(part.value(paths, shocks)["bel"] for part in parts), rel=1e-12)
    compiled, plain = (model.value(paths, shocks)["bel"] for model in whole.beside_reference())
    assert compiled == pytest.approx(plain, rel=1e-10)


def test_threads_and_chunk_sizes_change_no_bit():
    rng = np.random.default_rng(1)
    table = some_rows(PRODUCTS["term"], rng, 300)
    points, samples = outer_points(LIFE, 150, rng), np.zeros((150, 2), int)
    first, *others = (
        valuer_of(
            book_of_rows(PRODUCTS["term"], table, SOURCE.grid, curve=SLOPED), LIFE, workers, chunk
        )
        .on_samples(PATH, points, samples)["bel"]
        .tobytes()
        for workers, chunk in ((1, None), (2, 1), (3, 77))
    )
    assert others == [first, first]


def test_whole_life_cover_at_no_interest_is_worth_its_sum():
    table = MortalityTable("", 60, np.array([0.1, 0.3, 0.5, 1.0]))
    rows = pd.DataFrame([{"age_months": 725, "duration_months": 17, "sum_assured": 1.0}])
    book = book_of_rows(Product("whole-life"), rows, SOURCE.grid, table, Curve.flat(0, "annual"))
    assert book.value(PATH, Shocks(1))["bel"] == pytest.approx([1], abs=1e-12)


def test_a_link_to_prices_is_an_indexation_at_the_implied_inflation_which_follows_rates():
    linked = Product("annuity", expense=50.0, expense_inflation="inflation", indexation="inflation")
    table = some_rows(linked, np.random.default_rng(1), 3)
    curves = Curve.flat(0.03, "continuous"), Curve.flat(0.005, "continuous")
    shocks = shocks_at(LIFE[:1], np.array([[0.01]]))
    fixed = replace(linked, expense_inflation=np.expm1(0.035), indexation=np.expm1(0.035))
    ours, expected = (
        book_of_rows(product, table, SOURCE.grid, MAKEHAM, *curves).value(PATH, shocks)["bel"]
        for product in (linked, fixed)
    )
    assert ours == pytest.approx(expected, rel=1e-12)


def test_term_assurance_agrees_with_lifelib_once_timing_is_aligned(tmp_path):
    space = basic_term(tmp_path)
    book = book_of(space, policies_of(space))
    ours = {name: values[0] for name, values in book.value(PATH, Shocks(1)).items()}
    flows = space.result_cf()
    months = flows.index.to_numpy()
    start, end = (book.curve.discount(t / 12) for t in (months, months + 1))
    assert start == pytest.approx(space.disc_factors())
    assert ours["premiums"] == pytest.approx(space.pv_premiums().sum(), rel=1e-10)
    assert ours["commission"] == pytest.approx(space.pv_commissions().sum(), rel=1e-10)
    # lifelib pays claims at the month's start, and inflates expenses every month.
    assert ours["death_benefits"] == pytest.approx(flows["Claims"] @ end, rel=1e-10)
    yearly = flows["Expenses"] * 1.01 ** (months // 12 - months / 12)
    assert ours["expenses"] == pytest.approx(yearly @ start, rel=1e-10)


LINKED = Product(
    "unit-linked",
    fund=Growth({"equity": 0.6}, 0.4, 7.0),
    allocation=(0.9, 0.97),
    fund_charge=0.012,
    fund_charge_kept=0.7,
    surrender_share=(0.9, 0.95, 1.0),
    **LAPSES,
)


@pytest.mark.parametrize("per_year", [1, 12])
def test_unit_linked_policies_conserve_money_and_have_their_certain_value_without_cover(per_year):
    source = generator(years=20, per_year=per_year)
    table = some_rows(LINKED, np.random.default_rng(1), 4).assign(
        sum_assured=0.0, account_value=2e4
    )
    book = book_of_rows(LINKED, table, source.grid)
    drivers = [*DRIVERS[1:2], *LIFE]
    points = outer_points(drivers, 8, np.random.default_rng(1))
    assert (
        np.abs(
            valuer_of(book, drivers).deterministic(source.deterministic(), points)["leakage"]
        ).max()
        < 1e-8
    )
    scenarios = source.simulate(4096, "")
    values, certain = (
        book.value(scenarios, Shocks(4096)),
        book.value(source.deterministic(), Shocks(1)),
    )
    for name in ("bel", "leakage"):
        error = scenarios.sample.std_error(values[name])
        assert values[name].mean() == pytest.approx(certain[name][0], abs=error)


def test_a_unit_linked_death_benefit_is_a_strip_of_puts():
    source = generator(Curve.flat(0.02, "continuous"), 5, 12, sigma=0.0)
    row = {"age": 70, "duration": 5, "term": 10, "sum_assured": 110.0, "account_value": 100.0}
    product = Product("unit-linked", fund=Growth({"equity": 1.0}))
    book = book_of_rows(product, pd.DataFrame([row]), source.grid)
    alive = np.cumprod([1, *(1 - MAKEHAM.at(70 + np.arange(60) // 12)) ** (1 / 12)])
    puts = [
        ql.blackFormula(
            ql.Option.Put, 110, 100 * np.exp(0.02 * t), 0.25 * t**0.5, np.exp(-0.02 * t)
        )
        for t in np.arange(1, 61) / 12
    ]
    ours = book.value(source.simulate(8192, ""), Shocks(8192))["bel"].mean()
    assert ours == pytest.approx(-np.diff(alive) @ puts, rel=2e-3)
