"""The two reference configurations, against figures from a separate implementation."""

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.curves.curve import Curve

from books import DRIVERS, GMAB, GMWB, PAPER_POINTS, annuity_book, generator, policy, valuer_of
from support import CASE_STUDY, STEPS, flow_run, manifest_of


@pytest.mark.slow
def test_the_case_study(project):
    run = flows.run(CASE_STUDY)
    results, steps = run["results"], manifest_of(run)["steps"]
    assert results["bel"] == pytest.approx(-13_559, rel=0.005)
    assert abs(results["bel"] + 13_559) < 4 * results["bel_std_error"]
    assert steps["project"]["figures"]["means"]["bel.GMAB"] == pytest.approx(-7062, rel=0.005)
    assert results["scr"] == pytest.approx(19_834, rel=0.03)
    assert steps["scr"]["figures"]["level"] == 0.995

    pd.DataFrame(PAPER_POINTS, columns=[driver.name for driver in DRIVERS]).to_csv(
        "points.csv", index=False
    )
    book = annuity_book({"GMAB": (GMAB, policy(50, 0.35)), "GMWB": (GMWB, policy())})
    scenarios = generator(Curve.flat(0.0325, "continuous")).simulate(16384, "accurate")
    actual = valuer_of(book, DRIVERS).on_all(scenarios, PAPER_POINTS)["bel"]
    assert (
        np.mean(np.abs(flows.predict("latest", "points.csv")["values"] - actual)) < 0.019 * 13_559
    )

    swiss = flows.run(
        CASE_STUDY,
        overrides=["capital.measure=es", "capital.level=0.99"],
        until="scr",
    )
    assert swiss["results"]["scr"] == pytest.approx(20_707, rel=0.03)


@pytest.mark.slow
def test_the_quarter_end_on_real_market_files(reference_data, project, tracked):
    run = flows.run(reference_data.parent / "examples/quarter-end/config.yaml")
    shifted, warning = (check for check in run["checks"] if not check["passed"])
    assert shifted["name"] == "rebase.beyond_liquid"
    assert warning["name"] == "scr.margin_risks" and "mortality risk" in warning["failures"][0]
    assert flow_run(tracked, run["run"]) == ("Completed", dict.fromkeys(STEPS, "Completed"))
    capital = run["figures"]["scr"]
    assert (
        max(capital["standalone"].values()) < capital["scr"] < sum(capital["standalone"].values())
    )
