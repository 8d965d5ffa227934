"""Whole runs with the user's own model: a Python class, and another program."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ownfunds import flows

from support import edit, processes_in, states
from unserved import Steps

CONFIG = """\
format: 1
name: own
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {flat_rate: 0.02, compounding: continuous}
    rates: {mean_reversion: 0.03, volatility: 0}
    indices: {equity: {volatility: 0.2}}
scenarios: {count: 512, years: 2, error_sets: 2}
risk_drivers:
  equity: {kind: index-return, index: equity, range: [-0.5, 0.5], real_world: {quantile: 0.005, value: -0.39}}
  fee: {kind: other, base: 3, range: [0, 6], real_world: {quantile: 0.995, value: 3.01}}
proxy: {outer: 512, inner: 4}
validation: {scenarios: 512, combined: 1, capital_points: 1}
capital: {draws: 8192}
"""  # noqa: E501
# Black and Scholes, for a two-year put struck at 100, with the index at 100 and at 61.
PUT, STRESSED_PUT = 9.1746, 35.5733
PLUGIN = """\
import numpy as np
from rules import STRIKE


class Put:
    def __init__(self, tables, parameters):
        self.count = tables["contracts"]["count"].sum() * parameters["scale"]

    def value(self, scenarios, shocks):
        start = 100 * shocks.index_factor("equity")
        fund, deflator = start * scenarios.index("equity")[2], scenarios.deflator[2]
        put = deflator * np.maximum(STRIKE - fund, 0)
        return {"bel": self.count * put + shocks.value("fee", 3), "leakage": start - deflator * fund}
"""  # noqa: E501
PROGRAM = """\
import csv, pathlib, sys, time

scenarios, drivers, results, switch = sys.argv[1:]
mode = pathlib.Path(switch).read_text()
points = {row["scenario"]: row for row in csv.DictReader(open(drivers))}
with open(switch + ".calls", "a") as calls:
    print(len(points), file=calls)
mode = mode if len(points) == 2048 else ""
if mode == "fail":
    sys.exit("The licence has expired.")
time.sleep(600 * (mode == "hang"))
lines = []
for row in csv.DictReader(open(scenarios)):
    if row["time"] == "2":
        point, deflator = points[row["scenario"]], float(row["EUR.deflator"])
        start = 100 * (1 + float(point["equity"]))
        fund = start * float(row["EUR.index.equity"])
        bel = deflator * max(100 - fund, 0) + float(point["fee"])
        lines.append(f"{row['scenario']},{bel},{start - deflator * fund}")
open(results, "w").write("\\n".join(["scenario,BEL,leakage", *lines[::-2 if mode == "half" else -1]]))
"""  # noqa: E501


@pytest.fixture
def folder(tmp_path, monkeypatch, prefect_url, project):
    files = {
        "model.py": PLUGIN,
        "rules.py": "STRIKE = 100",
        "contracts.csv": "id;count\n007;0,25\n8;0,25",
    }
    for name, text in (files | {"program.py": PROGRAM, "switch": "", "own.yaml": CONFIG}).items():
        Path(name).write_text(text)
    return project


def python_book(**changes):
    book = {
        "model": "python",
        "source": "model.py",
        "class_name": "Put",
        "modules": {"rules": "rules.py"},
    }
    return "book=" + json.dumps(
        book | {"tables": {"contracts": "contracts.csv"}, "parameters": {"scale": 2}} | changes
    )


def external_book(**changes):
    return "book=" + json.dumps({"model": "external", "version": "1", "bond_terms": []} | changes)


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


def test_a_program_gets_its_own_layout(folder):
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


def test_a_model_that_ignores_a_driver_is_stopped(folder):
    edit("model.py", ' * shocks.index_factor("equity")', "")
    assert "validate.effects" in Steps("own.yaml", python_book(), gates=True).failed_gates(
        "validate"
    )
