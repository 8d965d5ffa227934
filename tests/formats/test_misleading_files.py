"""Files that look sound, and would give a wrong number if they were taken at their word."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.esg.indices import excess_returns
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import read_any

from scenario_files import read

YEARS = np.arange(11.0)[:, None]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("up.yaml").write_text("EUR: {curve: {shift: 0.01}}")


def lognormal(volatility, seed, count=2000):
    shocks = np.random.default_rng(seed).standard_normal((10, count)) * volatility
    return np.exp(np.vstack([np.zeros(count), np.cumsum(shocks - volatility**2 / 2, axis=0)]))


def written(columns, times=YEARS):
    """Made up, with euro rates at 2% and dollar rates at 4%."""
    euro = {"EUR.deflator": np.exp(-0.02 * YEARS), "EUR.zcb.2": np.exp(-0.04)}
    cells = {"scenario": np.arange(2000), "time": times, **euro, **columns}
    frame = pd.DataFrame({n: np.broadcast_to(v, (11, 2000)).T.ravel() for n, v in cells.items()})
    frame.to_parquet("in.parquet")
    return Path("in.parquet")


FX, CASH = 0.9 * lognormal(0.15, 1) * np.exp(-0.02 * YEARS), np.exp(0.04 * YEARS)
THROUGH = np.exp(-0.02 * YEARS) * FX / 0.9
DOLLAR = {"USD.fx": FX, "USD.zcb.1": np.exp(-0.04), "USD.index.equity": CASH * lognormal(0.2, 2)}


@pytest.mark.parametrize(
    "convention", [{"USD.cash": CASH}, {"USD.deflator": THROUGH}, {"USD.deflator": 1 / CASH}]
)
def test_a_foreign_economy_in_each_convention(convention):
    path = written(DOLLAR | convention)
    dollar = read(path).of("USD")
    assert np.allclose(dollar.cash, CASH) and flows.check_scenarios(path)["passed"]
    assert np.diff(excess_returns(dollar, *dollar.keys("index")), axis=0).std() == pytest.approx(
        0.2, abs=0.003
    )
    assert np.allclose(dollar.deflator, convention.get("USD.deflator", THROUGH))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"EUR.zcb.2": 96.0}, "no plausible price"),
        ({"EUR.zcb.2": None}, "empty"),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(flows.InputError, match=message):
        read(written(columns))


def test_a_foreign_deflator_that_fits_no_convention_fails():
    verdict = flows.check_scenarios(
        written(DOLLAR | {"USD.cash": CASH, "USD.deflator": THROUGH * CASH})
    )
    assert not verdict["passed"] and "USD.deflator is neither" in verdict["failures"][0]


def test_rates_in_percent_are_read_and_written_so():
    path = written({"EUR.spot.1": 0.3})
    flows.rebase(path, "out.parquet", targets="up.yaml", overrides=["unit=percent"])
    assert np.allclose(
        pd.read_parquet("out.parquet")["EUR.spot.1"], 100 * (1.003 * np.exp(0.01) - 1)
    )


def test_times_in_months_draw_a_warning():
    path = written({"EUR.zcb.12": np.exp(-0.24)}, 12 * YEARS)
    warnings = flows.rebase(path, "out.parquet", targets="up.yaml")["warnings"]
    assert "seem to count shorter steps" in warnings[0]
    assert "not risk-neutral" in warnings[1]


def test_what_cannot_be_tested_is_said():
    odd = written(
        {"EUR.index.equity": lognormal(0.2, 3) * np.exp(0.02 * YEARS), "EUR.cpi": CASH},
        1.0028 * YEARS,
    )
    verdict = flows.check_scenarios(odd)
    assert verdict["passed"] and verdict["not_tested"] == ["EUR.zcb.2", "EUR.cpi"]
    with pytest.raises(flows.InputError, match="nothing can be tested"):
        flows.check_scenarios(written({}, 1.0028 * YEARS))


def test_a_folders_files_are_joined_by_scenario_number():
    folder = Path("folder")
    folder.mkdir()
    (folder / "deflator.csv").write_text("id;0;1\n1;1;0,91\n2;1;0,92\n10;1;0,99\n")
    (folder / "equity.csv").write_text("id;0;1\n1;1;1,1\n10;1;1,9\n2;1;1,2\n")
    assert read(folder).index("equity")[1].tolist() == [1.1, 1.2, 1.9]
    (folder / "equity.csv").write_text("id;0;1\n1;1;1,1\n3;1;1,9\n2;1;1,2\n")
    with pytest.raises(flows.InputError, match="other scenarios"):
        read(folder)


def test_leakage_at_rounding_level_and_a_control_in_other_units():
    noise = np.random.default_rng(1).standard_normal((3, 1000))
    frame = pd.DataFrame(
        {"pvfp": 1e8 + 2e7 * noise[0], "leak": 5 + 0.3 * noise[1], "index": 1 + 0.2 * noise[0]}
    )
    frame.to_csv("results.csv", index=False)
    estimate = flows.apply_leakage("results.csv", value="pvfp", leakage="leak")
    assert estimate["applied"] and estimate["mean"] == pytest.approx(frame["pvfp"].mean())
    assert not flows.apply_leakage(
        "results.csv", value="pvfp", leakage="leak", controls={"index": 1.1}
    )["applied"]


def test_codes_and_dates_in_a_models_own_table_stay_text():
    table = read_any(
        Source("t.csv", b"plan;code;start;sum\n0012;1E3;31.03.2020;5\n12;7;30.06.2021;\n")
    ).frame
    assert table.iloc[0].tolist() == ["0012", "1E3", "31.03.2020", 5] and np.isnan(
        table["sum"].iloc[1]
    )
