"""What earlier versions stored must open whole. The files in released/ are never made again.

Each pack is a workspace with one approved run on made-up data, so it stands for both.
"""

import json
import zipfile
from pathlib import Path

import pytest

from ownfunds import flows

RELEASES = sorted(path for path in Path(__file__).with_name("released").iterdir() if path.is_dir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWNFUNDS_WORKSPACE", "workspace")
    zipfile.ZipFile(request.param / "pack.zip").extractall("workspace")
    return request.param


def test_a_pack_verifies_and_recomputes(release):
    found = flows.verify(release / "pack.zip", recompute=True)
    assert found["verified"] and found["recomputed"]["verdict"] != "different"


def test_a_workspace_opens(release):
    expected = json.loads((release / "results.json").read_text())
    assert flows.show("latest")["results"] == expected
    assert flows.revalue(moves={})["results"]["scr"] == pytest.approx(expected["scr"])
    flows.export_scenarios("latest", "scenarios.parquet")
    assert flows.check_scenarios("scenarios.parquet")["against"] == "its model"
    assert flows.cash_flows("latest", "flows.csv", policy="1")["bel"] != 0


def test_a_proxy_gives_its_values(release):
    Path("base.csv").write_text("equity,lapse\n0,1\n")
    bel = json.loads((release / "results.json").read_text())["bel"]
    assert flows.predict(release / "proxy.json", "base.csv")["values"] == [
        pytest.approx(bel, rel=0.01)
    ]
