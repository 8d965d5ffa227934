"""The step `nested`, on each kind of model and of capital."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ownfunds import flows
from ownfunds.core.valuation.products import sweep

from own_models import PUT, STRESSED_PUT, external_book, python_book
from support import CASE_STUDY, NESTED, edit
from unserved import Steps

DEVIATION = 0.39 / norm.ppf(0.995)


def put_loss(shock):
    """Black and Scholes, less today's price."""
    index, strike, deviation = 100 * (1 + shock), 100 * np.exp(-0.04), 0.2 * 2**0.5
    upper = np.log(index / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - upper) - index * norm.cdf(-upper) - PUT


@pytest.fixture
def own(own_files):
    def nested(*overrides):
        given = python_book(), NESTED, "nested.challengers=false", *overrides
        steps = Steps("own.yaml", *given, skip=["validate"])
        return steps.results("nested"), steps.until("nested")["nested"]["figures"]

    return nested


@pytest.mark.slow
def test_the_case_studys_gmwb_meets_its_reference_with_a_fifth_of_the_paths(tmp_path):
    folder = shutil.copytree(CASE_STUDY.parent, tmp_path / "gmwb")
    header, _, row = (folder / "policies.csv").read_text().splitlines()
    (folder / "policies.csv").write_text(f"{header}\n{row}\n")
    for mode, most in (("full", 52e6), ("adaptive", 10e6)):
        given = f"nested={{outer: 100000, inner: 500, mode: {mode}, challengers: false}}"
        record = Steps(folder / "config.yaml", given, skip=["validate"]).until("nested")["nested"]
        assert record["results"]["scr_nested"] == pytest.approx(11_921, rel=0.01)
        assert record["figures"]["paths"] < most


def test_a_python_model_gives_the_closed_form_shortfall_and_challengers(own):
    results, figures = own("capital={measure: es, level: 0.99}", "nested.challengers=true")
    shocks = DEVIATION * norm.ppf((np.arange(2000) + 0.5) / 2000 * 0.01)
    exact = put_loss(shocks).mean()
    assert results["scr_nested"] == pytest.approx(exact, rel=0.015)
    assert figures["tail"]["es"][1] < exact < figures["tail"]["es"][2]
    errors = {row["name"]: row["tail_error"] for row in figures["methods"]}
    assert errors["LSMC"] < errors["Delta-gamma"] and len(errors) == 4


def test_outside_risks_join_the_nested_losses(own):
    firm = "{loss: 20, probability: 0.01, driver: equity, correlation: 1}"
    results, figures = own(
        f"capital.defaults.bank={firm}", "capital.outside_capital={scr: 30, correlation: 0}"
    )
    assert figures["simulated"] == pytest.approx(STRESSED_PUT - PUT + 20, rel=0.01)
    assert results["scr_nested"] == pytest.approx(np.hypot(figures["simulated"], 30))


def test_a_sorted_file_of_draws_is_sampled_over_its_whole_range(own):
    mildest_first = -DEVIATION * norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    pd.DataFrame({"equity": mildest_first, "fee": 3.0}).to_csv("draws.csv", index=False)
    results, figures = own(
        "capital.draws_file=draws.csv",
        *(f"risk_drivers.{n}.real_world=null" for n in ("equity", "fee")),
    )
    assert figures["draws"] == 4096 and figures["proxy"] == results["scr"]
    assert results["scr_nested"] == pytest.approx(STRESSED_PUT - PUT, rel=0.015)


def test_another_program_values_only_the_draws_near_the_quantile(own):
    command = ["{python}", "-S", "program.py", "{scenarios}", "{drivers}", "{results}"]
    book = external_book(
        command=[*command, str(Path("switch").resolve())], files={"program": "program.py"}
    )
    results, figures = own(book, "nested={mode: quantile, quantile_draws: 4, inner: 128, sets: 3}")
    assert figures["paths"] == 4 * 3 * 128
    assert results["scr_nested"] == pytest.approx(STRESSED_PUT - PUT, rel=0.015)


def test_a_scenario_file_gives_as_many_sets_as_it_holds(project, first):
    flows.export_scenarios("latest", "vendor.parquet")
    edit("config.yaml", "    rates: {swaptions: swaptions.csv}\n", "")
    edit(
        "config.yaml",
        "{count: 512, years: 48, replications: 3}",
        "{file: vendor.parquet, years: 48}",
    )
    given = "nested={outer: 4096, inner: 128, challengers: false}"
    record = Steps("config.yaml", given, skip=["validate"]).until("nested")["nested"]
    assert record["figures"]["sets"] == 4
    assert record["results"]["scr_nested"] == pytest.approx(first["results"]["scr"], rel=0.05)
    with pytest.raises(flows.InputError, match="must hold two sets of 300"):
        Steps("config.yaml", given, "nested.inner=300", skip=["validate"]).until("nested")


@pytest.mark.parametrize(("inner", "reached"), [(24, False), (512, True)])
def test_weights_that_miss_a_draws_rate_volatility_fail_a_gate(project, inner, reached):
    driver = (
        "{kind: rate-volatility, range: [-0.001, 0.001], real_world: {quantile: 0.995, value: "
        "0.001}}"
    )
    given = f"nested={{mode: quantile, quantile_draws: 8, inner: {inner}, sets: 2}}"
    steps = Steps(
        "config.yaml",
        f"risk_drivers.rate_volatility={driver}",
        given,
        gates=True,
        skip=["validate"],
    )
    checks = {c["name"]: c for c in steps.until("nested")["nested"]["checks"]}
    assert (
        checks["nested.rate_volatilities"]["passed"]
        and checks["nested.weighted_martingales"]["passed"]
    ) == reached


def test_a_poor_proxy_fails_the_nested_gate_in_every_mode(project):
    for mode in ("full", "adaptive", "quantile"):
        given = "proxy.max_degree=1", NESTED, f"nested.mode={mode}", "nested.challengers=false"
        assert "nested.gap" in Steps(
            "config.yaml", *given, gates=True, skip=["validate"]
        ).failed_gates("nested")


def test_a_wrong_kernel_stops_the_step_before_it_is_relied_on(project, monkeypatch):
    call = sweep.Sweep.__call__
    monkeypatch.setattr(sweep.Sweep, "__call__", lambda self, shocks: call(self, shocks) * 1.001)
    steps = Steps("config.yaml", NESTED, gates=True, skip=["validate"])
    assert steps.failed_gates("nested") == ["nested.kernel"]
    assert "scr_nested" not in steps.results("nested")
