"""The balance sheet today, over a true horizon, and over the planning period."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.risk_margin import CostOfCapital, run_off_by_year
from ownfunds.core.esg.economy import Lognormal
from ownfunds.core.orsa.checks import rolled_forward_values
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import OverHorizon
from ownfunds.core.risk.drivers import Driver
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.assets import OUTSIDE, load_portfolio
from ownfunds.tasks.formats.proxy_file import read_proxy

from books import GMWB, annuity_book, generator, policy
from support import stored
from unserved import Steps

ORSA, FUND = example_config("orsa"), example_config("group-life")
SMALL = [
    "scenarios.count=1024",
    "scenarios.replications=2",
    "proxy={outer: 1024, inner: 4, criterion: bic}",
    "validation={scenarios: 1024, combined: 2, capital_points: 2}",
    "capital.draws=8192",
]
PLANNING = [
    "orsa.paths=512",
    "orsa.outer=2048",
    "orsa.inner=4",
    "orsa.validation_paths=16",
    "orsa.validation_scenarios=512",
]
FLAT = "economies.EUR.curve={flat_rate: 0.03, compounding: annual}"


@pytest.mark.slow
def test_the_example_runs_and_is_revalued_between_quarter_ends(project, cli):
    cte = (
        "orsa.cte={drivers: [equity_volatility], outer: 2048, inner: 64, validation_points: 2, "
        "tolerance: 0.05}"
    )
    run = flows.run(ORSA, overrides=[*SMALL, *PLANNING, "orsa.inner=16", cte])
    results, years = run["results"], run["figures"]["orsa"]["years"]
    assert results["own_funds"] == pytest.approx(
        results["assets"] - results["bel"] - results["risk_margin"]
    )
    assert results["solvency_ratio"] == pytest.approx(results["own_funds"] / results["scr"])
    assert max(years[year]["mean_deviation"] for year in "135") < 0.02
    assert (
        years["1"]["named"]["crash"]["solvency_ratio"]
        < years["1"]["quantiles"]["solvency_ratio"]["0.05"]
    )
    paths = pd.read_parquet(stored("workspace", run, "orsa", "paths.parquet")).query("path == ''")
    ratios = paths["solvency_ratio"].to_numpy().reshape(5, -1)
    assert results["chance_below_100"] == (ratios.min(axis=0) < 1).mean()
    assert run["figures"]["orsa"]["cte"]["cte95"]["bias"] < 0 < results["cte90"] < results["cte95"]
    assert "Solvency ratio, crash" in Path(run["report"]).read_text()

    assert "No run is approved" in cli("revalue")[2]
    still = flows.revalue("latest", moves={})
    assert still["results"] == pytest.approx(still["before"])
    moved = json.loads(cli("revalue", "latest", "--move", "rates=-0.003", "--json")[1])["results"]
    assert moved["bel"] > results["bel"] and moved["assets"] > results["assets"]
    assert "outside its fitting range" in "".join(
        cli("revalue", "latest", "--move", "equity=-0.7")[1:]
    )
    assert "those in the tail" in cli("revalue", "latest", "--move", "equity=-0.33")[2]
    assert "orsa at 2025-12-31" in cli("revalue", "latest")[1]
    for move, message in (
        ("equty=0.1", "Did you mean"),
        ("equity=-20", "--move equity"),
        ("equity", "NAME=NUMBER"),
    ):
        status, _, error = cli("revalue", "latest", "--move", move)
        assert status == 2 and message in error


@pytest.mark.slow
def test_a_ratchet_book_needs_its_state_variables():
    markets = 'orsa.state_variables=["rates so far", EUR.index.equity]'
    steps = Steps(
        ORSA,
        *SMALL,
        *PLANNING,
        markets,
        "orsa.cte=null",
        "orsa.new_business=null",
        skip=["validate"],
    )
    assert steps.until("orsa")["orsa"]["figures"]["years"]["5"]["mean_deviation"] > 0.02


@pytest.mark.parametrize(
    ("config", "per_year", "horizons"),
    [
        (ORSA, 1, (1, 3, 5)),
        pytest.param(ORSA, 12, (1, 7), marks=pytest.mark.slow),
        (FUND, 1, (1, 5)),
    ],
)
def test_under_risk_neutral_paths_the_aged_book_is_worth_todays(config, per_year, horizons):
    plain = [
        "risk_drivers=null",
        "capital=null",
        "orsa=null",
        "scenarios.count=1024",
        "scenarios.replications=2",
    ]
    steps = Steps(config, *plain, f"scenarios.steps_per_year={per_year}")
    results, (book, scenarios) = steps.results("leakage"), steps.model()
    outside = load_portfolio(steps.context("assets"), OUTSIDE)
    today = results["assets"] - results["bel"]
    of_model = today - (outside.today if outside else 0.0)
    for horizon in horizons:
        values = rolled_forward_values(
            book, steps.generator(), horizon, 2048, list(scenarios.series)
        )
        error = values.std() / 2048**0.5
        assert abs(values.mean() - of_model) < 3 * error < 0.2 * today


@pytest.mark.parametrize(
    ("day", "rate", "tapers"),
    [
        ("2026-12-31", 0.06, [1] * 19),
        ("2027-03-31", 0.0475, [0.96**t for t in range(17)] + [0.5, 0.5]),
    ],
)
def test_the_risk_margin_by_hand(day, rate, tapers):
    run_off = [*range(38, 0, -2)]
    drivers = "risk_drivers=" + json.dumps(
        {
            "lapse": {
                "kind": "lapse-factor",
                "range": [0.3, 1.7],
                "real_world": {"quantile": 0.995, "value": 1.5},
            },
            "rates": {
                "kind": "curve-shift",
                "range": [-0.02, 0.02],
                "real_world": {"quantile": 0.995, "value": 0.01},
            },
        }
    )
    given = [
        FLAT,
        drivers,
        f"valuation_date={day}",
        "orsa=null",
        f"capital={{risk_margin: {{run_off: {run_off}}}}}",
    ]
    record = Steps(ORSA, *SMALL, *given, skip=["validate"]).until("scr")["scr"]
    lapse = record["figures"]["standalone"]["lapse"]
    by_hand = sum(
        rate * lapse * left / 38 * taper / 1.03 ** (t + 1)
        for t, (left, taper) in enumerate(zip(run_off, tapers, strict=True))
    )
    assert record["results"]["risk_margin"] == pytest.approx(by_hand, rel=1e-9)


def test_a_later_risk_margin_runs_off_with_the_business_written_by_then():
    new_business = {1: np.array([6.0, 3, 0]), 2: np.array([100.0, 50, 0])}
    run_off, discounts = np.array([8.0, 4, 2, 0]), 1.03 ** -np.arange(9.0)
    sheet = BalanceSheet(0, 0, CostOfCapital(0.06), ["lapse"], run_off, discounts, new_business)
    assert sheet.margin_factor(0) == pytest.approx(
        0.06 * (8 / 1.03 + 4 / 1.03**2 + 2 / 1.03**3) / 8
    )
    hedged = replace(sheet, unhedgeable=[], run_off=np.ones(1))
    assert hedged.margin_factor(1, np.zeros((1, 3))).tolist() == [0, 0, 0]
    assert sheet.margin_factor(1) == pytest.approx(0.06 * (10 / 1.03 + 5 / 1.03**2) / 10)


@pytest.mark.slow
def test_each_planning_year_takes_the_risk_margins_rule_of_its_own_date():
    def margins(rule):
        given = "orsa={years: 2}", *PLANNING, f"capital.risk_margin.rule={rule}"
        years = Steps(ORSA, *SMALL, *given, skip=["validate"]).until("orsa")["orsa"]["figures"][
            "years"
        ]
        return [year["quantiles"]["risk_margin"]["0.5"] for year in years.values()]

    by_date, old = margins("null"), margins(2016)  # at the ends of 2026 and 2027
    assert by_date[0] == old[0] and 0.5 * 4.75 / 6 < by_date[1] / old[1] < 4.75 / 6


def test_a_run_off_must_not_start_from_nothing(tmp_path):
    with pytest.raises(flows.InputError, match="cannot grow again"):
        CostOfCapital(0.06).factor(np.array([0.0, 80.0]), np.ones(2))
    (tmp_path / "new.csv").write_text(
        "id,segment,sex,age,count,savings,premium,annuity\nn,mandatory,F,40,2000,0,6000,\n"
    )
    given = f"book.policies={tmp_path / 'new.csv'}", "book.alternatives={}", "scenarios.years=10"
    steps = Steps(FUND, *SMALL, *given, gates=True, skip=["validate"])
    assert "project.horizon" in steps.failed_gates("scr")
    assert "risk_margin" not in steps.results("scr")


def test_the_run_off_of_a_sorted_set_is_that_of_the_whole():
    book = annuity_book({"GMWB": (GMWB, policy())})
    scenarios = generator(years=20, name="mt").simulate(5000, "base")
    ordered = scenarios.take(np.argsort(scenarios.index("equity")[10]))
    whole = book.run_off(scenarios).mean(axis=1)[:-1]
    assert run_off_by_year(book, ordered, np.ones(20)) == pytest.approx(whole, rel=0.08)


def test_new_business_must_run_off_within_the_scenarios(tmp_path):
    header = "id,product,count,age,sex,duration,account_value,benefit_base,equity_share"
    (tmp_path / "old.csv").write_text(f"{header}\no,GMAB,400,48,F,1,1e5,1e5,0.6\n")
    (tmp_path / "new.csv").write_text(f"{header},year\nn,GMWB,500,60,F,0,1e5,1e5,0.6,1\n")
    given = [f"book.policies={tmp_path / 'old.csv'}", "book.assets=null", "scenarios.years=12"]
    plan = f"orsa={{years: 1, new_business: {tmp_path / 'new.csv'}}}"
    failed = Steps(
        ORSA, *SMALL, *given, plan, *PLANNING, gates=True, skip=["validate"]
    ).failed_gates("orsa")
    assert "orsa.horizon" in failed and "project.horizon" not in failed


@pytest.mark.parametrize("scale", [1, 1.5])
def test_an_aged_index_goes_on_at_its_forward_volatilities(scale):
    made = generator(years=4, sigma=0.0)
    falling = {"equity": Lognormal((0.4, 0.3, 0.1), (1.0, 2.0))}
    economies = {"EUR": replace(made.market.domestic, indices=falling)}
    made = replace(made, market=replace(made.market, economies=economies))
    driver = Driver("volatility", "index-volatility", 0.1, 0.9, 0.4, "equity")
    nodes = np.polynomial.chebyshev.chebpts1(3)
    scales, variances = (0.5 + 0.4 * nodes) / 0.4, np.cumsum([0, 0.16, 0.09, 0.01, 0.01])
    drifts = np.polynomial.chebyshev.chebfit(
        nodes, np.outer(scales * (scales - 1) / 2, variances), 2
    )
    drivers = [replace(driver, drifts=drifts.tolist())]
    stress = OverHorizon(drivers, world=RealWorldPaths.of(made, drivers, {}), years=1)
    rolled_forward, _ = stress(
        made.simulate(4096, "base"), np.full((4096, 1), 0.4 * scale), np.arange(4096)
    )
    deflated = rolled_forward.index("equity") * rolled_forward.deflator
    assert np.diff(np.log(deflated), axis=0).std(axis=1) == pytest.approx(
        scale * np.array([0, 0.3, 0.1, 0.1]), abs=0.003
    )
    assert deflated.mean(axis=1) == pytest.approx(1, abs=0.003)


def test_a_later_loss_by_the_model_itself_agrees_with_the_proxys():
    plan = "orsa={years: 1, nested_paths: 256}"
    year = Steps(ORSA, *SMALL, plan, *PLANNING, skip=["validate"]).until("orsa")["orsa"]["figures"][
        "years"
    ]["1"]
    assert year["loss_nested"] != year["loss_on_those_paths"]
    assert year["loss_nested"] == pytest.approx(year["loss_on_those_paths"], rel=0.1)


def test_a_true_horizon_by_proxy_and_by_nested_run():
    given = [
        *SMALL,
        "orsa=null",
        "proxy.inner=16",
        "nested={outer: 2048, inner: 128, mode: adaptive, sets: 4, challengers: false}",
    ]
    instant = Steps(ORSA, *given, skip=["validate"]).results("scr")
    steps = Steps(ORSA, *given, "capital.horizon_months=12", gates=True)
    rolled_forward = steps.results("nested")
    assert steps.failed_gates("nested") == [] and rolled_forward["bel"] == instant["bel"]
    assert rolled_forward["scr_nested"] == pytest.approx(rolled_forward["scr"], rel=0.1)
    assert 0.02 < abs(rolled_forward["scr"] / instant["scr"] - 1) < 0.3


def test_later_stresses_agree_with_todays_for_incomes_and_short_bonds(tmp_path):
    """A year on, with a book that has barely aged, each risk must cost about what it does today."""
    (tmp_path / "assets.csv").write_text("id,kind,amount,term,coupon\nb,bond,1000,1,0.03\n")
    product = "book.products.GMAB"
    given = [
        f"book.assets={tmp_path / 'assets.csv'}",
        f"{product}.guarantee=income",
        f"{product}.income_rate=0.06",
    ]
    rates = {
        "kind": "curve-shift",
        "range": [-0.02, 0.02],
        "real_world": {"quantile": 0.995, "value": 0.012},
    }
    bonds = {"kind": "bond-fund-return", "range": [-0.13, 0.13], "real_world": "implied"}
    drivers = "risk_drivers=" + json.dumps({"rates": rates, "bond_fund": bonds})
    steps = Steps(
        ORSA,
        *SMALL,
        *given,
        drivers,
        "capital.correlations=[]",
        "orsa={years: 1}",
        *PLANNING,
        skip=["validate"],
    )
    later = steps.until("orsa")["orsa"]["figures"]["years"]["1"]["quantiles"]["scr"]["0.5"]
    assert later == pytest.approx(steps.results("scr")["scr"], rel=0.1)


@pytest.mark.slow
def test_the_fund_is_projected_with_new_members(tmp_path):
    new_business = tmp_path / "new-business.csv"
    new_business.write_text(
        "id,year,segment,sex,age,count,savings,premium,annuity\nn,1,mandatory,F,40,2000,50000,6000,\n"
    )
    plan = {
        "years": 2,
        "method": "simulation",
        "premiums": {"equity": 0.03},
        "new_business": str(new_business),
    }
    given = [*SMALL, "book.alternatives={}", f"orsa={json.dumps(plan)}", *PLANNING]
    steps = Steps(FUND, *given, gates=True, skip=["validate"])
    year = steps.until("orsa")["orsa"]["figures"]["years"]["2"]
    assert steps.failed_gates("orsa") == []
    proxy = read_proxy(steps.context("orsa").content("orsa/proxy_2.json"), "").first
    degrees = proxy.degrees[:, proxy.domain.names.index("unrealised gains")]
    assert year["states"]["unrealised gains"]["terms"] == np.count_nonzero(degrees) > 1
    assert np.all(np.diff([*year["quantiles"]["solvency_ratio"].values()]) > 0)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("orsa.premiums={stocks: 0.03}", "There is no index 'stocks'"),
        ("orsa.named_paths={a: {lapse: [1.2]}}", "no driver of a curve"),
        ("orsa.named_paths={a: {equity: [-35]}}", "named_paths.a.equity"),
        ("orsa.years=2", "at most 2 moves"),
        ("orsa.premiums={}", "which `cte` needs"),
        ("capital.horizon_months=6", "whole number of steps"),
        ("capital.horizon_months=12", "horizons of its own"),
    ],
)
def test_refusals(override, message):
    with pytest.raises(flows.InputError, match=message):
        Steps(ORSA, override)
