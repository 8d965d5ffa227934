import json

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows

NAMES = {"value": "pvfp", "leakage": "leak"}


@pytest.fixture
def results(tmp_path):
    """Made up: a true mean of 100, with noise from leakage, another control and neither."""

    def written(count=2000, change=lambda frame: frame, seed=1):
        leak, other, rest = np.random.default_rng(seed).standard_normal((3, count))
        frame = pd.DataFrame(
            {
                "scenario": range(1, count + 1),
                "pvfp": 100 + 9 * leak + 4 * other + rest,
                "leak": 30 * leak,
                "hedge": 5 + other,
            }
        )
        frame = change(frame)
        frame.to_csv(tmp_path / "results.csv", index=False)
        return tmp_path / "results.csv", frame

    return written


def test_the_adjustment_is_a_regressions_intercept(results, cli, tmp_path):
    path, frame = results()
    status, out, _ = cli(
        "leakage",
        path,
        "--value",
        "PVFP",
        "--leakage",
        "leak",
        "--json",
        "--report",
        tmp_path / "a.html",
    )
    estimate, (slope, intercept) = json.loads(out), np.polyfit(frame["leak"], frame["pvfp"], 1)
    assert (status, estimate["applied"]) == (0, True)
    assert (estimate["coefficient"], estimate["mean"]) == pytest.approx((slope, intercept))
    assert estimate["correlation"] == pytest.approx(frame["pvfp"].corr(frame["leak"]))
    assert estimate["equivalent_scenarios"] == pytest.approx(
        2000 / (1 - estimate["correlation"] ** 2), rel=1e-3
    )
    assert "Convergence of the mean" in (tmp_path / "a.html").read_text()


def test_several_controls_with_known_means(results):
    path, frame = results(change=lambda f: f.assign(leak=f["leak"] + 12))
    assert not flows.apply_leakage(path, **NAMES)["applied"]
    estimate = flows.apply_leakage(path, **NAMES, mean=12, controls={"hedge": 5})
    fit = np.linalg.lstsq(
        np.c_[np.ones(2000), frame["leak"] - 12, frame["hedge"] - 5], frame["pvfp"]
    )[0]
    assert [estimate["mean"], *estimate["coefficients"].values()] == pytest.approx(fit)
    assert (
        "The mean of hedge"
        in flows.apply_leakage(path, **NAMES, mean=12, controls={"hedge": 0})["faults"][0]
    )


def test_pairs_are_averaged_first_in_the_order_of_their_numbers(results):
    path, frame = results(change=lambda f: f.sample(frac=1, random_state=1))
    pairs = frame.groupby((frame["scenario"] + 1) // 2).mean()
    estimate = flows.apply_leakage(path, **NAMES, antithetic=True)
    assert (estimate["coefficient"], estimate["mean"]) == pytest.approx(
        np.polyfit(pairs["leak"], pairs["pvfp"], 1)
    )
    assert estimate["plain_std_error"] == pytest.approx(pairs["pvfp"].sem())


def test_under_weights_the_reported_error_is_the_spread(results):
    weights = np.random.default_rng(999).lognormal(0, 0.7, 400)
    runs = [
        flows.apply_leakage(results(400, lambda f: f.assign(weight=weights), seed)[0], **NAMES)
        for seed in range(80)
    ]
    assert np.mean([run["mean"] for run in runs]) == pytest.approx(100, abs=0.1)
    assert np.std([run["mean"] for run in runs]) == pytest.approx(
        np.mean([run["std_error"] for run in runs]), rel=0.2
    )


def test_a_model_that_leaks_is_not_adjusted_and_its_year_is_named(tmp_path, cli):
    growth, assets = (
        np.exp(0.02 * np.random.default_rng(1).standard_normal((3, 200)) - 0.0002),
        [np.full(200, 100.0)],
    )
    for year, factor in enumerate(growth, start=1):
        assets.append(assets[-1] * factor - 10 - 3 * (year == 2))
    yearly = {
        "scenario": np.tile(range(200), 4),
        "year": np.repeat(range(4), 200),
        "deflator": 1,
        "assets": np.ravel(assets),
        "tax": 10,
    }
    pd.DataFrame(yearly).to_parquet(tmp_path / "flows.parquet")
    pd.DataFrame({"scenario": range(200), "v": assets[-1], "l": 70 - assets[-1]}).to_csv(
        tmp_path / "r.csv"
    )
    status, out, error = cli(
        "leakage",
        tmp_path / "r.csv",
        "--value",
        "v",
        "--leakage",
        "l",
        "--flows",
        tmp_path / "flows.parquet",
        "--json",
    )
    estimate = json.loads(out)
    assert (status, estimate["applied"], estimate["mean"]) == (
        1,
        False,
        pytest.approx(assets[-1].mean()),
    )
    assert "Money goes missing in the year 2 (+" in error


@pytest.mark.parametrize(
    ("count", "change", "options", "message"),
    [
        (41, lambda f: f, {"antithetic": True}, "cannot be antithetic pairs"),
        (5, lambda f: f, {}, "too few scenarios"),
        (40, lambda f: f.assign(weight=-1), {}, "row 2, weight"),
        (40, lambda f: f.assign(scenario=1), {}, "row 3, scenario"),
        (40, lambda f: f.assign(leak=np.nan), {}, "row 2, leak: The cell is empty"),
        (40, lambda f: f, {"weight": "w"}, "lacks the column w"),
        (40, lambda f: f, {"controls": {"pvfp": 0}}, "different columns"),
    ],
)
def test_bad_results_are_refused(results, count, change, options, message):
    with pytest.raises(flows.InputError, match=message):
        flows.apply_leakage(results(count, change)[0], **NAMES, **options)
