"""Tables as Excel and other systems really save them. The files are under tests/cases."""

import gzip
import io
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from ownfunds import flows
from ownfunds.core.errors import InputError
from ownfunds.tasks.engine import memory
from ownfunds.tasks.formats.reading_memory import reading_memory

from input_tables import CASES, KINDS
from support import edit, stored

TABLES = CASES / "tables"
POLICIES = KINDS["policies"]
MEMBERS = KINDS["members"]
ASSETS = KINDS["assets"]


def case(name):
    (path,) = TABLES.glob(f"*/{name}")
    return path


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("curve", "curve-pct-format.xlsx"),
        ("assets", "assets-pct-format.xlsx"),
        ("policies", "policies-pct-format.xlsx"),
        ("assets", "assets-ccy.csv"),
        ("assets", "assets-merged-currency.xlsx"),
        *(("leakage", f"leak-{n}.csv") for n in ("total", "mean-sd", "endash", "trailing-minus")),
        *(("own model", path.name) for path in sorted(TABLES.glob("own-model-tables/*"))),
        *(("fitting results", path.name) for path in sorted(TABLES.glob("fit-tables/fitres*"))),
        *(
            ("policies", path.name)
            for path in sorted(TABLES.glob("ordinary-refused/policies*"))
            if not path.stem.endswith(("dob", "sex12"))
        ),
    ],
)
def test_a_file_reads_as_its_clean_one_without_a_warning(kind, name):
    assert KINDS[kind].values(case(name)) == KINDS[kind].values()
    assert KINDS[kind].read(case(name)).warnings == []


def test_a_merged_premium_stands_in_each_of_its_rows():
    path = case("members-merged-premium.xlsx")
    (cells,) = openpyxl.load_workbook(path).active.merged_cells.ranges
    premiums = MEMBERS.read(path).frame["premium"].loc[cells.min_row : cells.max_row]
    assert list(premiums) == [2261] * (cells.max_row - cells.min_row + 1)


def test_a_dash_is_a_zero_and_the_record_says_so():
    table = MEMBERS.read(case("members-dash-zero.csv"))
    amounts = table.frame[["savings", "premium", "annuity"]]
    assert amounts.iloc[[0, -1]].to_numpy().tolist() == [[2720, 2261, 0], [0, 0, 10400]]
    assert "A dash under 'premium' was read as 0." in table.how["notes"]


@pytest.mark.parametrize("header", ["Whg", "Bond currency", "curency"])
def test_no_column_is_defaulted_while_an_unread_one_looks_like_it(header):
    text = ASSETS.text.replace("currency", header)
    with pytest.raises(InputError, match=f"no column currency, but '{header}' looks like it"):
        ASSETS.read(text)
    assert ASSETS.values(text, columns={header: "currency"}) == ASSETS.values()
    assert set(ASSETS.values(text, columns={header: "ignore"})["currency"]) == {""}


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("history", "history-NA-last.xlsx", "row 145, 10Y: '#N/A' is no value"),
        ("members", "members-NA-cell.xlsx", "row 2, premium: '#N/A' is no value"),
        ("members", "members-uncached.xlsx", "row 2, premium: 'a formula without a stored value'"),
        ("grid", "swaptions-grid-NA.xlsx", "row 3, 5Y: '#N/A' is no value"),
        ("leakage", "leak-noid-total.csv", "row 63: This row equals the sums of the columns"),
        ("members", "members-short-last-row.csv", "row 33: .* as if cut off"),
        ("policies", "policies-sex12.csv", r"row 2, sex: .* `codes: \{sex: \{1: M, 2: F\}\}`"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_place(kind, name, message):
    with pytest.raises(InputError, match=message):
        KINDS[kind].read(case(name))


def test_a_formula_that_a_library_stored_as_zero_has_no_value():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["term", "rate"], [1, 0.02], [2, "=B2+0.001"]]):
            sheet.write_row(line, 0, row)
    with pytest.raises(InputError, match="row 3, rate: 'a formula without a stored value'"):
        KINDS["curve"].read(data.getvalue())


def test_numbered_sexes_are_read_once_the_user_says_which_is_which():
    codes = {"sex": {1: "M", 2: "F"}}
    assert POLICIES.values(case("policies-sex12.csv"), codes=codes) == POLICIES.values()


def test_dates_of_birth_give_the_age_and_keep_its_fraction():
    table = POLICIES.read(case("policies-dob.csv"))
    assert list(table.frame["age"]) == POLICIES.values()["age"]
    assert table.frame["exact_age"].iloc[0] == pytest.approx(47 + 199 / 365)  # from 15 June
    assert (table.frame["age_months"].iloc[0], table.warnings) == (47 * 12 + 6, [])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("age,duration", "49.5,9.5"),
        ("entry_age,months_in_force", "40,114"),
        ("DOB,Issue date", "02.07.1976,02.07.2016"),
    ],
)
def test_ages_and_durations_in_any_form_keep_their_fractions(headers, cells):
    text = f"{headers},sex,product,count,account_value,benefit_base,equity_share\n"
    (row,) = POLICIES.read(f"{text}{cells},M,GMAB,1,5,5,1").frame.to_dict("records")
    assert (row["age"], row["duration"]) == (49, 9)
    assert (row["exact_age"], row["exact_duration"]) == pytest.approx((49.5, 9.5), abs=0.002)


def test_rows_that_go_on_to_a_second_sheet_get_a_warning():
    (warning,) = POLICIES.read(case("policies-continued-sheet.xlsx")).warnings
    assert "The sheet 'Data (2)' is not read, though its rows are like the table's" in warning


def test_a_total_that_the_rows_do_not_reach_gets_a_warning():
    lines = case("policies-total.csv").read_text().splitlines()
    (warning,) = POLICIES.read("\n".join([*lines[:5], *lines[9:]])).warnings
    assert "'Total' is left out, but it is the sum of no column" in warning


@pytest.mark.parametrize("name", ["leak.csv", "leak-total.csv", "leak-mean-sd.csv"])
def test_summary_rows_are_no_scenarios(cli, name):
    status, out, error = cli(
        "leakage", case(name), "--value", "pvfp", "--leakage", "leakage", "--json"
    )
    answer = json.loads(out)
    assert (status, answer["scenarios"]) == (0, 60)
    assert answer["mean"] == pytest.approx(49_950.96, abs=0.005)
    assert ("Left out as totals or statistics" in error) == (name != "leak.csv")


def test_a_fund_members_part_year_is_rounded_with_a_warning():
    (warning,) = MEMBERS.read(
        "segment,count,age,sex,savings,premium,annuity\nannuity,1,70.5,M,0,0,9"
    ).warnings
    assert "from 70.50 in row 2" in warning


def test_model_points_without_an_id_are_numbered_and_the_report_says_so(tmp_path):
    run = flows.run(TABLES / "prophet-no-id/config.yaml", workspace=tmp_path)
    assert "so the rows were numbered from 1" in Path(run["report"]).read_text()
    assert list(pd.read_parquet(stored(tmp_path, run, "inputs", "policies.parquet"))["id"]) == [
        "1",
        "2",
    ]


@pytest.fixture
def fund(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="group-life")


def read_inputs(**options):
    return flows.run("config.yaml", until="inputs", workspace="workspace", **options)


@pytest.mark.usefixtures("fund")
def test_premiums_that_no_book_would_have_stop_the_run_unless_waived():
    header, *rows = KINDS["members"].rows
    for row in rows[:19]:  # for the whole row, and not for one policy
        row[6] = str(int(row[6]) * int(row[4]))
    Path("members.csv").write_text("\n".join(map(",".join, [header, *rows])))
    with pytest.raises(InputError, match=r"premiums over savings: .* one policy's premium"):
        read_inputs()
    waivers = {"inputs.premiums_plausible": "The book was written last week."}
    assert read_inputs(waivers=waivers)["waivers"] == waivers


@pytest.mark.usefixtures("fund")
def test_one_wild_premium_and_amounts_in_another_currency_get_warnings():
    edit("members.csv", ",2720,2261,", ",€2720,2261000,")
    warnings = " ".join(read_inputs()["warnings"])
    assert "members.csv, row 2, premium: It is" in warnings
    assert "Amounts are marked €, but are taken as CHF" in warnings


@pytest.mark.usefixtures("fund")
def test_the_memory_estimate_counts_the_policies(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: memory.SERVICES + 1e7)
    assert read_inputs()["status"] == "completed"
    Path("members.csv").write_text(MEMBERS.text + "\n9,annuity,F,95,34,,,10400" * 100_000)
    with pytest.raises(InputError, match=r"^The step inputs needs .* fewer rows in members.csv"):
        read_inputs()


def test_a_packed_table_counts_by_its_content(tmp_path):
    text = POLICIES.text.encode() * 100
    (tmp_path / "table.csv").write_bytes(text)
    packed = Path(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "table.csv"))
    for data in (packed.read_bytes(), gzip.compress(text)):
        assert len(data) < len(text) / 10
        assert reading_memory(data) == reading_memory(text)


@pytest.mark.usefixtures("fund")
def test_running_out_of_memory_is_said_in_one_line(cli, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("ownfunds.tasks.formats.tables.Body.below", exhausted)
    for command in (("run", "config.yaml"), ("curve", "curve.csv")):
        status, _, error = cli(*command)
        assert status == 1
        assert "ran out of memory" in error.splitlines()[-1]
        assert "Traceback" not in error


def test_a_holding_that_is_named_total_stays():
    text = "id,kind,amount,term,coupon\nA,bond,5,1,2%\nB,bond,7,2,3%\nTotal SA,bond,9,3,4%"
    table = ASSETS.read(text)
    assert list(table.frame["id"]) == ["A", "B", "Total SA"]
    assert "row 4 ('Total SA'): This is read as data" in table.warnings[0]


def test_a_total_without_a_label_is_refused_on_top_too():
    header, *rows, total = case("leak-noid-total.csv").read_text().split()
    with pytest.raises(InputError, match="row 2: This row equals the sums"):
        KINDS["leakage"].read("\n".join([header, total, *rows]))


@pytest.mark.parametrize("remark", ["Amounts in thousands", "All figures EUR '000", "* in TEUR"])
def test_a_scale_in_a_title_or_a_footnote_gets_a_warning(remark):
    for text in (f"{remark}\n{ASSETS.text}", f"{ASSETS.text}\n{remark}"):
        (warning,) = ASSETS.read(text).warnings
        assert "may give a scale, which is not applied" in warning
