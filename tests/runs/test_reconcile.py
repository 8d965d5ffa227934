"""A fast model reconciled to a heavy one: a Python class, another program, and result files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from ownfunds import flows
from ownfunds.core.capital.reconciliation import Ranking, Reconciliation
from ownfunds.tasks.formats.config_file import load_config
from ownfunds.tasks.steps.reconcile import settings

from own_models import PLUGIN, PROGRAM, external_book, python_book
from support import edit, manifest_of, states
from unserved import Steps

# What each heavy model adds to the put, where the index starts at `start`, and the gates it fails.
FAULTS = {
    "agrees": (lambda start: 0 * start, "0", []),
    "tail": (lambda start: 4.0 * (start < 65), "4 * (start < 65)", ["reconcile.change"]),
    "level": (lambda start: 2 + 0 * start, "2", ["reconcile.level"]),
}
PYTHON = {
    "model": "python",
    "source": "heavy.py",
    "class_name": "Put",
    "modules": {"rules": "heavy_rules.py"},
    "tables": {"contracts": "heavy.csv"},
    "parameters": {"scale": 1, "file": "no file"},
}
FILES = {"inputs": "points.csv", "results": "values.csv"}
ARGUMENTS = ["scenarios.csv", "drivers.csv", "results.csv"]


def section(**keys):
    return "reconcile=" + json.dumps({"draws": 5} | keys)


def steps_with(**keys):
    return Steps("own.yaml", python_book(), section(**keys), gates=True, skip=["validate"])


def comparison(steps):
    return steps.context("reconcile").table("reconcile/comparison.parquet").set_index("point")


def write_heavy(extra="0"):
    Path("heavy.py").write_text(PLUGIN.replace("count * put", f"count * put + {extra}"))
    Path("heavy_rules.py").write_text("STRIKE = 100")
    Path("heavy.csv").write_text("id,count\n1,1")
    Path("heavy_program.py").write_text(PROGRAM.replace("bel = ", f"bel = {extra} + "))


def program():
    command = ["{python}", "-S", "heavy_program.py", *ARGUMENTS, str(Path("switch").resolve())]
    files = {"program": "heavy_program.py"}
    return {"model": "external", "version": "1", "command": command, "files": files}


def write_results(equity, extra=lambda start: 0):
    """The put by Black and Scholes, with the base in the last row."""
    points = pd.DataFrame({"equity": [*equity, 0], "fee": 3}).rename_axis("point")
    start = 100 * (1 + points["equity"])
    deviation = 0.2 * 2**0.5
    upper = (np.log(start / 100) + 0.04) / deviation + deviation / 2
    put = 100 * np.exp(-0.04) * ndtr(deviation - upper) - start * ndtr(-upper)
    points.to_csv("points.csv")
    (put + 3 + extra(start))[::-1].to_csv("values.csv", header=["BEL"])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("way", ["python", "external", "files"])
def test_only_the_gate_of_the_heavy_models_fault_fails(own_files, way, fault):
    extra, text, gates = FAULTS[fault]
    write_heavy(text)
    write_results([-0.5, -0.4, -0.1, 0.3], extra)
    keys = {
        "python": {"heavy": PYTHON},
        "external": {"heavy": program(), "scenarios": 64},
        "files": {"files": FILES},
    }
    steps = steps_with(**keys[way])
    assert steps.failed_gates("reconcile") == gates
    start = 100 * (1 + steps.context("reconcile").table("reconcile/points.parquet")["equity"])
    table = comparison(steps)
    tolerance = 0.1 if way == "files" else 1e-6
    assert list(table["heavy"] - table["fast"]) == pytest.approx(list(extra(start)), abs=tolerance)


def test_the_draws_run_from_the_worst_to_the_best_through_the_scr(own_files):
    write_heavy()
    steps = steps_with(heavy=PYTHON | {"bond_terms": [4.5]})
    table = comparison(steps)
    losses = steps.context("scr").table("scr/losses.parquet")["loss"]
    assert list(table.index) == ["base", "worst", "SCR quantile", "draw 3", "draw 4", "best"]
    expected = [0, losses.max(), steps.results("scr")["scr"], losses.min()]
    assert list(table["loss"].iloc[[0, 1, 2, -1]]) == pytest.approx(expected)


def test_a_heavy_model_gets_bonds_that_the_run_does_not_hold(own_files):
    write_heavy("10 * scenarios.bond(4.5)[0]")
    gap = comparison(steps_with(heavy=PYTHON | {"bond_terms": [4.5]}))["gap"]["base"]
    assert gap == pytest.approx(-10 * np.exp(-0.02 * 4.5))


def test_both_models_get_the_same_weights_and_the_same_part_of_a_scenario_file(own_files):
    write_heavy()
    edit("own.yaml", "volatility: 0}", "volatility: 0.01}")
    context = Steps("own.yaml", python_book()).context("scenarios")
    context.table("scenarios/scenarios.parquet").to_parquet("vendor.parquet")
    edit("own.yaml", "count: 512, years: 2, replications: 2", "file: vendor.parquet, years: 2")
    edit("own.yaml", "    rates: {mean_reversion: 0.03, volatility: 0.01}\n", "")
    swings = (
        "{kind: rate-volatility, range: [-1e-3, 1e-3], real_world: {quantile: 0.9, value: 2e-4}}"
    )
    edit("own.yaml", "risk_drivers:", f"risk_drivers:\n  swings: {swings}")
    table = comparison(steps_with(heavy=PYTHON | {"bond_terms": []}, scenarios=256))
    assert list(table["heavy"]) == pytest.approx(list(table["fast"]), rel=1e-12)
    with pytest.raises(flows.InputError, match="heavy.bond_terms: .* no EUR.zcb.4.5"):
        steps_with(heavy=PYTHON | {"bond_terms": [4.5]}).until("reconcile")


def test_a_failed_gate_is_waived_and_an_edit_makes_only_the_reconciliation_stale(own_files):
    write_heavy(FAULTS["tail"][1])
    given = [python_book(), section(heavy=PYTHON, scenarios=256)]
    with pytest.raises(flows.OwnfundsError, match="^The gate reconcile.change failed.*worst"):
        flows.run("own.yaml", overrides=given)
    run = flows.run("own.yaml", overrides=given, waivers={"reconcile.change": "Known, and small."})
    page = Path(run["report"]).read_text()
    assert "Waived: reconcile.change" in page and "Reconciliation to the heavy model" in page
    figures = run["figures"]["reconcile"]
    assert figures["largest_change_gap"] == pytest.approx(-4 / run["results"]["scr"])

    edit("heavy.py", "4 * (", "0.4 * (")
    edit("heavy_rules.py", "100", "100.01")
    edit("heavy.csv", "1,1", "1,1.001")
    run = flows.run("own.yaml", overrides=given)
    ran = [name for name, state in states(run).items() if state == "ran"]
    assert ran == ["inputs", "reconcile", "report"]
    assert "numpy" in manifest_of(run)["sources"]["reconcile.heavy.source"]["libraries"]


def test_a_built_in_model_is_reconciled_and_a_pack_must_be_trusted(project):
    Path("heavy.py").write_text(
        "class Nothing:\n"
        "    def __init__(self, tables, parameters): pass\n"
        "    def value(self, scenarios, shocks): return {'bel': 0}\n"
    )
    heavy = {"model": "python", "source": "heavy.py", "class_name": "Nothing"}
    with pytest.raises(flows.OwnfundsError, match="reconcile.level") as caught:
        flows.run("config.yaml", overrides=[section(heavy=heavy, scenarios=512)])
    run = caught.value.run
    share = manifest_of(run)["steps"]["reconcile"]["figures"]["level_gap"]
    assert share * run["results"]["scr"] == pytest.approx(run["results"]["bel"], rel=0.1)
    assert states(run)["scr"] == "reused"
    flows.export("latest", "pack.zip")
    with pytest.raises(flows.InputError, match="--trust-code"):
        flows.verify("pack.zip", recompute=True)


def test_a_heavy_program_is_waited_for_and_replayed(own_files):
    write_heavy()
    given = [python_book(), section(heavy={"model": "external", "version": "1"}, scenarios=64)]
    with pytest.raises(flows.OwnfundsError, match="Run your heavy model") as caught:
        flows.run("own.yaml", overrides=given, until="reconcile")
    assert caught.value.run["status"] == "waiting"
    (job,) = str(caught.value).split("\n  ")[1:]
    script, switch = (Path(name).resolve() for name in ("heavy_program.py", "switch"))
    subprocess.run([sys.executable, "-S", script, *ARGUMENTS, switch], cwd=job, check=True)
    run = flows.run("own.yaml", overrides=given, until="reconcile")
    assert run["figures"]["reconcile"]["largest_change_gap"] == pytest.approx(0, abs=1e-7)
    assert flows.verify("latest", recompute=True)["recomputed"]["verdict"] == "identical"


def test_two_programs_that_are_waited_for_never_share_a_job(own_files):
    heavy = json.loads(external_book().removeprefix("book="))
    both = settings(load_config(Path("own.yaml"), [external_book(), section(heavy=heavy)]).config)
    assert both.book.terms.identity != both.heavy.terms.identity


def test_the_run_writes_draws_that_reach_the_tail_and_warns_of_points_that_do_not(own_files):
    with pytest.raises(flows.OwnfundsError, match="Value your heavy model") as caught:
        steps_with().until("reconcile")
    draws = pd.read_csv(str(caught.value).split("\n  ")[1], index_col="point")
    assert list(draws.loc[0]) == [0, 3] and len(draws) == 6

    def unmet(equity):
        write_results(equity)
        checks = steps_with(files=FILES).until("reconcile")["reconcile"]["checks"]
        return {check["name"]: check["severity"] for check in checks if not check["passed"]}

    assert unmet(draws["equity"][2:].round(4)) == {}
    assert unmet(draws["equity"][3:]) == {"reconcile.tail": "warning"}


def test_stated_errors_excuse_a_gap_but_not_without_limit(own_files):
    write_results([-0.4], lambda start: 1.6 * (start < 65))
    assert steps_with(files=FILES).failed_gates("reconcile") == ["reconcile.change"]
    for error, gates in ((0.3, []), (3, ["reconcile.noise"])):
        Path("errors.csv").write_text(f"point,error\n1,0\n0,{error}")
        steps = steps_with(files=FILES | {"std_errors": "errors.csv"})
        assert steps.failed_gates("reconcile") == gates


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("points.csv", "1,0.0,", "1,0.1,", "no row for the base.*equity = 0, fee = 3"),
        ("points.csv", "-0.4", "0", "points.csv has no point but the base"),
        ("points.csv", "fee", "fees", "points.csv has no column 'fee'"),
        ("values.csv", "\n0,", "\n7,", "points.csv, row 2: The id '0' is not in values.csv"),
        ("values.csv", "BEL", "own_funds", "values.csv gives no 'bel'"),
    ],
)
def test_bad_result_files_are_refused_by_name(own_files, file, old, new, message):
    write_results([-0.4])
    edit(file, old, new)
    with pytest.raises(flows.InputError, match=message):
        Steps("own.yaml", python_book(), section(files=FILES), skip=["validate"]).until("reconcile")


def test_own_funds_are_not_compared_with_a_bel(own_files):
    write_heavy()
    edit("model.py", '{"bel"', '{"assets": start, "bel"')
    edit("own.yaml", "inner: 4}", "inner: 4, targets: [bel, own_funds]}")
    with pytest.raises(flows.InputError, match="The heavy model gives no 'own_funds'"):
        steps_with(heavy=PYTHON).until("reconcile")
    assert steps_with(heavy=PYTHON, target="bel").failed_gates("reconcile") == []


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        ({"heavy": PYTHON, "files": FILES}, [], "reconcile: Give either `heavy` or `files`"),
        ({"heavy": {"model": "files"}}, [], "reconcile.heavy.model: Write `python` or"),
        ({"heavy": {"model": "external"}}, [], "reconcile.heavy.version: This is missing"),
        ({}, ["risk_drivers=null", "capital=null"], "reconcile: .* needs risk drivers"),
        ({}, ["capital.horizon_months=12"], "reconcile: A heavy model cannot be rolled forward"),
    ],
)
def test_a_section_that_cannot_work_is_refused(own_files, keys, more, message):
    with pytest.raises(flows.InputError, match=message):
        load_config(Path("own.yaml"), [python_book(), section(**keys), *more])


def test_the_sampling_error_is_that_of_the_gap():
    rng = np.random.default_rng(1)
    shared = rng.normal(0, 100, (3, 4096))
    fast = shared + rng.normal(0, 3, 4096) + rng.normal(0, [[0], [4], [8]], shared.shape)
    same = Reconciliation.on_same_scenarios(fast, shared)
    assert same.errors == pytest.approx(np.array([3, 4, 8]) / 64, rel=0.05)
    other = Reconciliation.on_other_scenarios(np.ones((2, 16)), np.ones(2), np.array([3.0, 4]))
    assert other.errors == pytest.approx([3, 5])


@pytest.mark.parametrize("count", [3, 9, 256])
def test_any_number_of_draws_holds_the_worst_the_quantile_and_the_best(count):
    losses = np.random.default_rng(1).permutation(np.arange(1.0, 2001))
    chosen = losses[Ranking(losses, 0.995).spread(count)]
    assert (chosen[0], chosen[-1]) == (2000, 1) and 1990 in chosen
    assert len(chosen) <= count and (np.diff(chosen) < 0).all()
