"""`points`, `fit`, `predict`, `formula` and `scr`, on a made-up model with a known answer."""

import json
from pathlib import Path

import ironcalc
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

from ownfunds import flows
from ownfunds.flows import InputError, OwnfundsError

from support import flow_run, manifest_of, mlflow_client, mlflow_runs

pytestmark = pytest.mark.slow

OWN = """\
format: 1
name: own
risk_drivers:
  equity: {range: [-0.6, 0.6], real_world: {quantile: 0.005, value: -0.4}, expect: increasing}
  lapse: {range: [0.2, 1.8], base: 1, real_world: {quantile: 0.995, value: 1.5}}
proxy: {outer: 1024}
capital: {draws: 32768}
"""
ALONE = {"equity": 40, "lapse": 30}


def own_funds(points):
    return 500 + 100 * points["equity"] - 60 * (points["lapse"] - 1)


@pytest.fixture
def valued(project):
    """The user's model has valued the outer points, in another order, and the validation points."""
    Path("own.yaml").write_text(OWN)
    flows.points("own.yaml", "inputs.csv")
    flows.points("own.yaml", "check.csv", validation=True)
    points, rng = pd.read_csv("inputs.csv", index_col=0), np.random.default_rng(1)
    leakage = rng.normal(0, 50, len(points))
    values = own_funds(points) + leakage + rng.normal(0, 0.5, len(points))
    results = pd.DataFrame(
        {"own_funds": values, "=claims": points["lapse"] ** 3, "leakage": leakage}
    )
    results.sample(frac=1, random_state=1).to_csv("results.csv", sep=";", decimal=",")
    own_funds(pd.read_csv("check.csv", index_col=0)).to_csv("exact.csv", header=["own_funds"])
    return points


@pytest.fixture
def proxy(valued):
    return flows.fit("inputs.csv", "results.csv", "proxy.json", controls=["leakage"])


def test_a_fit_on_files_is_a_run_like_any_other(valued, cli, tracked):
    arguments = [
        "--config",
        "own.yaml",
        "--control",
        "leakage",
        "--validation",
        "check.csv",
        "exact.csv",
    ]
    status, out, _ = cli(
        "fit", "inputs.csv", "results.csv", "--out", "proxy.json", *arguments, "--json"
    )
    run = json.loads(out)
    assert (status, run["warnings"]) == (0, [])
    assert run["results"]["scr"] == pytest.approx(50, rel=0.005)
    assert run["figures"]["scr"]["standalone"] == pytest.approx(ALONE, rel=0.005)
    assert (
        run["figures"]["scr"]["interval"][0]
        < run["results"]["scr"]
        < run["figures"]["scr"]["interval"][1]
    )
    assert {"validate.given.mean", "validate.given.signed", "validate.monotonic"} < {
        c["name"] for c in run["checks"]
    }
    assert list(flow_run(tracked, run["run"])[1].values()) == ["Completed"] * 5
    assert run["run"] in mlflow_runs(mlflow_client("workspace"))
    assert list(flows.trace("latest", "scr")["files"]) == ["fitting.inputs", "fitting.results"]
    flows.approve("latest", reason="Reviewed")
    flows.export("latest", "pack.zip")
    assert flows.verify("pack.zip", recompute=True)["recomputed"]["verdict"] == "identical"
    assert flows.rerun("latest", "fit")["results"] == run["results"]


def test_predictions_have_intervals_and_exports_give_the_same_values(proxy):
    where = pd.DataFrame({"equity": [0.1, -0.5, 0.0], "lapse": [0.7, 1.6, 2.4]})
    where.to_csv("where.csv", index=False)
    found = flows.predict("proxy.json", "where.csv", confidence=0.9999)
    assert (np.array(found["lower"]) < own_funds(where)).all()
    assert (np.array(found["upper"]) > own_funds(where)).all()
    assert found["std_errors"][0] < 0.1
    assert found["outside_range"] == [[], [], ["lapse"]]
    claims = flows.predict("proxy.json", "where.csv", target="=claims")["values"]
    assert claims == pytest.approx([0.7**3, 1.6**3, 1.8**3 + 3 * 1.8**2 * 0.6], rel=2e-3)

    flows.formula("proxy.json", "terms.csv")
    terms = pd.read_csv("terms.csv")
    assert list(terms) == ["equity", "lapse", "own_funds coefficient", "'=claims coefficient"]
    powers = (where.to_numpy()[:2, None] ** terms[list(where)].to_numpy()).prod(axis=2)
    assert powers @ terms["own_funds coefficient"] == pytest.approx(found["values"][:2], rel=1e-10)

    flows.formula(proxy["run"], "proxy.xlsx")
    assert openpyxl.load_workbook("proxy.xlsx")["Proxy"]["A9"].data_type == "s"
    book = ironcalc.load_from_xlsx("proxy.xlsx", "en", "UTC")
    for point, expected in zip(
        where.to_numpy(), zip(found["values"], claims, strict=True), strict=True
    ):
        for row, value in enumerate(point, start=4):
            book.set_user_input(0, row, 2, str(value))
        book.evaluate()
        assert [book.get_cell_value(0, row, 2) for row in (8, 9)] == pytest.approx(
            expected, rel=1e-12
        )
    assert book.get_cell_value(0, 5, 6) == "OUTSIDE"


def test_scr_on_a_runs_proxy_is_the_runs_scr_and_points_are_the_runs_points(project, first):
    assert flows.scr(first["proxy"], "config.yaml")["scr"] == first["results"]["scr"]
    flows.points("config.yaml", "points.csv")
    stored = Path(
        "workspace", manifest_of(first)["steps"]["rebase"]["outputs"]["points.parquet"]["path"]
    )
    assert (
        pd.read_csv("points.csv", index_col=0).to_numpy().tolist()
        == pd.read_parquet(stored).to_numpy().tolist()
    )


def test_capital_with_other_distributions_and_outside_risks(proxy):
    def capital(*overrides):
        return flows.scr("proxy.json", "own.yaml", overrides=overrides)["figures"]["scr"]

    observed = 0.4 / norm.ppf(0.995) * norm.ppf((np.arange(2000) + 0.5) / 2000)
    pd.DataFrame({"return": observed}).to_csv("returns.csv", index=False)
    found = capital(
        "risk_drivers.equity.real_world="
        "{distribution: empirical, file: returns.csv, column: return}",
        "risk_drivers.lapse.real_world="
        "{distribution: student-t, degrees_of_freedom: 5, quantile: 0.995, value: 1.5}",
        "capital={copula: t, degrees_of_freedom: 4, outside_capital: {scr: 20, correlation: 0.25}}",
        "capital.defaults={firm: {loss: 25, probability: 0.02, driver: equity, correlation: 1}}",
    )
    assert found["standalone"] == pytest.approx(ALONE | {"firm": 25}, rel=0.01)
    assert found["scr"] == pytest.approx(
        np.sqrt(found["simulated"] ** 2 + 400 + 10 * found["simulated"])
    )
    assert sum(found["contributions"].values()) + found["outside_capital"] == pytest.approx(
        found["scr"]
    )

    draws = pd.DataFrame({"equity": observed, "lapse": 1.0, "default": 25.0 * (observed < -0.3)})
    draws.to_csv("draws.csv", index=False)
    own = [f"risk_drivers.{name}.real_world=null" for name in ALONE]
    found = capital(
        *own, "capital={measure: es, level: 0.99, draws_file: {file: draws.csv, losses: [default]}}"
    )
    assert (found["regime"], found["draws"]) == ("swiss-solvency-test", 2000)
    assert found["scr"] == pytest.approx(25 - 100 * observed[:20].mean(), rel=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("capital.target==claims", "not known whether a rise in '=claims' is a loss"),
        (
            "risk_drivers.lapse={real_world: {quantile: 0.995, value: 1.5}}",
            "base value, 0, is outside",
        ),
        (
            "risk_drivers={equity: {real_world: {quantile: 0.9, value: 1}}}",
            "driver 'lapse', which `risk_drivers` lacks",
        ),
    ],
    ids=["sign", "base", "driver"],
)
def test_scr_never_guesses(proxy, change, message):
    with pytest.raises(InputError, match=message):
        flows.scr("proxy.json", "own.yaml", overrides=[change])


def test_a_configurations_controls_and_bases_hold_and_its_ranges_hide_no_extrapolation(valued):
    fitting = "fitting: {inputs: old.csv, results: old.csv, controls: [leakage]}"
    Path("own.yaml").write_text(OWN.replace("[0.2, 1.8]", "[-3, 3]") + fitting)
    run = flows.fit("inputs.csv", "results.csv", "proxy.json", config="own.yaml")
    assert list(run["figures"]["fit"]["targets"]) == ["own_funds", "=claims"]
    assert json.loads(Path("proxy.json").read_text())["drivers"][1]["low"] == valued["lapse"].min()
    assert [
        "lapse, share: 27%" in run["warnings"][0],
        "did not validate" in run["warnings"][1],
    ] == [True, True]
    with pytest.raises(InputError, match="'equity' is both a driver and a result"):
        flows.fit("inputs.csv", "inputs.csv", "proxy.json")

    stored = json.loads(Path("proxy.json").read_text())
    stored["drivers"][0]["base"] = 0.1
    Path("proxy.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="equity: proxy.json has the base value 0.1, not 0"):
        flows.scr("proxy.json", "own.yaml")


def again(frame):
    return pd.concat([frame, frame.iloc[[2]].rename(index={3: 9999})])


@pytest.mark.parametrize(
    ("inputs", "results", "message"),
    [
        (
            None,
            lambda r: r.rename(index={7: 7777}),
            "inputs.csv, row 8: The id '7' is not in results.csv",
        ),
        (
            lambda p: p.rename(index={7: 6}),
            None,
            "inputs.csv, row 8: The id '6' stands on an earlier row",
        ),
        (again, again, "inputs.csv, row 1026, rows back to its copy: 1022"),
        (
            None,
            lambda r: r.assign(own_funds=r["own_funds"].mask(r.index == 5)),
            "results.csv, row 6, own_funds: 'NaN' is not",
        ),
        (lambda p: p.assign(spread=0.01), None, "The driver spread is constant"),
        (
            lambda p: p.assign(free=p["lapse"] ** 2, twin=(1 - 2 * p["equity"]).round(6)),
            None,
            "drivers equity, twin are collinear",
        ),
        (lambda p: p[:29], lambda r: r[:29], "too few points: 29, where 2 drivers need 30"),
        (None, lambda r: r.assign(leakage=r["leakage"] + 30), "leakage, mean in standard errors"),
    ],
    ids=[
        "ids",
        "repeated id",
        "copied row",
        "NaN",
        "constant",
        "collinear",
        "few",
        "biased control",
    ],
)
def test_bad_fitting_data_is_refused_by_name(valued, inputs, results, message):
    values = pd.read_csv("results.csv", sep=";", decimal=",", index_col=0).sort_index()
    for change, frame, name in ((inputs, valued, "inputs.csv"), (results, values, "results.csv")):
        (change(frame) if change else frame).to_csv(name, na_rep="NaN")
    with pytest.raises(InputError, match=message):
        flows.fit("inputs.csv", "results.csv", "proxy.json", controls=["leakage"])
    assert not Path("proxy.json").exists()


def test_a_proxy_that_fails_validation_is_not_written(valued):
    (pd.read_csv("exact.csv", index_col=0) + 1.5).to_csv("exact.csv")
    options = {
        "targets": ["own_funds"],
        "controls": ["leakage"],
        "validation": ("check.csv", "exact.csv"),
    }
    with pytest.raises(OwnfundsError, match="^The gate validate.given.signed failed"):
        flows.fit("inputs.csv", "results.csv", "proxy.json", **options)
    assert not Path("proxy.json").exists()
    (pd.read_csv("exact.csv", index_col=0) * 0 + 0.5).to_csv("errors.csv", header=["error"])
    flows.fit(
        "inputs.csv",
        "results.csv",
        "proxy.json",
        overrides=["validation.files.given.std_errors=errors.csv"],
        **options,
    )
    assert Path("proxy.json").exists()


def test_several_targets_life_drivers_and_stability_in_the_flow(project, first, executed):
    flows.approve("latest", reason="Reviewed")
    assert flows.status("config.yaml")["stale"] == []
    changes = [
        "proxy.targets=[bel, own_funds, bel.GMWB]",
        "book.products.GMWB.withdrawal_rate=0.06",
    ]
    run = flows.run("config.yaml", overrides=changes)
    assert run["figures"]["scr"]["target"] == "own_funds"
    assert list(run["figures"]["validate"]["sets"]) == ["own", "own_funds", "bel.GMWB"]
    assert run["figures"]["validate"]["stability"] > 0.25
    assert any("validate.stability" in warning for warning in run["warnings"])
    assert flows.verify("latest", recompute=True)["recomputed"]["verdict"] == "identical"

    drivers = """risk_drivers={
        longevity: {kind: longevity-trend, range: [-0.02, 0.02], expect: increasing},
        income: {kind: parameter, parameter: withdrawal_rate, products: [GMWB],
          range: [0.03, 0.05], expect: decreasing}}"""
    with pytest.raises(
        OwnfundsError, match=r"^The gate validate.monotonic failed.*: income: [^\n]*$"
    ):
        flows.run(
            "config.yaml", overrides=[drivers, "capital=null", "proxy={outer: 256, inner: 8}"]
        )


def test_a_real_internal_model(reference_data, project):
    """Its fitting inputs are a reconstruction of the association's file."""
    folder = reference_data / "dav-proxy/portfolio2"
    flows.fit(folder / "train_input_reconstructed.csv", folder / "train_result.csv", "proxy.json")
    values = flows.predict("proxy.json", folder / "validation_input.csv")["values"]
    assert np.mean(np.abs(values - pd.read_csv(folder / "validation_result.csv")["o1"])) <= 0.0094
