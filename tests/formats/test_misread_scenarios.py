"""Scenario files that could be read in more than one way, or that hold what no model gave."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.esg.outliers import outliers
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.formats.scenarios.native import long_table

from books import generator
from own_models import python_book, write_files
from scenario_files import NATIVE, PROPHET, read
from unserved import Steps


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frame():
    return long_table(generator(years=10).simulate(256, "base"), 1).to_pandas()


def folder(**files):
    Path("in").mkdir()
    for name, text in ({"deflateur": "id;0;1\n1;1;0,97\n2;1;0,96"} | files).items():
        Path("in", f"{name}.csv").write_text(text)
    return Path("in")


@pytest.mark.parametrize(
    ("column", "factor"), [("EUR.deflator", 1e4), ("EUR.zcb.10", 100), ("EUR.index.equity", 1e4)]
)
def test_one_corrupt_cell_fails_the_test(frame, column, factor):
    frame.loc[frame.eval("scenario == 7 and time == 3"), column] *= factor
    frame.to_parquet("in.parquet")
    verdict = flows.check_scenarios("in.parquet")
    assert not verdict["passed"]
    assert any(f"scenario 7, time 3: {column} is" in text for text in verdict["failures"])


def test_sound_sets_have_no_outliers():
    wild = generator(years=60, sigma=0.02, a=0.0, equity=0.6, name="mt").simulate(20_000, "base")
    sizes = "scenarios.count=128", "scenarios.steps_per_year=1"
    currencies = (
        Steps(example_config("three-currencies"), *sizes).generator().simulate(4096, "more")
    )
    assert [*outliers(wild), *outliers(currencies)] == []


def test_a_run_stops_at_a_corrupt_cell_and_warns_of_another_month():
    write_files()
    Path("in.parquet").write_bytes(
        Steps("own.yaml", python_book()).context("scenarios").content("scenarios/scenarios.parquet")
    )
    frame = pd.read_parquet("in.parquet")
    frame.loc[4, "EUR.deflator"] *= 1000
    frame.to_parquet("bad.parquet")
    flows.convert_scenarios("bad.parquet", "in.fac", overrides=["valuation_date=2019-06-30"])
    overrides = "scenarios={file: in.fac, years: 2}", "economies.EUR.rates=null"
    record = Steps("own.yaml", python_book(), *overrides, gates=True).until("scenarios")[
        "scenarios"
    ]
    failed = {
        check["name"]: check["failures"][0] for check in record["checks"] if not check["passed"]
    }
    assert "scenario 2, time 1: EUR.deflator is 1,000 times" in failed["scenarios.outliers"]
    assert "June 2019" in failed["scenarios.reading"]


@pytest.mark.parametrize(
    ("name", "term", "value", "price"),
    [
        ("EUR.zcb", 30, 0.2231, 0.2231),
        ("EUR.zcb", 50, 0.04, 0.04),
        ("courbe", 30, 0.2231, 0.2231),
        ("courbe", 30, 0.03, 1.03**-30),
        ("EUR.zcb", 10, 0.03, 1.03**-10),
        ("courbe", 1, -0.005, 1 / 0.995),
    ],
)
def test_a_folders_curve_is_told_from_its_term_and_size(name, term, value, price):
    text = f"id;{term}\n1;{value}\n2;{value}".replace(".", ",")
    assert read(folder(**{f"{name}_{year}": text for year in (0, 1)})).bond(term)[
        0
    ] == pytest.approx(price)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            dict.fromkeys(["actions", "equity"], "id;0;1\n1;1;1,1\n2;1;0,9"),
            "actions.csv and equity.csv mean the same",
        ),
        ({"deflateur": "id;0;1\n1;1;0,97\n1;1;0,96\n2;1;0,95"}, "scenario 1 twice"),
        ({"weight": "id;0;1\n1;0,2;0,6\n2;0,8;0,4"}, "weight.csv has several weights"),
    ],
)
def test_a_folder_that_says_two_things_is_refused(files, message):
    with pytest.raises(flows.InputError, match=message):
        read(folder(**files))


def test_a_cells_own_percent_sign_is_not_applied_twice():
    Path("in.csv").write_text("scenario,time,EUR.deflator,EUR.spot.10\n1,0,1,3%\n1,1,0.97,3")
    curves = folder(courbe_0="id;10\n1;3%\n2;3%", courbe_1="id;10\n1;3\n2;300bp")
    for path in (Path("in.csv"), curves):
        assert read(path, unit="percent").bond(10) == pytest.approx(1.03**-10)


def test_an_exchange_rate_of_ones_marks_the_domestic_economy(frame):
    rate = frame["EUR.index.equity"]
    foreign = {"USD.deflator": frame["EUR.deflator"] * rate, "USD.fx": rate}
    pd.concat([pd.DataFrame(foreign), frame.assign(**{"EUR.fx": 1.0})], axis=1).to_parquet(
        "in.parquet"
    )
    flows.convert_scenarios("in.parquet", "out.csv", layout="moodys")
    scenarios = read(Path("out.csv"))
    assert scenarios.currency == "EUR"
    assert scenarios.deflator.T.ravel() == pytest.approx(frame["EUR.deflator"].to_numpy())


def test_a_rounded_yen_is_not_taken_for_a_cash_account(frame):
    moves = frame["EUR.index.equity"] ** 0.4
    frame.assign(**{"JPY.fx": 0.0061 * moves, "JPY.deflator": frame["EUR.deflator"] * moves}).round(
        5
    ).to_parquet("in.parquet")
    assert not read(Path("in.parquet")).of("JPY").holds("cash")


def test_an_ignored_column_never_doubles_one_that_is_written():
    Path("in.csv").write_text("scenario,time,EUR.cash,EUR.deflator\n1,0,1,5\n1,1,1.25,5")
    Path("map.yaml").write_text("EUR.deflator: ignore")
    done = flows.convert_scenarios("in.csv", "out.csv", columns="map.yaml")
    assert "no place for: EUR.deflator" in done["warnings"][0]
    assert read(Path("out.csv")).deflator[1] == 0.8


def test_a_given_date_moves_prophets_columns():
    Path("in.fac").write_text(PROPHET)
    flows.convert_scenarios("in.fac", "out.fac", overrides=["valuation_date=2026-03-31"])
    assert "202603,202604,202703" in Path("out.fac").read_text()


def test_categories_are_read_and_lists_and_slashes_refused():
    Path("in.csv").write_text(NATIVE)
    frame = pd.read_csv("in.csv")
    frame.astype({"scenario": str}).astype({"scenario": "category"}).to_parquet(
        "categories.parquet"
    )
    assert np.array_equal(read(Path("categories.parquet")).deflator, read(Path("in.csv")).deflator)
    frame.assign(note=[[1]] * 4, **{"EUR.index.60/40": 1.0}).to_parquet("odd.parquet")
    with pytest.raises(flows.InputError, match="'note' holds lists"):
        flows.convert_scenarios("odd.parquet", "out.csv")
    with pytest.raises(flows.InputError, match="60/40 cannot name a file"):
        flows.convert_scenarios("odd.parquet", "out", layout="variables")
