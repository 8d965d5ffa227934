"""The shipped examples of the user's own model: a lifelib package, and another program."""

import shutil
import subprocess
import sys
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from ownfunds import flows

from support import manifest_of
from unserved import Steps

PLAIN = "risk_drivers=null", "capital=null"


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lifelib")
    flows.init(folder, example="lifelib")
    subprocess.run([sys.executable, folder / "export_model.py"], check=True)
    return folder


@pytest.fixture
def original(tmp_path):
    """The model as lifelib ships it, run by modelx."""
    lifelib.create("basiclife", str(tmp_path / "basiclife"))
    model = modelx.read_model(tmp_path / "basiclife" / "BasicTerm_ME")
    yield model.Projection
    model.close()


def test_without_the_export_the_run_says_what_to_do(tmp_path):
    flows.init(tmp_path, example="lifelib")
    with pytest.raises(flows.OwnfundsError, match="not been exported.*python export_model.py"):
        Steps(tmp_path / "config.yaml", *PLAIN).until("project")


def test_init_overwrites_no_file_in_place_of_a_folder(tmp_path):
    (tmp_path / "basic_term").write_text("mine")
    with pytest.raises(flows.InputError, match="basic_term is a file"):
        flows.init(tmp_path, example="lifelib")
    assert [path.name for path in tmp_path.iterdir()] == ["basic_term"]


@pytest.mark.slow
def test_the_bel_of_all_model_points_is_lifelibs_own(exported, original, tmp_path):
    folder = shutil.copytree(exported, tmp_path / "example")
    # lifelib's spot rate holds for a whole year, so the curve needs a point for each month.
    months = np.arange(1, 289)
    rates = original.disc_rate_ann[months // 12].to_numpy()
    pd.DataFrame({"term": months / 12, "rate": rates}).to_csv(folder / "curve.csv", index=False)
    curve = "economies.EUR.curve={file: curve.csv, compounding: annual}"
    steps = Steps(folder / "config.yaml", *PLAIN, curve, "book.parameters={}")
    assert steps.results("leakage")["bel"] == pytest.approx(-original.pv_net_cf().sum(), rel=1e-9)


@pytest.mark.slow
def test_lifelibs_model_gives_an_scr_and_its_own_value_under_stress(exported, original, tmp_path):
    run = flows.run(exported / "config.yaml", workspace=tmp_path / "workspace", until="scr")
    assert [check["name"] for check in run["checks"] if not check["passed"]] == ["leakage.reported"]
    libraries = manifest_of(run)["sources"]["book.modules.basic_term"]["libraries"]
    assert list(libraries) == ["numpy", "openpyxl", "pandas"]

    original.model_point_table = original.model_point_table.iloc[:50]
    original.disc_rate_ann = 0 * original.disc_rate_ann + 0.02
    base = -original.pv_net_cf().sum()
    assert run["results"]["bel"] == pytest.approx(base, rel=1e-9)
    original.mort_table = 1.15 * original.mort_table
    loss = -original.pv_net_cf().sum() - base
    assert run["figures"]["scr"]["standalone"]["mortality"] == pytest.approx(loss, rel=0.01)


@pytest.mark.slow
def test_the_external_program_against_black_and_scholes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="external-program")
    run = flows.run("config.yaml", overrides=["economies.EUR.rates.volatility=0"], until="scr")
    assert [check["name"] for check in run["checks"] if not check["passed"]] == []
    _, term, fund, guarantee = pd.read_csv(Path("policies.csv"), comment="#").to_numpy().T

    def bel(shock):
        spot, strike = shock * fund * 0.99**term, guarantee * 1.025**-term
        deviation = 0.2 * term**0.5
        upper = np.log(spot / strike) / deviation + deviation / 2
        puts = strike * ndtr(deviation - upper) - spot * ndtr(-upper)
        staying = 0.99 * 0.96
        charges = 0.01 * shock * fund * (1 - staying**term) / (1 - staying)
        return np.sum(0.96**term * puts - charges)

    assert run["results"]["bel"] == pytest.approx(bel(1), rel=0.005)
    equity = run["figures"]["scr"]["standalone"]["equity"]
    assert equity == pytest.approx(bel(0.61) - bel(1), rel=0.02)
    assert run["results"]["scr"] > equity
