"""What a new nominal curve does to inflation."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from ownfunds import flows
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.payoffs import deflated
from ownfunds.core.esg.series import Series
from ownfunds.tasks.formats.scenarios.native import long_table

from books import generator, sixteen_factors
from own_models import python_book, write_files
from scenario_files import CASES, read
from unserved import Steps

SET = CASES / "rebase-inflation/set"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("choice", "rise", "said", "warned"),
    [
        ("", 0.01, "inflation moves with the nominal curve", True),
        (", inflation: move", 0.01, "inflation moves with the nominal curve", False),
        (", inflation: keep", 0, "inflation is kept", False),
        (", real_curve: {shift: 0.004}", 0.006, "less the real one", False),
    ],
)
def test_each_choice_is_done_and_said(cli, choice, rise, said, warned):
    Path("up.yaml").write_text(f"EUR: {{curve: {{shift: 0.01}}{choice}}}")
    status, _, error = cli("rebase", SET, "out", "--targets", "up.yaml")
    assert status == 0 and said in error and ("Warning" in error) == warned
    assert said in Path("out.audit.json").read_text()
    assert read(Path("out")).cpi[3] == pytest.approx(1.01**3 * np.exp(3 * rise))


def test_kept_inflation_under_a_twist_moves_real_bonds_as_nominal_ones():
    source = generator(years=6)
    market = sixteen_factors()
    base = Generator.complete(market, source.grid, source.source, (5.0,), (5.0,)).simulate(16, "b")
    pq.write_table(long_table(base, 1), "in.parquet")
    Path("new.csv").write_text("term,rate\n1.5,1%\n4,4%\n30,2%")
    Path("up.yaml").write_text(
        "EUR: {curve: {file: new.csv, compounding: annual}, inflation: keep}"
    )
    flows.rebase("in.parquet", "out.parquet", targets="up.yaml")
    new = read(Path("out.parquet"))
    assert new.cpi == pytest.approx(base.cpi, rel=1e-12)
    nominal, real = (
        deflated(new, key, np.arange(7)) / deflated(base, key, np.arange(7))
        for key in (Series("EUR", "zcb", 5.0), Series("EUR", "real_zcb", 5.0))
    )
    assert real == pytest.approx(nominal, rel=1e-12) and np.ptp(nominal) > 0.01


def test_a_run_records_that_its_rate_stresses_move_inflation():
    write_files()
    real = "{curve: {flat_rate: 0, compounding: annual}, mean_reversion: 0.1, volatility: 0}"
    overrides = (
        f"economies.EUR.real_rates={real}",
        "risk_drivers.rates={kind: curve-shift, range: [-0.02, 0.02]}",
        "risk_drivers.rates.real_world={quantile: 0.995, value: 0.01}",
    )
    record = Steps("own.yaml", python_book(), *overrides).until("rebase")["rebase"]
    assert record["figures"]["moved_inflation"] == ["EUR"]


def test_a_table_of_shocks_chooses_row_by_row():
    Path("shocks.csv").write_text("name,EUR.curve.shift,EUR.inflation\na,0.01,keep\nb,0.01,move\n")
    flows.rebase(SET, "out", shocks="shocks.csv")
    assert read(Path("out/b")).cpi[3] / read(Path("out/a")).cpi[3] == pytest.approx(np.exp(0.03))


@pytest.mark.parametrize(
    ("source", "more", "message"),
    [
        (SET, ", real_curve: {shift: 0}", "decides inflation already"),
        (CASES / "folder-vendor/flat", "", "no EUR.cpi"),
    ],
)
def test_a_choice_that_cannot_act_is_refused(source, more, message):
    Path("up.yaml").write_text(f"EUR: {{curve: {{shift: 0.01}}, inflation: keep{more}}}")
    with pytest.raises(flows.InputError, match=message):
        flows.rebase(source, "out", targets="up.yaml")
