"""The EU's amendment of 2027 does not apply to a run under the Swiss Solvency Test."""

from pathlib import Path

import numpy as np
import pytest

from ownfunds import flows
from ownfunds.configs.capital import Capital
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.balance_sheet import MarginSettings
from ownfunds.tasks.formats.config_file import load_config

FUND = example_config("group-life")
SWISS = ["capital.measure=es", "capital.level=0.99"]
MARCH = "valuation_date=2027-03-31"
EXTRAPOLATION = "economies.CHF.curve.extrapolation"


@pytest.mark.parametrize(
    ("overrides", "years", "expected"),
    [
        ([*SWISS, MARCH], 0, (0.06, 1)),
        (SWISS, 3, (0.06, 1)),  # a planning year after the amendment
        ([*SWISS, MARCH, "capital.risk_margin.rule=2027"], 0, (0.0475, 0.96)),
        ([*SWISS, MARCH, "capital.risk_margin.cost_of_capital=0.05"], 0, (0.05, 1)),
        ([MARCH], 0, (0.0475, 0.96)),  # Solvency II in francs, as in Liechtenstein
    ],
)
def test_the_cost_of_capital(overrides, years, expected):
    margin = MarginSettings.of(load_config(FUND, overrides).config, years)
    assert (margin.rate, margin.taper) == expected


def test_curves_keep_smith_wilson_unless_the_method_is_given():
    def method(*overrides):
        config = load_config(FUND, [MARCH, f"{EXTRAPOLATION}={{ufr: 0.023}}", *overrides]).config
        return config.economies["CHF"].curve.extrapolation.on(config.valuation_date).method

    weights = f"{EXTRAPOLATION}.weights={{10: 1}}"
    assert method(*SWISS) == method(*SWISS, weights) == "smith-wilson"
    assert method(weights) == "smoothing-point"
    assert method(*SWISS, weights, f"{EXTRAPOLATION}.method=smoothing-point") == "smoothing-point"


def test_a_run_and_its_revaluation(tmp_path, monkeypatch):
    overrides = [
        *SWISS,
        MARCH,
        "economies.CHF.curve={flat_rate: 0.01, compounding: annual}",
        "book.alternatives={}",
        "book.horizon_tolerance=1",
        "scenarios.count=2048",
        "scenarios.years=10",
        "risk_drivers={lapse: {kind: lapse-factor, range: [0.2, 1.8], real_world: "
        "{quantile: 0.995, value: 1.5}}}",
        "proxy={outer: 256, inner: 4}",
        "validation={scenarios: 8192, combined: 1, capital_points: 1}",
        "capital.correlations=[]",
        "capital.draws=4096",
        "capital.risk_margin.run_off=[3, 2, 1]",
    ]
    run = flows.run(FUND, overrides=overrides, workspace=tmp_path)
    expected = 0.06 * run["results"]["scr"] * np.array([3, 2, 1]) / 3 @ 1.01 ** -np.arange(1, 4)
    assert run["results"]["risk_margin"] == pytest.approx(expected)
    assert "does not apply to the Swiss Solvency Test" in Path(run["report"]).read_text()

    def revalued():
        answer = flows.revalue("latest", moves={}, workspace=tmp_path)
        return answer["results"]["risk_margin"], "another rule" in " ".join(answer["warnings"])

    assert revalued() == (pytest.approx(expected), False)
    with monkeypatch.context() as first_release:
        first_release.setattr(Capital, "is_swiss", False)
        flows.run(FUND, overrides=overrides, workspace=tmp_path, until="scr")
    assert revalued() == (pytest.approx(expected), True)
