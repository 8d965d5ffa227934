"""Vendors' names and shapes, what is left unread, and rows that are no scenarios. All made up."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ownfunds import flows

from own_models import python_book, write_files
from scenario_files import CASES, mapping, read, stream_in_small_blocks
from unserved import Steps

MOODYS = CASES / "moodys-names"
PROPHET = CASES / "prophet-os-term"
UP = MOODYS / "up.yaml"
YEARS = np.arange(4)[:, None]
EQUITY = np.exp(0.02 * YEARS) * np.where(YEARS > 0, [0.9, 1.1, 0.8, 1.2], 1)
TABLES = [*sorted(MOODYS.glob("*.csv")), PROPHET / "os-term.fac", PROPHET / "plain.csv"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text):
    Path("in.csv").write_text(text)
    return Path("in.csv")


def equity(scenarios):
    return scenarios.series[scenarios.keys("index")[0]]


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_each_form_is_read_tested_and_rebased_under_its_own_header(path):
    before = read(path)
    assert equity(before) == pytest.approx(EQUITY)
    assert before.deflator == pytest.approx(np.exp(-0.02 * YEARS).repeat(4, axis=1))
    verdict = flows.check_scenarios(path)
    assert verdict["passed"] and not verdict["unread"]
    assert flows.rebase(path, path.name, targets=UP)["not_rebased"] == []
    assert Path(path.name).read_text().splitlines()[0] == path.read_text().splitlines()[0]
    after = read(Path(path.name))
    assert equity(after) == pytest.approx(EQUITY * np.exp(0.01 * YEARS))
    assert after.deflator == pytest.approx(np.exp(-0.03 * YEARS).repeat(4, axis=1))
    assert after.bond(1) == pytest.approx(np.exp(-0.03))


def test_returns_inflation_and_exchange_rates_move_with_the_curve():
    for name in ("returns.csv", "cash-return.csv", "fx.csv"):
        flows.rebase(MOODYS / name, name, targets=UP)
    returns = pd.read_csv("returns.csv").iloc[:4]
    assert returns.iloc[:, 4].tolist() == pytest.approx(
        [0, 0.9 * np.exp(0.03) - 1, *[np.expm1(0.03)] * 2]
    )
    assert returns.iloc[:, 5].tolist() == pytest.approx((1.01 * np.exp(0.01)) ** np.arange(4))
    assert pd.read_csv("cash-return.csv").iloc[1, 3] == pytest.approx(np.expm1(0.03))
    assert pd.read_csv("fx.csv").iloc[3, 7] == pytest.approx(0.9 * np.exp(3 * (0.03 - 0.04)))


def test_names_in_capitals_and_a_domestic_exchange_rate():
    frame = pd.read_csv(MOODYS / "fx.csv").rename(columns=str.upper)
    domestic = "ESG.Economies.EUR.ExchangeRate.NominalValue"
    frame.assign(**{domestic: 1}).to_csv("in.csv", index=False)
    assert read(Path("in.csv")).series.keys() == read(MOODYS / "fx.csv").series.keys()
    assert flows.check_scenarios("in.csv")["unread"] == []
    frame.assign(**{domestic: 1 / frame.iloc[:, -1]}).to_csv("in.csv", index=False)
    with pytest.raises(flows.InputError, match=f"look like prices.*{domestic}"):
        flows.rebase("in.csv", "out.csv", targets=UP, overrides=["currency=EUR"])


def test_returns_start_empty_or_at_zero_and_may_be_mapped_or_in_percent():
    head = "scenario,time,EUR.deflator,Shares\n"
    columns = {"Shares": "EUR.return.equity"}
    path = written(f"{head}1,0,1,\n1,1,0.9,10\n1,2,0.8,-50%\n")
    assert equity(read(path, columns=columns, unit="percent")).ravel() == pytest.approx(
        [1, 1.1, 0.55]
    )
    with pytest.raises(flows.InputError, match="time 0, Shares: 1 is no return"):
        read(written(f"{head}1,0,1,1\n1,1,0.9,1.1\n"), columns=columns)
    wide = "Trial,Parameter,0Y,6M\n1,EUR.cash_return,,0.25\n"
    assert read(written(wide)).deflator.ravel().tolist() == [1, 0.8]
    with pytest.raises(flows.InputError, match="time 0, EUR.cash: The cell is empty"):
        read(written(wide.replace("_return", "")))


def test_a_return_that_contradicts_its_index_is_named():
    text = "scenario,time,EUR.deflator,EUR.index.a,EUR.return.a\n1,0,1,100,0\n1,1,0.8,125,0.25\n"
    assert flows.check_scenarios(written(text))["warnings"] == []
    warnings = flows.check_scenarios(written(text.replace("0.25", "0.3")))["warnings"]
    assert "'EUR.return.a' disagrees with 'EUR.index.a'" in warnings[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "columns"),
    [
        ("os-term.fac", "", "", {}),
        ("os-term.fac", "", "", {"OS_TERM": "TERM"}),
        ("os-term.fac", "SIMULATION", "Pfad", {"Pfad": "scenario"}),
        ("os-term.fac", "OS_TERM", "Laufzeit", {"Laufzeit": "TERM"}),
        ("os-term.fac", "DEF,0,", "DEF,,", {}),
        ("os-term.fac", "202512,202612", "202512.0,2.02612E+05", {}),
        ("plain.csv", "", "", {}),
        ("plain.csv", "0,1,2,3\n", "2025,2026,2027,2028\n", {}),
        ("plain.csv", "0,1,2,3\n", "2025-12-31,2026-12-31,2027-12-31,2028-12-31\n", {}),
    ],
)
def test_prophets_table_under_other_headers(name, old, new, columns):
    scenarios = read(written((PROPHET / name).read_text().replace(old, new)), columns=columns)
    expected = read(PROPHET / "term.fac")
    assert (
        scenarios.times.tolist() == [0, 1, 2, 3]
        and scenarios.series.keys() == expected.series.keys()
    )
    for key, values in expected.series.items():
        assert np.array_equal(scenarios.series[key], values)


def test_what_a_plain_table_leaves_open_is_said_or_asked():
    done = flows.convert_scenarios(PROPHET / "plain.csv", "out.csv")
    assert "taken as EUR" in done["notes"][0] and "1 steps a year" in done["warnings"][0]
    text = (PROPHET / "plain.csv").read_text()
    longer = text.replace("PRICE,1,", "PRICE,2,").replace("0.9801986733067553," * 3, "0.96," * 3)
    assert read(written(longer), currency="CHF").times[-1] == 3
    with pytest.raises(flows.InputError, match="Set `steps_per_year`"):
        read(written(text.replace("PRICE,1,", "PRICE,10,")))


@pytest.mark.parametrize(
    "columns", [{"OS_TERM": "TERM"}, {"EUR,ZCB,PRICE,2": "ignore"}, {"*": "ignore"}]
)
def test_a_map_entry_that_does_nothing_is_refused(columns):
    with pytest.raises(flows.InputError, match="^columns: "):
        read(PROPHET / "term.fac", columns=columns)


@pytest.mark.parametrize(
    ("header", "values", "concern"),
    [
        ("Fund", EQUITY, "price"),
        ("X", np.diff(EQUITY, axis=0, prepend=1), "price"),
        ("ESG.Economies.EUR.NominalZCBP(AA, 5, 3)", 0.9, "price"),
        ("ESG.Assets.EquityAssets.E_EUR.DividendYield", 0.03 * EQUITY, "numbers"),
        ("Probability", [0.1, 0.2, 0.3, 0.4], "numbers"),
        ("Year", 2025 + YEARS, "harmless"),
        ("Remark", "made up", "harmless"),
    ],
)
def test_a_column_that_is_not_understood(cli, header, values, concern):
    frame = pd.read_csv(MOODYS / "cash-return.csv")
    frame[header] = np.broadcast_to(values, (4, 4)).T.ravel()
    frame.to_csv("in.csv", index=False)
    status, out, error = cli("scenarios", "test", "in.csv")
    assert status == 0 and ("Passed" in out) == (header not in error) == (concern == "harmless")
    status, _, error = cli("rebase", "in.csv", "out.csv", "--targets", UP)
    assert status == (2 if concern == "price" else 0) and Path("out.csv").exists() == (not status)
    assert (header in error) == (concern != "harmless")
    done = flows.rebase("in.csv", "kept.csv", targets=UP, columns=mapping(**{header: "ignore"}))
    assert done["not_rebased"] == [header] and header not in str(done["warnings"])
    assert pd.read_csv("kept.csv")[header].equals(pd.read_csv("in.csv")[header])


def test_a_table_that_is_mostly_unread_does_not_pass():
    frame = pd.read_csv(MOODYS / "cash-return.csv")
    frame.assign(**{f"Fund{n}": frame.iloc[:, 4] for n in range(4)}).to_csv("in.csv", index=False)
    assert "3 series were read, and 4" in flows.check_scenarios("in.csv")["failures"][0]
    assert flows.check_scenarios("in.csv", columns=mapping(**{"Fund*": "ignore"}))["passed"]


def test_a_run_warns_of_what_it_left_unread():
    write_files()
    steps = Steps("own.yaml", python_book())
    Path("in.parquet").write_bytes(
        steps.context("scenarios").content("scenarios/scenarios.parquet")
    )
    frame = pd.read_parquet("in.parquet")
    means = frame.groupby("time", as_index=False).mean().assign(scenario="Mean")
    pd.concat([frame, means]).eval("Fund = 1 / `EUR.deflator`").to_csv("in.csv", index=False)
    overrides = "scenarios={file: in.csv, years: 2}", "economies.EUR.rates=null"
    record = Steps("own.yaml", python_book(), *overrides, gates=True).until("scenarios")[
        "scenarios"
    ]
    (check,) = (check for check in record["checks"] if check["name"] == "scenarios.reading")
    assert "'Mean'" in check["failures"][0] and "'Fund'" in check["failures"][1]
    assert record["figures"]["count"] == frame["scenario"].nunique()


@pytest.mark.parametrize("path", TABLES[::2] + TABLES[-1:], ids=lambda path: path.name)
def test_totals_and_notes_are_left_out_and_errors_and_cuts_refused(path):
    text = path.read_text()
    last = "".join(re.findall(r"^(?:\*,)?4,.*\n", text, re.M))

    def with_scenario(label):
        return written(text + re.sub(r"(?m)^(\*,)?4,", rf"\g<1>{label},", last))

    for label in ("Total", "Std. dev.", "99.5%"):
        verdict = flows.check_scenarios(with_scenario(label))
        assert verdict["scenarios"] == 4 and f"left out: '{label}'" in verdict["warnings"][0]
    assert "'Central'" in flows.check_scenarios(with_scenario("Central"))["warnings"][0]
    assert read(written(f"{text}\nSource: made up\n")).count == 4
    for label, message in (("#N/A", "error value"), ("", "empty")):
        with pytest.raises(flows.InputError, match=message):
            read(with_scenario(label))
    with pytest.raises(flows.InputError, match="'#N/A' is not a number"):
        read(written(text.rpartition(",")[0] + ",#N/A\n"))
    for lost in range(12, len(text.splitlines()[-1])):
        with pytest.raises(flows.InputError):
            read(written(text.rstrip()[:-lost]))
    assert read(written(text.rstrip())).count == 4


def test_a_streamed_file_is_guarded_alike(monkeypatch):
    stream_in_small_blocks(monkeypatch)
    rows = (f"{n},0,1.000000\n{n},1,0.9{n:05}\n" for n in range(1, 1000))
    text = "scenario,time,EUR.deflator\n" + "".join(rows)
    done = flows.convert_scenarios(written(f"{text}Total,0,999\nTotal,1,900\nMade up\n"), "out.csv")
    assert read(Path("out.csv")).count == 999 and len(done["warnings"]) == 2
    with pytest.raises(flows.InputError, match="'0.90099', has fewer digits"):
        read(written(text[:-2]))


def test_scenarios_on_a_second_sheet_or_without_a_star_are_missed():
    frame = pd.read_csv(MOODYS / "fx.csv")
    with pd.ExcelWriter("in.xlsx") as book:
        frame[:8].to_excel(book, sheet_name="first", index=False)
        frame[8:].to_excel(book, sheet_name="more", index=False, header=False)
    assert "sheets were not read: 'more'" in flows.check_scenarios("in.xlsx")["warnings"][0]
    unstarred = written((PROPHET / "term.fac").read_text().replace("*,4,", ",4,"))
    assert "do not start with *" in flows.check_scenarios(unstarred)["warnings"][0]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.sampled_from(TABLES), st.data())
def test_any_damage_is_read_or_refused(path, data):
    text = path.read_text()
    start = data.draw(st.integers(0, len(text)))
    new = data.draw(st.sampled_from(["", ",", "\n", '"', "*", "0", "-", ".", "e9", "\nTotal"]))
    try:
        scenarios = read(
            written(text[:start] + new + text[start + data.draw(st.integers(0, 90)) :])
        )
    except flows.InputError:
        return
    assert scenarios.count <= 4 and scenarios.times[0] == 0
    assert all(np.isfinite(values).all() for values in scenarios.series.values())


@pytest.mark.parametrize("name", ["in.csv.gz", "in.zip", "in.html"])
def test_a_packed_table_or_a_page_reads_as_the_plain_one(name):
    table = pd.read_csv(MOODYS / "fx.csv", dtype=str)
    if name.endswith("html"):
        table.to_html(name, index=False)
    else:
        table.to_csv(name, index=False)
    assert np.array_equal(equity(read(Path(name))), equity(read(MOODYS / "fx.csv")))
