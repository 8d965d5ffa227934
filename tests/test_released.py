"""What earlier versions stored must open whole. The files in released/ are never made again.

Each pack is a workspace with one approved run on made-up data, so it stands for both.
interface.json lists the names that programs written against that release may use.
"""

import json
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.configs.rebase import Targets
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import Shocks
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.audit import registry

import interface

RELEASES = sorted(path for path in Path(__file__).with_name("released").iterdir() if path.is_dir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWNFUNDS_WORKSPACE", "workspace")
    zipfile.ZipFile(request.param / "pack.zip").extractall("workspace")
    return request.param


def test_a_pack_verifies_and_recomputes(release):
    answer = flows.verify(release / "pack.zip", recompute=True)
    assert answer["verified"] and answer["recomputed"]["verdict"] != "different"


def test_a_workspace_opens(release):
    expected = json.loads((release / "results.json").read_text())
    assert flows.show("latest")["results"] == expected
    assert flows.revalue(moves={})["results"]["scr"] == pytest.approx(expected["scr"])
    flows.export_scenarios("latest", "scenarios.parquet")
    assert flows.check_scenarios("scenarios.parquet")["against"] == "its model"
    bel = flows.cash_flows("latest", "flows.csv", policy="1")["bel"]
    assert bel == pytest.approx(pd.read_csv("flows.csv")["net_deflated"].sum())
    flows.workbook("latest", "tables.xlsx")
    cells = dict(row[:2] for row in openpyxl.load_workbook("tables.xlsx")["Results"].values)
    assert cells["scr"] == pytest.approx(expected["scr"], rel=1e-14)


def test_a_stored_run_is_run_again_and_shown_in_mlflow(release):
    released = flows.show("latest")
    run = flows.rerun("latest", "inputs", downstream=True)
    assert run["results"] == pytest.approx(
        released["results"], abs=1e-6 * abs(run["results"]["bel"])
    )
    assert flows.diff(released["run"], run["run"])["configuration"] == {}
    assert flows.rebuild()["published"] == [released["run"], run["run"]]


def test_status_names_the_release_that_made_a_result(release):
    released = flows.show("latest")
    Path("config.yaml").write_text(json.dumps(released["config"]))
    for file in released["sources"].values():
        shutil.copy(Path(released["workspace"], file["path"]), file["name"])
    reasons = {step["reason"] for step in flows.status("config.yaml")["steps"].values()}
    assert reasons == {f"last computed by ownfunds {released['environment']['ownfunds']}"}


def test_a_proxy_gives_its_values(release):
    Path("base.csv").write_text("equity,lapse\n0,1\n")
    bel = json.loads((release / "results.json").read_text())["bel"]
    assert flows.predict(release / "proxy.json", "base.csv")["values"] == [
        pytest.approx(bel, rel=0.01)
    ]


@pytest.fixture
def promised(release):
    return json.loads((release / "interface.json").read_text())


def test_every_function_keeps_its_parameters_their_order_and_their_defaults(promised):
    today = interface.functions()
    for name, parameters in promised["functions"].items():
        assert [p for p in today[name] if p in parameters or "=" not in p] == parameters, name
        positional = [p for p in parameters if not p.startswith("*")]
        assert today[name][: len(positional)] == positional, name
    assert issubclass(flows.InputError, flows.OwnfundsError)


def test_every_command_keeps_its_arguments_and_flags(promised):
    today = interface.commands()
    for name, command in promised["commands"].items():
        assert today[name]["arguments"] == command["arguments"], name
        assert set(command["flags"]) - set(today[name]["flags"]) == set(), name


def test_every_configuration_key_and_choice_is_still_there(promised):
    schema = json.loads(Path(flows.schema("schema.json")["out"]).read_text())
    assert set(promised["keys"]) - interface.keys(schema) == set()
    assert set(promised["rebase_keys"]) - interface.keys(Targets.model_json_schema()) == set()
    assert all(example_config(name).is_file() for name in promised["examples"])


def test_users_models_and_stored_mlflow_models_find_what_they_call(promised):
    members = promised["given_to_a_python_model"]
    for name, kind in (("scenarios", ScenarioSet), ("shocks", Shocks)):
        assert set(members[name]) - {*dir(kind), *kind.__dataclass_fields__} == set()
    assert (registry.__name__, callable(registry._load_pyfunc)) == (
        "ownfunds.tasks.audit.registry",
        True,
    )
