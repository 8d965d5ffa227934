"""The gates on mean leakage, on a made-up model that leaks only where the scenarios are random."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ownfunds import flows
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.estimator import Estimator
from ownfunds.core.valuation.mean_leakage import MeanLeakage
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.values import REPLICATIONS

from own_models import python_book
from unserved import Steps

# Assets of 1,000 and own funds of 100, so that a leak of 1 is material.
LEAKING = """\
import numpy as np


class Put:
    def __init__(self, tables, parameters):
        self.leak = parameters["leak"]

    def value(self, scenarios, shocks):
        left = 1000 * scenarios.index("equity")[2] * scenarios.deflator[2]
        left = left - self.leak * (np.abs(left - 1000) > 1e-6)
        return {"assets": np.full_like(left, 1000), "bel": 0.9 * left, "leakage": 1000 - left}
"""


def outcome(leak, *overrides):
    Path("model.py").write_text(LEAKING)
    plain = "risk_drivers=null", "capital=null", "scenarios.count=4096"
    steps = Steps(
        "own.yaml", python_book(parameters={"leak": leak}), *plain, *overrides, gates=True
    )
    record = steps.until("leakage")["leakage"]
    failed = {check["name"]: check["severity"] for check in record["checks"] if not check["passed"]}
    return failed, record["figures"]


def test_a_leak_within_the_classical_interval_is_caught(own_files):
    failed, figures = outcome(0, "scenarios.replications=8")
    assert (failed, figures["applied"]) == ({}, True)
    assert figures["classical"]["leakage_error"] > 0.5
    failed, figures = outcome(0.5, "scenarios.replications=8")
    assert (failed, figures["applied"]) == ({"leakage.mean": "critical"}, False)


def test_two_replications_are_enough_to_show_a_material_leak(own_files):
    assert outcome(0)[0] == {}
    failed, figures = outcome(2.5)
    assert (failed, figures["applied"]) == ({"leakage.material": "critical"}, False)


def test_material_leakage_that_may_be_sampling_error_warns(own_files):
    noisy = "scenarios={count: 4096, years: 2, generator: mt}"
    leak = 5 - outcome(0, noisy)[1]["classical"]["leakage_mean"]
    failed, figures = outcome(leak, noisy)
    assert (failed, figures["applied"]) == ({"leakage.material": "warning"}, True)


def test_a_negligible_leak_passes_however_alike_the_replications_are():
    base = {"bel": np.full(4, 900.0), "assets": np.full(4, 1000.0)}
    base["leakage"] = 0.05 + np.array([-9.0, 9, -3, 3])
    replications = {"leakage": 0.05 + 1e-6 * np.arange(8)}
    test = MeanLeakage.of(Estimator(base, Sample.equal(4), replications, 1000, False), 0.001)
    assert (test.limit, test.materiality) == pytest.approx((0.1, 1))
    assert test.is_significant and not test.leaks


def test_the_funds_limit_is_that_of_its_replications():
    plain = "risk_drivers=null", "capital=null", "book.alternatives={}", "scenarios.count=1024"
    steps = Steps(example_config("group-life"), *plain, gates=True)
    assert steps.failed_gates("leakage") == []
    figures = steps.until("leakage")["leakage"]["figures"]
    spread = steps.context("leakage").table(REPLICATIONS)["leakage"].std()
    assert figures["limit"] == pytest.approx(stats.t(7).isf(0.001 / 4) * spread)
    assert figures["limit"] < figures["classical"]["leakage_error"] / 4
    results = steps.results("leakage")
    assert figures["materiality"] == pytest.approx(
        0.01 * (results["assets"] - results["bel"]), rel=0.01
    )


@pytest.mark.parametrize(("leak", "warnings"), [(0.9, 0), (1.1, 1)])
def test_the_command_warns_of_material_leakage(tmp_path, leak, warnings):
    noise = 30 * np.tile([-1, 1], 50)
    pd.DataFrame({"pvfp": 100 + noise / 3, "leak": leak + noise}).to_csv(
        tmp_path / "results.csv", index_label="scenario"
    )
    page = tmp_path / "page.html" if warnings else None
    answer = flows.apply_leakage(
        tmp_path / "results.csv", value="pvfp", leakage="leak", report=page
    )
    assert (answer["applied"], len(answer["warnings"])) == (True, warnings)
    assert not page or "more than 1 is material" in page.read_text()
