"""The other shipped examples, and runs on the user's scenario file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from ownfunds import flows
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.formats.proxy_file import read_proxy

from support import edit, further_warnings, manifest_of, stored
from unserved import Steps

FEW = ["proxy.outer=1024", "validation={scenarios: 1024, combined: 2, capital_points: 2}"]


@pytest.mark.slow
def test_group_life_runs_through_to_a_validated_scr(project):
    smaller = [
        *FEW,
        "proxy={outer: 2048, inner: 2, criterion: bic}",
        "scenarios.count=1024",
        "scenarios.replications=2",
        "capital.draws=8192",
    ]
    run = flows.run(example_config("group-life"), overrides=smaller)
    results = run["results"]
    assert [check["name"] for check in run["checks"] if not check["passed"]] == []
    assert results["assets"] == pytest.approx(results["bel"] + results["pvfp"] + results["tax"])
    assert abs(results["leakage"]) < 0.001 * results["assets"]
    values = pd.read_parquet(stored("workspace", run, "project", "deterministic.parquet"))
    assert results["tvog"] == pytest.approx(values["pvfp"][0] - results["pvfp"])
    assert results["tvog"] > 4 * results["pvfp_std_error"]
    assert 0 < results["scr"] < run["figures"]["scr"]["alternatives"]["more-equity"]
    assert "more-equity" in Path(run["report"]).read_text()
    accounts = pd.read_parquet(stored("workspace", run, "project", "accounts.parquet"))
    paid = accounts.eval("deflator * tax").sum() / 1024
    assert paid == pytest.approx(run["figures"]["project"]["means"]["tax"])


@pytest.mark.slow
def test_three_currencies_are_generated_exported_and_tested(project, cli):
    smaller = ["scenarios.count=128", "scenarios.years=5"]
    run = flows.run(example_config("three-currencies"), overrides=smaller, until="scenarios")
    assert len(run["figures"]["scenarios"]["factors"]) == 16 and run["results"] == {}
    for name in ("out.parquet", "out.fac"):
        assert cli("scenarios", "export", "latest", name)[0] == 0
        assert cli("scenarios", "test", name)[0] == 0
    Path("up.yaml").write_text("USD: {curve: {shift: 0.01}}")
    assert flows.rebase("out.parquet", "up.parquet", targets="up.yaml")["old_curves"] == {
        "USD.curve": "recorded in the file"
    }
    assert flows.check_scenarios("up.parquet")["passed"]
    assert cli("scenarios", "export", "latest", "out.parquet")[0] == 2


def put(spot, strike, deviation):
    upper = np.log(spot / strike) / deviation + deviation / 2
    return strike * ndtr(deviation - upper) - spot * ndtr(-upper)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("puts", 0.001), ("maturity-guarantees", 0.001), ("cliquets", 0.005)]
)
def test_the_rebase_papers_examples_against_closed_forms(name, tolerance):
    smaller = (
        "proxy.outer=2048",
        "proxy.max_terms=120",
        "scenarios.replications=2",
        "economies.EUR.rates.volatility=0",
    )
    steps = Steps(example_config(name), *smaller)
    proxy = read_proxy(steps.context("fit").content("fit/proxy.json"), "").first
    points = outer_points(
        drivers := load_drivers(steps.context("fit")), 64, np.random.default_rng(1)
    )
    points = np.vstack([base_point(drivers), points])
    contracts = pd.read_csv(example_config(name).with_name("contracts.csv"))
    years, (level, volatility) = np.arange(21.0), (1000 * (1 + points[:, 3]), points[:, 4])
    prices = 1.025 ** -years[:, None] * np.exp(
        shocks_at(drivers, points).log_discount_change(years)
    )
    truth = 30 * level * (name != "puts")
    for _, term, *_, strike in contracts.itertuples(index=False):
        if name == "cliquets":
            truth += level * put(1, prices[1 : term + 1] / prices[:term], volatility).sum(axis=0)
        else:
            truth += put(level, strike * prices[term], volatility * term**0.5)
    assert np.mean(np.abs(proxy(points) - truth)) < tolerance * truth[0]


@pytest.fixture
def on_a_file(project, first):
    """The small run's own scenarios, as a vendor's file with few terms."""
    frame = pd.read_parquet(stored("workspace", first, "scenarios", "scenarios.parquet"))
    kept = [
        "scenario",
        "time",
        "EUR.deflator",
        "EUR.index.equity",
        *(f"EUR.zcb.{term}" for term in (1, 3, 10, 20)),
    ]
    frame[kept].assign(**{"EUR.index.equity": 100 * frame["EUR.index.equity"]}).to_parquet(
        "vendor.parquet"
    )
    edit("config.yaml", "    rates: {swaptions: swaptions.csv}\n", "")
    edit(
        "config.yaml",
        "{count: 512, years: 48, replications: 3}",
        "{file: vendor.parquet, years: 48}",
    )


def test_the_base_set_may_be_the_users_file_and_rate_volatility_a_driver(on_a_file, first):
    drivers = {
        "rate_volatility": (
            "{kind: rate-volatility, range: [-0.001, 0.001], real_world: {quantile: 0.995, "
            "value: 0.0008}}"
        ),
        "equity_volatility": (
            "{kind: index-volatility, index: equity, range: [0.15, 0.25], real_world: "
            "{quantile: 0.995, value: 0.24}}"
        ),
    }
    run = flows.run(
        "config.yaml",
        overrides=[*(f"risk_drivers.{n}={d}" for n, d in drivers.items()), "proxy.inner=8"],
    )
    assert run["results"]["bel"] == pytest.approx(first["results"]["bel"], rel=0.003)
    assert [warning.partition(":")[0] for warning in further_warnings(run["warnings"])] == [
        "validate.independent"
    ]
    figures = run["figures"]
    assert figures["scenarios"]["interpolated"] == ["EUR.zcb.5", "EUR.zcb.6"]
    assert 256 < figures["rebase"]["effective_scenarios"] < 500
    assert (
        figures["scr"]["standalone"]["equity_volatility"]
        > figures["scr"]["standalone"]["rate_volatility"]
        > 0
    )
    assert manifest_of(run)["sources"]["scenarios.file"]["name"] == "vendor.parquet"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("economies.EUR.curve={flat_rate: 0.02, compounding: annual}", "scenarios.curve"),
        ("economies.EUR.indices.equity.volatility=0.25", "scenarios.volatilities"),
        ("scenarios.years=49", "missing the time 49"),
        ("book.products.GMWB.bond_term=25", "has no EUR.zcb.24"),
        ("scenarios.count=100", "come from `file`"),
    ],
)
def test_a_file_that_does_not_fit_the_run_stops_it(on_a_file, override, expected):
    try:
        outcome = Steps("config.yaml", override, gates=True).failed_gates("scenarios")
    except flows.InputError as error:
        outcome = str(error)
    assert expected in outcome


def test_a_hedge_lowers_the_capital_of_an_annuity_book(project, first):
    Path("assets.csv").write_text(
        "id,kind,amount,term,coupon,strike\n1,cash,5e6,,,\n2,put,15e6,10,,100%\n"
    )
    steps = Steps("config.yaml", "book.assets=assets.csv", gates=True)
    assert steps.failed_gates("scr") == []
    found, unhedged = steps.until("scr")["scr"]["figures"], first["figures"]["scr"]
    assert found["target"] == "own_funds" and steps.results("scr")["assets"] > 5e6
    assert found["standalone"]["equity"] < 0.8 * unhedged["standalone"]["equity"]
    edit("assets.csv", "10,,100%", "10.5,,")
    with pytest.raises(flows.InputError, match="assets.csv, row 3, strike"):
        Steps("config.yaml", "book.assets=assets.csv").until("inputs")
