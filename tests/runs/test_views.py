"""What Prefect and MLflow show of a run, and that the record is the same without them."""

import asyncio
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.flows import OwnfundsError

from support import (
    STEPS,
    flow_run,
    further_warnings,
    manifest_of,
    mlflow_client,
    mlflow_runs,
    prefect,
    prefect_records,
    states,
)

BRANCHES = [
    "execution.workers=2",
    "nested={outer: 2048, inner: 64, sets: 4, challengers: false}",
    "orsa={years: 1, paths: 512, outer: 512, inner: 4, validation_paths: 4, tolerance: 0.5}",
]


def artefacts(url, run):
    body = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    return {artefact["key"]: artefact for artefact in prefect(url, "artifacts/filter", body)}


def test_prefect_shows_the_branches_the_checks_and_the_results(project, tracked):
    run = flows.run("config.yaml", overrides=BRANCHES)
    shown, tasks = prefect_records(tracked, run["run"])
    assert (shown["name"], shown["state_name"]) == (
        f"small at 2025-12-31 ({run['run']})",
        "Completed",
    )
    assert [tasks[name]["state_name"] for name in ("fit", "nested", "orsa")] == [
        "Reused",
        "Completed",
        "Completed",
    ]

    names = {task["id"]: name for name, task in tasks.items()}
    parents = {
        name: {names[edge["id"]] for edge in task["task_inputs"].get("wait_for", ())}
        for name, task in tasks.items()
    }
    assert parents["calibrate"] == {"inputs"}
    assert parents["leakage"] == {"rebase", "project"}
    assert parents["scr"] == {
        "inputs",
        "calibrate",
        "rebase",
        "project",
        "leakage",
        "fit",
        "validate",
    }
    for branch, more in (("nested", set()), ("orsa", {"calibrate"})):
        assert parents[branch] == {"inputs", "scenarios", "rebase", "leakage", "fit", "scr"} | more
    assert parents["report"] == tasks.keys() - {"report"}
    starts, ends = (
        [datetime.fromisoformat(tasks[name][key]) for name in ("nested", "orsa")]
        for key in ("start_time", "end_time")
    )
    assert max(starts) < min(ends)

    attached = artefacts(tracked, shown)
    assert attached.keys() == {"results", *(f"checks-{name}" for name in tasks if name != "report")}
    assert f"| scr | {run['results']['scr']:,.2f} |" in attached["results"]["data"]
    assert attached["checks-nested"]["task_run_id"] == tasks["nested"]["id"]
    assert "| nested.gap | passed |" in attached["checks-nested"]["data"]


def test_a_failed_gate_and_a_waiver_show_in_prefect_as_text(project, tracked):
    strict = ["validation.tolerances.max=0"]
    with pytest.raises(OwnfundsError) as caught:
        flows.run("config.yaml", overrides=strict)
    shown, tasks = prefect_records(tracked, caught.value.run["run"])
    assert (shown["state_name"], tasks["validate"]["state_name"]) == ("Failed", "Failed")
    assert shown["state"]["message"] == str(caught.value)
    assert tasks["scr"]["state_name"] == "NotReady"
    assert "| validate.max | FAILED |" in artefacts(tracked, shown)["checks-validate"]["data"]

    waivers = {"validate.max": "See ![this](x.png) | <b>"}
    run = flows.run("config.yaml", overrides=strict, waivers=waivers, until="validate")
    table = artefacts(tracked, prefect_records(tracked, run["run"])[0])["checks-validate"]["data"]
    assert r"See \!\[this\](x.png) \| \<b\>" in table


@pytest.mark.filterwarnings("error:coroutine .* was never awaited")
def test_inside_an_event_loop_runs_end_as_they_do_outside(project, first, tracked, executed):
    async def in_a_notebook(**options):
        return flows.rerun("latest", "scr", **options)

    run = asyncio.run(in_a_notebook())
    assert (run["status"], run["results"], further_warnings(run["warnings"])) == (
        "completed",
        first["results"],
        [],
    )
    expected = dict.fromkeys(STEPS, "Reused") | {"scr": "Completed"}
    assert flow_run(tracked, run["run"]) == ("Completed", expected)

    executed.faults["scr"] = [ZeroDivisionError("planted")]
    with pytest.raises(OwnfundsError, match="planted"):
        asyncio.run(in_a_notebook())
    broken = flows.show("latest")
    assert (broken["status"], states(broken)["scr"]) == ("failed", "failed")
    assert flow_run(tracked, broken["run"])[0] == "Failed"


UNTRACKED = """
import sys
from ownfunds.flows.cli.app import invoke
sockets = []
sys.addaudithook(lambda name, _: name in ("socket.bind", "socket.connect") and sockets.append(name))
status = invoke(["run", "config.yaml", "--no-tracking"])
slow = {"prefect", "mlflow", "great_expectations", "matplotlib"} & sys.modules.keys()
print(status, sorted(slow), sockets)
"""


def test_without_tracking_no_service_is_touched_and_the_record_is_the_same(project, tracked):
    out = subprocess.check_output([sys.executable, "-P", "-c", UNTRACKED], text=True)
    assert out.splitlines()[-1] == "0 [] []"
    assert not {"prefect", "mlflow", "services"} & {p.name for p in Path("workspace").iterdir()}

    def record(**options):
        manifest = manifest_of(flows.rerun(parent, "fit", downstream=True, **options))
        for part in (manifest, *manifest["steps"].values()):
            for key in (
                "run",
                "started",
                "finished",
                "computed_in",
                *(k for k in part if "seconds" in k),
            ):
                part.pop(key, None)
        return manifest

    parent = flows.show("latest")["run"]
    assert record(tracking=False) == record()
    assert len(mlflow_runs(mlflow_client("workspace"))) == 4  # the untracked ones are caught up


def test_mlflow_has_the_run_its_steps_and_a_proxy_without_pickle(project, first, tmp_path):
    assert flows.rebuild()["published"] == [first["run"]]
    client = mlflow_client("workspace")
    run = mlflow_runs(client)[first["run"]]
    assert (run.info.status, run.data.metrics) == ("FINISHED", first["results"])
    assert run.data.params["scenarios.count"] == "512"
    children = client.search_runs(
        [run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'"
    )
    assert {child.info.run_name for child in children} == set(STEPS)
    assert {"report.html", "manifest.json", "model"} < {
        a.path for a in client.list_artifacts(run.info.run_id)
    }
    assert not list(Path("workspace").rglob("*.pkl"))

    (version,) = client.search_model_versions("name = 'ownfunds-small'")
    points = pd.DataFrame({"equity": [-0.3, 0.7], "level": [0.5, 0.0]})
    points.to_csv(tmp_path / "points.csv", index=False)
    predicted = flows.predict(first["run"][:6], tmp_path / "points.csv", workspace="workspace")
    assert list(mlflow.pyfunc.load_model(version.source).predict(points)) == predicted["values"]
    assert predicted["outside_range"] == [[], ["equity"]]
    assert flows.predict(first["proxy"], tmp_path / "points.csv")["values"] == predicted["values"]


def test_the_users_mlflow_store_is_used_when_set(project, tracked, monkeypatch, tmp_path):
    from mlflow import MlflowClient

    uri = f"sqlite:///{tmp_path}/theirs.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    run = flows.run("config.yaml")
    assert list(mlflow_runs(MlflowClient(uri))) == [run["run"]]
    assert not Path("workspace/mlflow/mlflow.db").exists()
