import getpass
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.valuation.products import across_paths
from ownfunds.flows import InputError, OwnfundsError

from support import (
    STEPS,
    edit,
    further_warnings,
    manifest_of,
    mlflow_client,
    mlflow_runs,
    output_hashes,
    prefect_records,
    states,
    stored,
)


def test_a_run_passes_every_gate(first):
    assert first["status"] == "completed"
    assert states(first) == dict.fromkeys(STEPS, "ran")
    assert {check["name"].partition(".")[0] for check in first["checks"]} == set(STEPS[:-1])
    assert all(check["passed"] for check in first["checks"] if check["severity"] == "critical")


def test_the_manifest_holds_what_a_reviewer_needs_and_no_absolute_path(first):
    manifest = manifest_of(first)
    assert (manifest["format"], manifest["version"]) == ("ownfunds-manifest", 1)
    assert manifest["config"]["capital"]["level"] == 0.995
    assert manifest["steps"]["scenarios"]["fingerprint"]["settings"]["seed"] == 1
    assert manifest["environment"]["packages"]["numpy"] == np.__version__
    assert manifest["user"] == getpass.getuser()
    assert manifest["started"] < manifest["finished"]
    copy = Path(first["workspace"], manifest["sources"]["book.policies"]["path"])
    assert copy.read_bytes() == Path(first["workspace"]).with_name("policies.csv").read_bytes()
    assert str(Path(first["workspace"]).parent) not in Path(first["manifest"]).read_text()


def test_the_report_is_one_offline_file_with_each_gate_and_plot(first):
    page = Path(first["report"]).read_text(encoding="utf-8")
    assert f"{first['results']['scr']:,.0f}" in page
    assert all(check["name"] in page for check in first["checks"])
    plots = [
        "Calibration to",
        "Martingale tests",
        "Leakage",
        "Proxy against",
        "The fitting data",
        "The proxy by driver",
        "The proxy by pairs",
        "The loss distribution",
    ]
    assert all(f'aria-label="{title}' in page for title in plots)
    assert all(link.startswith("#") for link in re.findall(r'(?:src="|href="|url\()([^")]*)', page))
    assert "<script" not in page


def test_users_text_stays_text(project, tracked):
    for name in ("config.yaml", "policies.csv"):
        Path(name).write_text(Path(name).read_text().replace("GMWB", "<script>$x$"))
    run = flows.run("config.yaml", overrides=['name="=<b>it\'s {{ 1 }}</b>"'])
    page = Path(run["report"]).read_text(encoding="utf-8")
    assert "&lt;script&gt;$x$" in page
    assert "<script" not in page
    assert "&lt;b&gt;it&#39;s {{ 1 }}" in page
    flows.workbook("latest", "tables.xlsx")
    cells = [
        cell for sheet in openpyxl.load_workbook("tables.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=<b>")} == {"s"}
    assert further_warnings(run["warnings"]) == []
    title = f"=<b>it's {{{{ 1 }}}}</b> at 2025-12-31 ({run['run']})"
    assert mlflow_runs(mlflow_client("workspace"))[run["run"]].info.run_name == title
    assert prefect_records(tracked, run["run"])[0]["name"] == title


def test_a_plain_valuation_skips_the_proxy_and_keeps_the_bel(project, first, cli):
    status, out, err = cli("run", "config.yaml", "--set", "risk_drivers=null", "--json")
    run = json.loads(out)
    assert (status, run["results"]["bel"]) == (0, first["results"]["bel"])
    assert [n for n in STEPS if states(run)[n] == "skipped"] == ["rebase", "fit", "validate", "scr"]
    assert "scr" not in run["results"]
    assert "project    ran" in err


@pytest.mark.slow
def test_monthly_antithetic_scenarios_run_through(project):
    changes = [
        "scenarios.generator=mt-antithetic",
        "scenarios.steps_per_year=12",
        "risk_drivers=null",
    ]
    run = flows.run("config.yaml", overrides=changes, until="leakage")
    values = pd.read_parquet(stored("workspace", run, "project", "base.parquet"))
    bel, leakage = (
        values[name].to_numpy().reshape(-1, 2).mean(axis=1) for name in ("bel", "leakage")
    )
    slope, level = np.polyfit(leakage, bel, 1)
    assert run["results"]["bel"] == pytest.approx(level)
    assert run["results"]["bel_std_error"] == pytest.approx(
        np.std(bel - slope * leakage, ddof=1) / 16
    )


@pytest.mark.slow
def test_the_number_of_workers_changes_no_bit(project, first):
    run = flows.run("config.yaml", workspace="other", overrides=["execution.workers=5"])
    assert output_hashes(run) == output_hashes(first)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "policies.csv",
            "001,GMAB,",
            "001,GMAB,-",
            r"policies.csv, row 3, count: -\d+ must be at least 0",
        ),
        (
            "policies.csv",
            "002,GMWB",
            "002,GMXB",
            "policies.csv, row 4, product: 'GMXB' must be one of",
        ),
        ("curve.csv", "2,0.02163", "2,3.25", "curve.csv, row 4, rate: 3.25 must be .* 0.0325"),
        ("swaptions.csv", " bp", "", "swaptions.csv, row 3, normal_volatility: .* 65 bp"),
        ("config.yaml", "term: 12", "term: 8", "term less duration: 0 must be at least 1"),
        ("curve-history.csv", "2014-02-28", "2014-01-31", "curve-history.csv, row 3, date"),
    ],
    ids=["count", "product", "rate", "quote", "matured", "history"],
)
def test_bad_cells_stop_the_run_at_inputs(project, cli, executed, file, old, new, message):
    edit(file, old, new)
    status, _, err = cli("run", "config.yaml")
    assert (status, executed) == (2, ["inputs"])
    assert re.search(message, err)
    assert err.count("Error") == 1
    assert "Traceback" not in err


def test_a_curve_of_another_date_is_refused_unless_allowed(project):
    Path("curve.csv").write_text("date,term,rate\n2025-09-30,1,0.02\n2025-09-30,20,0.03\n")
    with pytest.raises(
        InputError, match="curve of 2025-09-30, but the valuation date is 2025-12-31"
    ):
        flows.run("config.yaml")
    run = flows.run(
        "config.yaml", overrides=["economies.EUR.curve.allow_other_date=true"], until="inputs"
    )
    assert "inputs.curve_date" in run["warnings"][0]


def test_quotes_of_another_date_are_refused(project):
    Path("swaptions.csv").write_text("date,expiry,tenor,normal_volatility\n2025-12-30,5,5,0.007\n")
    with pytest.raises(InputError, match="swaptions.csv holds the swaptions of 2025-12-30"):
        flows.run("config.yaml")


@pytest.mark.slow
def test_a_mortality_table_that_ends_too_soon_is_refused_unless_closed(project):
    Path("q.csv").write_text("age,qx\n" + "".join(f"{age},0.02\n" for age in range(30, 95)))
    changes = ["book.mortality=q.csv", "risk_drivers=null"]
    with pytest.raises(InputError, match="ends at age 94"):
        flows.run("config.yaml", overrides=changes)
    run = flows.run(
        "config.yaml",
        overrides=[*changes, "book.mortality={file: q.csv, close: true}"],
        until="project",
    )
    assert manifest_of(run)["steps"]["project"]["figures"]["share_left"] == 0


@pytest.mark.parametrize(
    ("change", "gate"),
    [
        ("economies.EUR.rates.tolerance=0.001", "calibrate.fit"),
        ("scenarios.years=15", "project.horizon"),
        ("proxy.max_terms=2", "validate.mean"),
        ("capital.max_outside=0.0001", "scr.outside"),
    ],
)
def test_a_failed_gate_stops_the_run_and_is_not_retried(project, cli, executed, change, gate):
    status, out, err = cli("run", "config.yaml", "--set", change, "--json")
    run, step = json.loads(out), gate.partition(".")[0]
    assert (status, run["status"], run["report"]) == (1, "failed", None)
    assert f"The gate {gate} failed" in err
    assert executed.count(step) == 1
    assert [states(run)[name] for name in STEPS[STEPS.index(step) :]][:2] == ["failed", "skipped"]
    assert "scr" not in run["results"]
    assert f"Not for use: the run stopped at the gate {gate}" in Path(run["diagnosis"]).read_text(
        "utf-8"
    )
    assert (
        f"failed {gate}" in flows.status("config.yaml", overrides=[change])["steps"][step]["reason"]
    )


@pytest.mark.parametrize(
    ("lost", "gate"),
    [
        (lambda paid: paid * 1e-4, "deterministic"),
        (lambda paid: paid * 0.2 * (paid.std() > 0 and paid.shape[1] > 200), "mean"),
    ],
)
def test_a_model_that_loses_money_fails_the_gate_and_is_never_adjusted(
    project, monkeypatch, lost, gate
):
    honest = across_paths.project

    def leaking(*arguments):
        totals = honest(*arguments)
        totals.flows[-1] -= lost(totals.flows[-1])  # what is paid out of the funds
        return totals

    monkeypatch.setattr(across_paths, "project", leaking)
    plain = ["risk_drivers=null", "execution.workers=1"]
    with pytest.raises(OwnfundsError, match=f"leakage.{gate} failed"):
        flows.run("config.yaml", overrides=plain)
    run = flows.run(
        "config.yaml",
        overrides=plain,
        until="leakage",
        waivers={f"leakage.{gate}": "Known rounding"},
    )
    means = manifest_of(run)["steps"]["project"]["figures"]["means"]
    assert run["results"]["bel"] == means["bel"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--until", "fitt"],
        ["run", "--nope"],
        ["init", "."],
        ["init", "new", "--example", "x"],
        ["show", "zz"],
        ["predict", "latest", "policies.csv"],
        ["predict", "curve.csv", "x"],
    ],
    ids=" ".join,
)
def test_bad_usage_exits_with_2_and_still_prints_json(project, cli, arguments):
    status, out, err = cli(*arguments, "--json")
    assert (status, err) == (2, f"Error: {json.loads(out)['error']}\n")


@pytest.mark.slow
def test_without_volatility_the_proxy_still_fits_and_a_book_without_funds_does_not_leak(project):
    still = ["economies.EUR.rates={volatility: 0, mean_reversion: 0.05}", "scenarios.count=512"]
    assert (
        flows.run("config.yaml", overrides=still, until="validate")["results"][
            "proxy_mean_deviation"
        ]
        < 0.05
    )
    header = Path("policies.csv").read_text().splitlines()[1]
    Path("policies.csv").write_text(f"{header}\n1,GMWB,3,70,M,9,0,80000.1,0.5")
    still += ["economies.EUR.indices.equity.volatility=0", "risk_drivers=null"]
    run = flows.run("config.yaml", overrides=still, until="leakage")
    assert run["results"]["bel"] > 0 == round(run["results"]["bel_std_error"], 6)
