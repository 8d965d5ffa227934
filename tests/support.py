"""Helpers for tests of whole runs."""

import json
import os
import sys
import time
from pathlib import Path

import httpx
import psutil

COMMAND = [sys.executable, "-P", "-m", "ownfunds.flows.cli"]
_HTTP = httpx.Client(timeout=60, headers={"Connection": "close"})
STEPS = ["inputs", "calibrate", "scenarios", "rebase", "project"]
STEPS += ["leakage", "fit", "validate", "scr", "report"]

# The shipped example's made-up files, at a size that runs in seconds.
SMALL = """\
format: 1
name: small
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {file: curve.csv, compounding: annual, extrapolation: {method: smith-wilson, ufr: 0.033, alpha: 0.1}}
    rates: {swaptions: swaptions.csv}
    curve_history: {file: curve-history.csv, compounding: continuous}
    indices: {equity: {volatility: 0.2}}
scenarios: {count: 512, years: 48, replications: 3}
book:
  policies: policies.csv
  mortality: {makeham: {a: 0.0003, b: 4.0e-6, c: 1.12}}
  products:
    GMAB: &gmab
      guarantee: accumulation
      term: 12
      death_guarantee: true
      guarantee_charge: 0.012
      bond_term: 6
      expense: 45
      lapse: {base: [0.03], dynamic: moneyness}
    GMDB: {<<: *gmab, guarantee: death, term: 20}
    GMWB: {guarantee: withdrawal, withdrawal_rate: 0.04, guarantee_charge: 0.012, bond_term: 6, lapse: {base: [0.04], dynamic: rate-spread}}
risk_drivers:
  level: {kind: curve-component, component: 1, beyond_liquid: shift, range: [-1.4, 1.4], real_world: {quantile: 0.995, value: 1}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}}
proxy: {outer: 1024, inner: 2}
validation: {scenarios: 2048, combined: 2, capital_points: 2}
capital: {draws: 8192, correlations: [[level, equity, 0.25]]}
"""  # noqa: E501
CASE_STUDY = Path(__file__).with_name("case_study") / "config.yaml"
NESTED = "nested={outer: 4096, inner: 64, sets: 4}"


def manifest_of(run):
    return json.loads(Path(run["manifest"]).read_text())


def further_warnings(messages):
    """Less the two that the small run always has, for lack of life drivers and a bond fund's."""
    usual = ("scr.margin_risks:", "scr.bond_funds:")
    return [text for text in messages if not text.removeprefix("Warning: ").startswith(usual)]


def output_hashes(run):
    steps = manifest_of(run)["steps"]
    return {(s, n): a["sha256"] for s in steps for n, a in steps[s].get("outputs", {}).items()}


def stored(workspace, run, step, name):
    return Path(workspace) / manifest_of(run)["steps"][step]["outputs"][name]["path"]


def states(run):
    return {name: step["state"] for name, step in run["steps"].items()}


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def flip(path, position=None):
    data = bytearray(Path(path).read_bytes())
    data[len(data) // 2 if position is None else position] ^= 1
    Path(path).write_bytes(data)


def own_server_env():
    """For a command that is to start the workspace's own servers."""
    left_out = ("PREFECT_", "OWNFUNDS_NO_TRACKING")
    return {name: value for name, value in os.environ.items() if not name.startswith(left_out)}


def processes_in(folder):
    """Live processes whose command line names the folder."""
    listed = psutil.process_iter(["cmdline"])
    return [p for p in listed if any(str(folder) in part for part in p.info["cmdline"] or ())]


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.5)
    return value


def prefect(url, path, body):
    return _HTTP.post(f"{url}/{path}", json=body).raise_for_status().json()


def prefect_records(url, run_id):
    """Prefect's flow run for one of ours, and its task runs by name."""
    (run,) = prefect(url, "flow_runs/filter", {"flow_runs": {"name": {"like_": run_id}}})
    tasks = prefect(url, "task_runs/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})
    return run, {task["name"]: task for task in tasks}


def flow_run(url, run_id):
    """Prefect's view of a run: its state, and its tasks' states by name."""
    run, tasks = prefect_records(url, run_id)
    return run["state_name"], {name: task["state_name"] for name, task in tasks.items()}


def mlflow_client(workspace):
    from mlflow import MlflowClient

    uri = f"sqlite:///{Path(workspace).resolve().as_posix()}/mlflow/mlflow.db"
    return MlflowClient(uri, uri)


def mlflow_runs(client):
    """Top-level runs by ownfunds id."""
    runs = client.search_runs([e.experiment_id for e in client.search_experiments()])
    return {r.data.tags["ownfunds.run"]: r for r in runs if "mlflow.parentRunId" not in r.data.tags}
