"""Conventional business and the annuities' options, from their files."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from ownfunds import flows
from ownfunds.core.errors import InputError

from support import edit
from unserved import Steps

ROOT = Path(__file__).parents[2]
PLAIN = ["risk_drivers=null", "capital=null", "nested=null"]


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="conventional")


@pytest.mark.parametrize(("book", "bel"), [("protection", 40_177_629), ("annuities", 392_844_540)])
def test_the_companys_books_match_a_separate_implementation(reference_data, tmp_path, book, bel):
    folder = reference_data.parent / "examples" / "company"
    company = yaml.safe_load((folder / "config.yaml").read_text())
    config = {
        key: company[key] for key in ("format", "name", "valuation_date", "currency", "economies")
    }
    config["book"] = company["books"][book]
    for section, key in (
        (config["book"], "policies"),
        (config["economies"]["EUR"]["curve"], "file"),
    ):
        section[key] = str(folder / section[key])
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    results = Steps(tmp_path / "config.yaml").results("leakage")
    assert (results["bel"], results["bel_std_error"]) == pytest.approx((bel, 0), abs=0.5)


def test_gan_and_valdezs_published_values_come_from_a_users_formulas(reference_data):
    file = reference_data / "gan-valdez" / "x1.csv"
    command = [sys.executable, ROOT / "benchmarks/gan_valdez.py", file, "--json"]
    values = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["values"]
    table = pd.read_csv(file).assign(value=values)
    sound = table[~table["productType"].isin(["DBRU", "DBSU", "IBSU"])]
    assert sound["productType"].nunique() == 16
    assert np.abs(sound["value"] - sound["fmv"]).max() < 1e-5  # the file has six decimals


def test_a_guarantee_with_one_month_to_run_is_not_valued_over_twelve():
    results = Steps(ROOT / "tests/cases/tables/months-dropped/config.yaml").results("leakage")
    assert results["bel"] == pytest.approx(2.22, abs=3 * results["bel_std_error"])
    assert results["bel_std_error"] < 0.15


@pytest.mark.slow
def test_the_example_gets_to_a_planning_period_without_scenarios(example):
    Path("new.csv").write_text(
        "id,year,product,count,sex,age,duration,term,sum_assured,premium,annuity\n"
        "N1,1,ENDOWMENT,500,F,40,0,20,50000,2400,\nN2,1,ANNUITY,100,M,65,0,,,,3000\n"
    )
    smaller = "proxy.outer=2048", "nested={outer: 2048, challengers: false}", "capital.draws=8192"
    plan = "orsa={years: 2, outer: 1024, paths: 400, new_business: {file: new.csv}}"
    run = flows.run("config.yaml", overrides=[*smaller, plan])
    assert run["figures"]["nested"]["gap"] == pytest.approx(0, abs=1e-3)
    assert "orsa.ageing" in [check["name"] for check in run["checks"] if check["passed"]]
    report = Path(run["report"]).read_text()
    assert "without scenarios" in report
    assert not re.search("Hull-White|noisy valuations of|inner (sets|scenarios|noise)", report)
    assert not [c for c in run["checks"] if c["name"].startswith("fit.") and not c["passed"]]
    assert flows.verify("latest", recompute=True)["verified"]
    bels = [flows.cash_flows("latest", f"{n}.csv", policy=f"P{n:02}")["bel"] for n in range(1, 25)]
    assert sum(bels) == pytest.approx(run["results"]["bel"], rel=1e-10)
    assert pd.read_csv("3.csv")["net_deflated"].sum() == pytest.approx(bels[2])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("book.products.TERM.surrender_share=0.5", "only to policies with a surrender value"),
        ("book.products.ENDOWMENT.surrender_share=null", "Give 0 if a surrender pays nothing"),
        ("book.products.ANNUITY.lapse={base: [0.1]}", "only to policies that can be surrendered"),
        ("book.products.ANNUITY.indexation=inflation", "needs a real curve"),
        ("book.products.ANNUITY.indexation=cpi", "an annual rate, or the word `inflation`"),
        ("book.products.ANNUITY.indexation=2", "For 2%, write 0.02"),
        ("book.products.TERM={benefit: unit-linked, fund: {}}", "scenarios: This is missing"),
    ],
)
def test_keys_that_do_not_fit_a_product_are_refused(example, override, message):
    with pytest.raises(InputError, match=message):
        flows.status("config.yaml", overrides=[*PLAIN, override])


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        (0, "term", ""),
        (0, "term", 12.5),
        (0, "premium", ""),
        (0, "annuity", 100),
        (2, "premium", 9),
        (1, "sum_assured", -1),
    ],
)
def test_cells_that_do_not_fit_a_product_are_refused_by_row(example, cli, row, column, value):
    table = pd.read_csv("policies.csv", skiprows=1, dtype=str)
    table.loc[row, ["duration_months", column]] = "5", str(value)
    table.to_csv("policies.csv", index=False)
    status, _, error = cli("run", "config.yaml", "--until", "inputs")
    assert status == 2 and f"policies.csv, row {row + 2}" in error and column in error


@pytest.mark.parametrize(
    ("row", "gate"),
    [
        ("X,TERM,1,F,40,30,10,500,90000,,", "premiums_plausible"),
        ("X,ANNUITY,1,F,70,30,,5000,,0,", "annuities_plausible"),
        ("X,PENSION,1,F,40,30,,,900,3000,65", "starts_plausible"),
        ("X,PENSION,1,F,40,30,20,,900,3000,25", "deferrals"),
    ],
)
def test_amounts_and_dates_in_the_wrong_column_fail_a_gate(example, row, gate):
    header = Path("policies.csv").read_text().splitlines()[1]
    Path("policies.csv").write_text(f"{header},deferral\n{row}\n")
    pension = "book.products.PENSION={benefit: deferred-annuity}"
    steps = Steps("config.yaml", *PLAIN, pension, gates=True)
    assert steps.failed_gates("inputs") == [f"inputs.policy_{gate}"]


def test_a_column_that_is_not_read_gets_a_warning(example):
    pd.read_csv("policies.csv", skiprows=1).assign(bonus=5).to_csv("policies.csv", index=False)
    run = flows.run("config.yaml", overrides=PLAIN, until="inputs")
    assert any("not read, and change no figure: 'bonus'" in text for text in run["warnings"])


def test_a_mass_lapse_needs_to_know_what_a_surrender_pays(example):
    with pytest.raises(InputError, match="needs book.products.ENDOWMENT.surrender_share"):
        flows.status("config.yaml", overrides=["book.products.ENDOWMENT={benefit: endowment}"])


def test_a_forgotten_model_is_named(example):
    edit("config.yaml", "  model: conventional\n", "")
    with pytest.raises(InputError, match="book.model: .* fit `model: conventional`"):
        flows.status("config.yaml")


def test_an_age_that_the_table_lacks_names_its_policy(example):
    ages = np.arange(18, 121)
    rates = np.where(ages < 120, 3e-5 * 1.09**ages, 1)
    pd.DataFrame({"age": ages, "q": rates}).to_csv("q.csv", index=False)
    edit("policies.csv", "P02,", "CHILD,TERM,1,F,9,30,10,5000,20,\nP02,")
    with pytest.raises(InputError, match="Policy CHILD: .* starts at age 18, but age 11"):
        Steps("config.yaml", *PLAIN, "book.mortality=q.csv").until("project")


def test_any_flow_of_the_books_products_can_be_a_target(example):
    assert flows.status("config.yaml", overrides=["proxy.targets=[own_funds, annuities]"])
    with pytest.raises(InputError, match="charges_kept"):
        flows.status("config.yaml", overrides=["proxy.targets=[own_funds, charges_kept]"])


def test_a_whole_life_policy_needs_no_term(example):
    edit("policies.csv", "annuity\n", "annuity\nW1,LIFE,10,F,40,30,,50000,700,\n")
    steps = Steps("config.yaml", *PLAIN, "book.products.LIFE={benefit: whole-life}", gates=True)
    assert steps.failed_gates("inputs") == []


@pytest.fixture
def annuities(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".")
    return pd.read_csv("policies.csv", skiprows=1)


def claims(*overrides):
    steps = Steps(
        "config.yaml", *PLAIN, "scenarios.count=64", "scenarios.replications=2", *overrides
    )
    return steps.until("project")["project"]["figures"]["means"]["claims"]


def test_one_named_fund_with_the_same_mix_gives_the_same_value(annuities):
    annuities.assign(equity_share=0.4).to_csv("policies.csv", index=False)
    expected = claims()
    annuities.assign(mixed=annuities["account_value"], idle=0).to_csv("policies.csv", index=False)
    funds = "book.funds={mixed: {indices: {equity: 0.4}, bonds: 0.6, bond_term: 6}, idle: {}}"
    without_term = [f"book.products.{name}.bond_term=null" for name in ("GMAB", "GMWB", "GMDB")]
    assert claims(funds, *without_term) == pytest.approx(expected, rel=1e-10)
    edit("policies.csv", ",0\n", ",500\n")
    gates = Steps("config.yaml", *PLAIN, funds, *without_term, gates=True).failed_gates("inputs")
    assert gates == ["inputs.policy_fund_totals"]


def test_a_column_replaces_a_products_key_only_where_the_book_says_so(annuities):
    expected, unchanged = claims("book.products.GMAB.term=15"), claims()
    terms = np.where(annuities["product"] == "GMAB", "15", "")
    annuities.assign(term=terms).to_csv("policies.csv", index=False)
    assert (claims("book.by_policy=[term]"), claims()) == pytest.approx((expected, unchanged))
    run = flows.run("config.yaml", overrides=PLAIN, until="inputs")
    assert any("Add term to `book.by_policy`" in warning for warning in run["warnings"])


def test_guarantees_that_fall_due_within_a_true_horizon_get_a_warning(annuities):
    small = "proxy={outer: 256, inner: 2}", "scenarios.count=64", "scenarios.replications=2"

    def warns(duration):
        annuities.loc[annuities["product"] == "GMAB", "duration"] = duration
        annuities.assign(age=60).to_csv("policies.csv", index=False)
        steps = Steps("config.yaml", *small, "capital.horizon_months=12", gates=True)
        return "project.horizon_dates" in [
            c["name"] for c in steps.until("project")["project"]["checks"]
        ]

    annuities["duration"] = annuities["duration"].astype(float)
    assert (warns(11.75), warns(11)) == (True, False)


def test_a_policys_own_value_that_its_product_would_ignore_fails_a_gate(annuities):
    rates = np.where(annuities["product"] == "GMWB", 0.04, np.nan)
    for cells, gates in ((rates, []), (0.04, ["inputs.policy_withdrawal_rate_unused"])):
        annuities.assign(withdrawal_rate=cells).to_csv("policies.csv", index=False)
        steps = Steps("config.yaml", *PLAIN, "book.by_policy=[withdrawal_rate]", gates=True)
        assert steps.failed_gates("inputs") == gates


@pytest.mark.parametrize(
    ("issued", "months"),
    [("2024-06-30", 18), ("2024-07-01", 17), ("2024-12-31", 12), ("2024-02-29", 22)],
)
def test_an_issue_date_puts_the_anniversary_in_its_own_month(annuities, issued, months):
    table = annuities.drop(columns="duration").assign(issue_date=issued)
    table.loc[0, "issue_date"] = "2025-03-15"
    table.to_csv("policies.csv", index=False)
    stored = Steps("config.yaml", *PLAIN).context("inputs").table("inputs/policies.parquet")
    assert stored["duration_months"].iloc[1] == months
