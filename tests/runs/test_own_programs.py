"""Whole runs with the user's own model: a Python class, and another program."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ownfunds import flows

from own_models import CONFIG, PLUGIN, PUT, STRESSED_PUT, external_book, python_book, write_files
from support import COMMAND, edit, processes_in, states
from unserved import Steps


@pytest.fixture
def folder(project):
    write_files()
    return project


def unmet(record):
    return {check["name"]: check["severity"] for check in record["checks"] if not check["passed"]}


def assert_black_scholes(results):
    assert results["bel"] == pytest.approx(PUT + 3, rel=0.01)
    assert results["scr"] == pytest.approx(STRESSED_PUT - PUT, rel=0.02)


def test_a_python_model_runs_the_whole_flow_and_is_part_of_the_key(folder):
    run = flows.run("own.yaml", overrides=[python_book()])
    assert_black_scholes(run["results"])
    assert (
        "numpy"
        in json.loads(Path(run["manifest"]).read_text())["sources"]["book.source"]["libraries"]
    )
    assert flows.status("own.yaml", overrides=[python_book()])["stale"] == []
    flows.export("latest", "pack.zip")
    with pytest.raises(flows.InputError, match="--trust-code"):
        flows.verify("pack.zip", recompute=True)
    edit("rules.py", "100", "110")
    assert (
        flows.verify("pack.zip", recompute=True, trust_code=True)["recomputed"]["verdict"]
        == "identical"
    )
    assert "project" in flows.status("own.yaml", overrides=[python_book()])["stale"]
    assert Steps("own.yaml", python_book()).results("leakage")["bel"] > PUT + 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2], scen", "[7], scen", "model.py, line 11: IndexError"),
        ("from rules", "from helpers", "imports 'helpers', which is no installed package"),
        ("class Put:", "class Put", "model.py is not valid Python"),
        ("class Put:", "class Puts:", "Did you mean 'Puts'"),
        ('"bel"', '"value"', "must return a mapping that holds 'bel'"),
        ("count * put", "count * put[:, None]", "It must be numbers of the shape"),
        ('"leakage": start - deflator * fund', '"leakage": [put, 1.0]', "model.py: ValueError"),
        ("self.count * put", "np.nan * put", "no finite 'bel'"),
        ('{"bel"', '{"assets": start, "bel"', "capital must be on `own_funds`"),
    ],
)
def test_a_fault_in_a_python_model_is_named(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(tmp_path)
    files = {
        "model.py": PLUGIN.replace(old, new),
        "rules.py": "STRIKE = 100",
        "contracts.csv": "count\n1",
    }
    for name, text in (files | {"own.yaml": CONFIG}).items():
        Path(name).write_text(text)
    with pytest.raises(flows.OwnfundsError, match=message):
        Steps("own.yaml", python_book()).until("leakage")


def test_a_program_that_fails_hangs_or_returns_half_is_resumed_at_that_job(folder):
    command = [
        "{python}",
        "-S",
        "program.py",
        "{scenarios}",
        "{drivers}",
        "{results}",
        str(folder / "switch"),
    ]
    book = {"command": command, "files": {"program": "program.py"}}
    faults = {
        "fail": ("failed 2 time.*exit status 1(?s:.*)licence has expired", {}),
        "hang": ("stopped after 1 seconds", {"timeout": 1, "retries": 0}),
        "half": ("holds 1,024 of 2,048 scenarios, and lacks 1", {"retries": 0}),
    }
    for mode, (message, patience) in faults.items():
        Path("switch").write_text(mode)
        with pytest.raises(flows.OwnfundsError, match=message) as caught:
            flows.run("own.yaml", overrides=[external_book(**book, **patience)])
        assert states(caught.value.run)["project"] == "failed"
        assert processes_in(folder / "switch") == []
    Path("switch").write_text("")
    run = flows.run("own.yaml", overrides=[external_book(**book)])
    assert (states(run)["rebase"], states(run)["project"]) == ("reused", "ran")
    assert Path("switch.calls").read_text().split()[:9] == ["512"] * 3 + ["2048"] * 5 + ["128"]
    assert_black_scholes(run["results"])


def test_without_a_command_the_run_waits_for_results(folder, cli):
    arguments = "run", "own.yaml", "--set", external_book(), "--until", "leakage", "--json"
    status, out, _ = cli(*arguments)
    run, jobs = json.loads(out), sorted(folder.glob("workspace/exchange/*"))
    assert (status, run["status"], len(jobs)) == (1, "waiting", 5)
    for job in jobs:
        assert str(job) in run["error"]
        files = "scenarios.csv", "drivers.csv", "results.csv", folder / "switch"
        subprocess.run([sys.executable, "-S", folder / "program.py", *files], cwd=job, check=True)
    status, out, _ = cli(*arguments)
    assert status == 0 and json.loads(out)["results"]["bel"] == pytest.approx(PUT + 3, rel=0.01)
    assert flows.verify("latest", recompute=True)["recomputed"]["verdict"] == "identical"


def test_a_program_gets_its_own_layout(own_files):
    steps = Steps(
        "own.yaml",
        external_book(layout="prophet", version="prophet"),
        "risk_drivers=null",
        "capital=null",
    )
    with pytest.raises(flows.OwnfundsError, match="save results.csv there") as caught:
        steps.until("project")
    table = pd.read_csv(Path(str(caught.value).split()[-1], "scenarios.fac"))
    assert list(table)[:8] == [
        "!6",
        "SIMULATION",
        "ECONOMY",
        "CLASS",
        "MEASURE",
        "TERM",
        "202512",
        "202612",
    ]


def test_a_model_that_ignores_a_driver_is_stopped(own_files):
    edit("model.py", ' * shocks.index_factor("equity")', "")
    assert "validate.effects" in Steps("own.yaml", python_book(), gates=True).failed_gates(
        "validate"
    )


def test_a_model_that_leaks_under_a_points_weights_is_stopped(own_files):
    edit("own.yaml", "volatility: 0}", "volatility: 0.01}")
    edit("model.py", '"leakage": start', '"leakage": 1000 * shocks.value("swings") + start')
    driver = (
        "{kind: rate-volatility, range: [-0.001, 0.001], real_world: {quantile: 0.995, value: "
        "0.0005}}"
    )
    given = python_book(), f"risk_drivers.swings={driver}"
    assert "validate.stressed_leakage" in Steps("own.yaml", *given, gates=True).failed_gates(
        "validate"
    )


def test_own_funds_that_move_apart_from_the_bel_must_be_the_target(own_files):
    edit(
        "model.py", '{"bel"', '{"own_funds": start - self.count * put - shocks.value("fee"), "bel"'
    )
    with pytest.raises(flows.InputError, match="capital must be on `own_funds`"):
        Steps("own.yaml", python_book()).until("leakage")
    given = python_book(), "proxy.targets=[bel, own_funds]"
    assert Steps("own.yaml", *given).results("scr")["scr"] == pytest.approx(
        39 + STRESSED_PUT - PUT, rel=0.02
    )
    edit("model.py", ' - shocks.value("fee"), "bel"', ', "bel"')
    steps = Steps("own.yaml", *given, gates=True)
    assert unmet(steps.until("validate")["validate"]) == {"validate.capital_effects": "warning"}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("put.mean()", {"project.own_paths": "critical"}),
        (
            "put * np.random.default_rng(len(put)).uniform(0.9, 1.1, len(put))",
            {"project.own_paths": "warning"},
        ),
        ('put, "paths": len(put), "fee": 0', {}),
    ],
)
def test_a_paths_value_must_be_its_own(own_files, value, expected):
    edit("model.py", "self.count * put", value)
    assert (
        unmet(Steps("own.yaml", python_book(), gates=True).until("project")["project"]) == expected
    )


def test_own_funds_that_mirror_the_bel_to_two_decimals_need_not_be_the_target(own_files):
    edit(
        "model.py",
        '{"bel": self.count * put + shocks.value("fee", 3)',
        '{"own_funds": np.round(12.345 - put, 2), "bel": np.round(put, 2)',
    )
    assert Steps("own.yaml", python_book(), skip=["validate"]).results("scr")[
        "scr"
    ] == pytest.approx(STRESSED_PUT - PUT, rel=0.02)


def test_the_base_valuation_takes_a_drivers_base_and_not_the_codes_default(own_files):
    edit("model.py", 'value("fee", 3)', 'value("fee", 1)')
    assert Steps("own.yaml", python_book()).results("leakage")["bel"] == pytest.approx(
        PUT + 3, rel=0.01
    )


def test_a_guarantee_that_is_worth_nothing_in_calm_markets_does_not_leak(own_files):
    edit("model.py", ' + shocks.value("fee", 3)', "")
    assert Steps("own.yaml", python_book(), gates=True).failed_gates("leakage") == []


@pytest.mark.slow
def test_what_a_model_prints_stays_out_of_the_json(folder):
    edit("model.py", "        start =", '        print("Valuing")\n        start =')
    command = [*COMMAND, "run", "own.yaml", "--set", python_book(), "--until=project", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["status"] == "completed" and "Valuing" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="It runs a shell script.")
def test_a_script_among_the_files_can_be_run_and_headers_take_any_case(own_files):
    Path("run.sh").write_text(f'#!/bin/sh\nexec "{sys.executable}" -S program.py "$@"\n')
    edit("program.py", 'fund}")', 'fund},50,100")')
    edit("program.py", "BEL,leakage", "BEL,leakage,LEFT,Covered")
    command = ["./run.sh", "{scenarios}", "{drivers}", "{results}", str(Path("switch").resolve())]
    book = external_book(command=command, files={"program": "program.py", "script": "run.sh"})
    steps = Steps("own.yaml", book, gates=True)
    assert steps.failed_gates("project") == ["project.horizon"]


def test_results_that_are_copied_from_job_to_job_are_refused(own_files):
    steps = Steps("own.yaml", external_book(version="copied"), "risk_drivers=null", "capital=null")
    with pytest.raises(flows.OwnfundsError, match="save results.csv there") as caught:
        steps.until("project")
    for job in map(Path, str(caught.value).split("\n  ")[1:]):
        count = len(pd.read_csv(job / "scenarios.csv")["scenario"].unique())
        pd.DataFrame({"bel": range(count)}, index=range(1, count + 1)).to_csv(
            job / "results.csv", index_label="scenario"
        )
    with pytest.raises(flows.InputError, match="hold the same results.csv"):
        steps.until("project")
