"""Assets, credit risk and the volatility adjustment in whole runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ownfunds import flows
from ownfunds.core.errors import InputError
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.artefacts.assets import INSIDE, OUTSIDE, load_portfolio
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.models.settings import BookSettings

from support import edit
from unserved import Steps

SMALL = ["proxy.outer=512", "capital.draws=8192", "nested=null"]
CURVE = "economies.EUR.curve={{file: curve.csv, compounding: annual, flat_rate: null, extrapolation: {}}}"  # noqa: E501
OLD_RULE = CURVE.format("{ufr: 0.033}")
ADJUSTED = "economies.EUR.curve.extrapolation.volatility_adjustment=0.003"
FUND = [
    "scenarios.count=256",
    "proxy={outer: 256, inner: 2}",
    "capital.draws=4096",
    "book.alternatives={}",
]
FUND_ADJUSTED = "economies.CHF.curve.extrapolation.volatility_adjustment=0.002"


@pytest.fixture
def conventional(tmp_path):
    flows.init(tmp_path, example="conventional")
    edit(tmp_path / "config.yaml", "quota_share: 0.33\n      reinsurance_commission: 0.2", "")
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.024\n10,0.028\n20,0.03\n30,0.03\n")
    return tmp_path / "config.yaml"


@pytest.fixture
def fund(tmp_path):
    flows.init(tmp_path, example="group-life")
    table = pd.read_csv(tmp_path / "assets.csv")
    is_bond = table["kind"] == "bond"
    table["term"] -= 0.37
    table.loc[is_bond, "frequency"] = 2
    table.loc[table["id"] == "CHF-9", ["price", "rating", "sector"]] = 85, "BB", "corporate"
    table.to_csv(tmp_path / "assets.csv", index=False)
    return tmp_path / "config.yaml"


def warnings(steps, last):
    return {
        c["name"] for step in steps.until(last).values() for c in step["checks"] if not c["passed"]
    }


def test_the_adjustment_changes_neither_the_assets_nor_the_risk_margin(conventional):
    responding = "risk_drivers.spreads.va_response=0.5"
    plain, adjusted = (
        Steps(conventional, *SMALL, OLD_RULE, responding, *more, skip=["validate"]).results("scr")
        for more in ([], [ADJUSTED])
    )
    assert adjusted["bel"] < 0.98 * plain["bel"]
    assert adjusted["scr"] != pytest.approx(plain["scr"], rel=0.01)
    assert adjusted["assets"] == plain["assets"]
    assert adjusted["risk_margin"] == pytest.approx(plain["risk_margin"], rel=1e-12)
    for name in ("bel", "own_funds", "scr", "solvency_ratio"):
        assert adjusted[f"{name}_without_va"] == plain[name]
        assert f"{name}_without_va" not in plain


def test_eiopas_workbook_gives_both_curves(conventional, reference_data):
    file = reference_data / "eiopa" / "EIOPA_RFR_20251231_Term_Structures.xlsx"

    def steps(keys):
        curve = (
            f"economies.EUR.curve={{file: '{file}', flat_rate: null, compounding: null, {keys}}}"
        )
        return Steps(conventional, "risk_drivers=null", "capital=null", "nested=null", curve)

    plain = steps("with_va: false").results("leakage")
    published = steps("with_va: true")
    results = published.results("without_va")
    assert (results["assets"], results["bel_without_va"]) == (plain["assets"], plain["bel"])
    adjustment = published.until("calibrate")["calibrate"]["figures"]["EUR"][
        "volatility_adjustment"
    ]
    own = steps(f"extrapolation: {{ufr: 0.033, volatility_adjustment: {adjustment}}}").results(
        "leakage"
    )
    assert own["assets"] == pytest.approx(plain["assets"], rel=1e-12)
    assert own["bel"] - plain["bel"] == pytest.approx(results["bel"] - plain["bel"], rel=0.005)


def test_the_sensitivity_ratio_is_measured(conventional):
    (conventional.parent / "assets.csv").write_text(
        "id,kind,amount,market_value,term\nZ,zero,9e7,6e7,10\n"
    )

    def steps(keys):
        rule = CURVE.format(f"{{ufr: 0.033, weights: {{20: 0.4, 30: 0.6}}, {keys}}}")
        plain = "risk_drivers=null", "capital=null", "nested=null", "valuation_date=2027-03-31"
        return Steps(conventional, *plain, rule, gates=True)

    notional = steps("volatility_adjustment: 0.0034").results("without_va")
    ratio = 6e7 * (1 - 1.0034**-10) / (notional["bel_without_va"] - notional["bel"])
    stated = steps("risk_corrected_spread: 0.004, sensitivity_ratio: 1")
    assert stated.until("without_va")["without_va"]["figures"][
        "sensitivity_ratio"
    ] == pytest.approx(ratio)
    assert 0.2 < ratio < 0.9
    assert "without_va.sensitivity_ratio" in warnings(stated, "without_va")
    right = steps(f"risk_corrected_spread: 0.004, sensitivity_ratio: {ratio:.3f}")
    assert "without_va.sensitivity_ratio" not in warnings(right, "without_va")


def test_a_whole_shift_of_an_extrapolated_curve_must_be_asked_for(conventional):
    def warns(*more):
        return "rebase.beyond_liquid" in warnings(
            Steps(conventional, *SMALL, *more, gates=True), "rebase"
        )

    choices = (f"risk_drivers.rates.beyond_liquid={word}" for word in ("shift", "extrapolate"))
    assert [warns(OLD_RULE), warns(), *(warns(OLD_RULE, c) for c in choices)] == [
        True,
        False,
        False,
        False,
    ]
    with pytest.raises(InputError, match="no last liquid point"):
        warns("risk_drivers.rates.beyond_liquid=extrapolate")


def test_assets_are_exact_at_each_draw_and_join_any_model(tmp_path):
    flows.init(tmp_path, example="puts")
    (tmp_path / "own.csv").write_text(
        "id,kind,amount,market_value,term,rating\nZ,zero,1.5e9,5e8,30,A\n"
    )
    spread = (
        "{kind: credit-spread, range: [-0.03, 0.03], real_world: {quantile: 0.995, value: 0.02}}"
    )
    more = "proxy={outer: 512, inner: 2, max_degree: 2}", "capital.draws=65536"
    steps = Steps(
        tmp_path / "config.yaml",
        "assets=own.csv",
        f"risk_drivers.spread={spread}",
        *more,
        skip=["validate"],
    )
    figures = steps.until("scr")["scr"]["figures"]
    assert figures["target"] == "own_funds"
    # A parabola would miss this by several percent.
    assert figures["standalone"]["spread"] == pytest.approx(5e8 * (1 - np.exp(-0.6)), rel=2e-3)
    assert steps.results("scr")["assets"] == pytest.approx(5e8)


def test_repeated_holdings_and_missing_sectors_are_warned_of(conventional):
    table = "id,kind,amount,price,term\ncorp-6,zero,3000000,74,8\n"
    (conventional.parent / "more.csv").write_text(table)
    found = warnings(Steps(conventional, "assets=more.csv", gates=True), "assets")
    assert found == {"assets.repeats", "assets.sectors"}
    assert "assets.risks" in warnings(
        Steps(conventional, "risk_drivers.spreads.ratings=[BBB]", gates=True), "assets"
    )


def test_a_new_price_repeats_no_projection(conventional):
    before = Steps(conventional, *SMALL).until("project")
    table = pd.read_csv(conventional.parent / "assets.csv", skiprows=1)
    table.assign(price=table["price"] - 1).to_csv(conventional.parent / "assets.csv", index=False)
    after = Steps(conventional, *SMALL).until("project")
    assert [before[s]["key"] == after[s]["key"] for s in ("assets", "project")] == [False, True]


def test_defaults_join_the_market_draw_by_draw(conventional):
    bonds = pd.DataFrame(
        {"id": range(1500), "kind": "zero", "amount": 1e5, "price": 70, "term": 5, "rating": "CCC"}
    )
    bonds.to_csv(conventional.parent / "assets.csv", index=False)
    same = ", ".join(f"{grade}: 0.01" for grade in ("AAA", "AA", "A", "BBB", "BB", "B", "CCC"))
    more = (
        f"risk_drivers.migration.real_world.spreads={{{same}}}",
        "risk_drivers.migration.range=[-0.6, 0]",
    )
    steps = Steps(conventional, *SMALL, *more, skip=["validate"])
    context = steps.context("fit")
    settings = steps.runner.graph.steps["scr"].settings(steps.runner.config)
    requirement = settings.requirement(context, load_proxy(context))
    worst = norm.cdf((norm.ppf(0.26) + 0.2**0.5 * norm.ppf(0.995)) / 0.8**0.5)
    assert requirement.standalone()["migration"] == pytest.approx(1.05e8 * 0.6 * worst, rel=0.02)
    draws = pd.DataFrame(requirement.draws, columns=requirement.loss.proxy.domain.names)
    rank_correlation = 6 / np.pi * np.arcsin(-0.5 / 2)
    assert draws["spreads"].corr(draws["migration"], "spearman") == pytest.approx(
        rank_correlation, abs=0.01
    )


def test_credit_risk_in_the_nested_check_and_the_planning_period(conventional):
    plan = "orsa={years: 2, paths: 512, outer: 512, named_paths: {calm: {rates: [0]}, wide: {spreads: [0.01], migration: [-0.05]}}}"  # noqa: E501
    more = "risk_drivers.spreads.va_response=0.3", "risk_drivers.rates.beyond_liquid=extrapolate"
    steps = Steps(
        conventional, *SMALL, "nested={outer: 8192}", OLD_RULE, ADJUSTED, plan, *more, gates=True
    )
    assert steps.failed_gates("orsa") == []
    results = steps.results("orsa")
    assert results["scr_nested"] == pytest.approx(results["scr"], rel=0.005)
    named = steps.until("orsa")["orsa"]["figures"]["years"]["1"]["named"]
    context = steps.context("scr")
    drivers = load_drivers(context)
    point = base_point(drivers) + [
        {"spreads": 0.01, "migration": -0.05}.get(d.name, 0) for d in drivers
    ]
    proxy = load_proxy(context).targets["own_funds"]
    # The same moves cost about as much a year later as they do today.
    today = proxy(point[None])[0] - proxy.at_base
    assert named["wide"]["own_funds"] - named["calm"]["own_funds"] == pytest.approx(today, abs=4e5)


def test_inflation_and_real_rates_move_indexed_annuities(conventional):
    real = "economies.EUR.real_rates={curve: {flat_rate: 0.008, compounding: annual}}"
    indexed = "book.products.ANNUITY.indexation=inflation"
    plain = "risk_drivers=null", "capital=null", "nested=null", real, indexed

    def bel(kind, rates, value):
        drivers = f"{{rates: {{kind: curve-shift, range: [-0.02, 0.02]}}, x: {{kind: {kind}, range: [-0.02, 0.02]}}}}"  # noqa: E501
        steps = Steps(conventional, *plain, f"risk_drivers={drivers}", "proxy.outer=64")
        context, book = steps.context("rebase"), BookSettings.of(steps.runner.config)
        source = book.scenario_source(context)
        with book.valuer(context, source) as valuer:
            return valuer.on_all(source.stored(), np.array([[rates, value]]))["bel"][0]

    nominal, lower = float(1.028 * np.exp(0.01) - 1), float(1.008 * np.exp(-0.005) - 1)
    moved = (
        f"economies.EUR.curve.flat_rate={nominal}",
        f"economies.EUR.real_rates.curve.flat_rate={lower}",
    )
    expected = Steps(conventional, *plain, *moved).results("leakage")["bel"]
    assert bel("real-rate-shift", 0.01, -0.005) == pytest.approx(expected, rel=1e-12)
    assert bel("inflation-shift", 0.01, 0.015) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("more", [[], [FUND_ADJUSTED]])
def test_a_fund_with_corporate_bonds_starts_from_market_values_and_does_not_leak(fund, more):
    drivers = (
        "risk_drivers.spreads.va_response=0.5",
        "risk_drivers.default={kind: credit-migration, range: [-0.2, 0.05], real_world: {quantile: 0.005, value: -0.1}}",  # noqa: E501
    )
    steps = Steps(fund, *FUND, *drivers, *more)
    context = steps.context("leakage")
    values = context.table("project/deterministic.parquet")
    assert len(values) == 128
    assert (values["leakage"].abs() < 1e-10 * values["assets"]).all()
    portfolio = load_portfolio(context, INSIDE)
    assert load_portfolio(context, OUTSIDE) is None
    assert steps.results("leakage")["assets"] == pytest.approx(portfolio.today, rel=1e-13)

    # The fund's whole years meet the exact loss from a credit stress closely.
    model, scenarios = steps.model()
    drivers = load_drivers(context)
    point = base_point(drivers) + [
        {"spreads": 0.015, "default": -0.05}.get(d.name, 0) for d in drivers
    ]
    book = BookSettings.of(steps.runner.config)
    with book.valuer(context, book.scenario_source(context)) as valuer:
        stressed = valuer.on_all(scenarios.at_most(2), point[None])["assets"][0]
    exact = portfolio.value(shocks_at(drivers, point[None]))[0]
    assert stressed - portfolio.today == pytest.approx(exact - portfolio.today, rel=0.03)
    assert model.fund.holdings.credit is not None


@pytest.mark.parametrize("start", [0, 3])
def test_the_funds_kernel_meets_its_reference_under_credit_stresses(fund, start):
    steps = Steps(fund, *FUND)
    model, scenarios = steps.model()
    spreads = [d for d in load_drivers(steps.context("rebase")) if d.name == "spreads"]
    some = scenarios.at_most(8)
    shocks = replace(shocks_at(spreads, np.linspace(-0.01, 0.02, some.count)[:, None]), start=start)
    fast, plain = (m.accounts(some, shocks) for m in model.beside_reference())
    unstressed = model.accounts(some)
    for name, account in plain.items():
        assert fast[name] == pytest.approx(account, abs=0.01)
    assert (fast["assets"][:start] == unstressed["assets"][:start]).all()
    assert fast["assets"][start + 1, -1] != pytest.approx(
        unstressed["assets"][start + 1, -1], rel=1e-4
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("risk_drivers.spreads.sectors=[banks]", "It acts on no bond or loan.*BBB financial"),
        ("risk_drivers.spreads.ratings=[Baa]", "no rating 'Baa'"),
        ("assets=assets.csv", "would count twice"),
        ("book.assets=null", "Give the run its `assets`"),
        ("risk_drivers.migration.real_world.spreads.BB=0.001", "must not have a lower spread"),
        ("risk_drivers.inflation.kind=inflation-shift", "This needs `real_rates`"),
        ("capital.horizon_months=6", "a whole year's|whole number of steps"),
    ],
)
def test_drivers_that_cannot_act_are_refused(conventional, override, message):
    with pytest.raises(InputError, match=message):
        Steps(conventional, override).until("assets")


def test_the_report_sets_assets_beside_liabilities(conventional):
    steps = Steps(conventional, *SMALL, skip=["validate"])
    context = steps.context("report")
    results = steps.results("report")
    page = context.content("report/report.html").decode()
    for title in ("Holdings by class", "by rating", "by term", "Durations", "Cash flows by year"):
        assert title in page
    stored = context.document("project/liabilities.json")
    years = np.arange(len(stored["flows"])) + 0.5
    values = stored["flows"] * 1.028**-years
    assert values.sum() == pytest.approx(results["bel"], rel=0.015)
    assert values @ years == pytest.approx(stored["rate_risk"], rel=0.02)


def test_an_external_model_is_not_run_twice_and_its_margin_is_warned_of(tmp_path):
    flows.init(tmp_path, example="external-program")
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.024\n20,0.03\n")
    (tmp_path / "own.csv").write_text("id,kind,amount\nC,cash,1e7\n")
    margin = "capital.risk_margin.run_off=[1, 0.5]", "risk_drivers.rates.hedgeable=false"
    more = OLD_RULE, ADJUSTED, "assets=own.csv", "proxy={outer: 128, inner: 2}"
    steps = Steps(tmp_path / "config.yaml", *more, *margin, gates=True, skip=["validate"])
    assert "scr.basic_curve" in warnings(steps, "scr")
    assert "without_va" not in steps.runner.graph.steps


def test_a_scenario_file_is_rescaled_to_the_basic_curve(tmp_path):
    flows.init(tmp_path, example="orsa")
    config = tmp_path / "config.yaml"
    plain = ADJUSTED, "orsa=null", "risk_drivers=null", "capital=null"
    generated = Steps(config, *plain, "scenarios.count=256", "scenarios.generator=mt")
    expected = generated.results("without_va")
    content = generated.context("scenarios").content("scenarios/scenarios.parquet")
    (tmp_path / "own.parquet").write_bytes(content)
    edit(
        config,
        "count: 4096, years: 45, steps_per_year: 1, generator: sobol-hybrid",
        "file: own.parquet, years: 45",
    )
    results = Steps(config, *plain, "economies.EUR.rates=null").results("without_va")
    assert results["bel_without_va"] > results["bel"] + 1e5
    assert results["bel_without_va"] == pytest.approx(expected["bel_without_va"], rel=1e-9)


def test_the_sensitivity_ratio_beside_a_true_horizon(conventional):
    rule = CURVE.format(
        "{ufr: 0.033, weights: {20: 1}, risk_corrected_spread: 0.004, sensitivity_ratio: 1}"
    )
    given = conventional, *SMALL, rule, "valuation_date=2027-03-31"
    instant, later = (
        Steps(*given, *more, skip=["validate"]).until("without_va")["without_va"]["figures"]
        for more in ([], ["capital.horizon_months=12"])
    )
    assert 0.5 < instant["sensitivity_ratio"] == later["sensitivity_ratio"] < 1
