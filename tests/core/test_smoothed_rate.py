"""The fund's smoothed rate is an average of the past, so no move in rates reaches it whole."""

from dataclasses import replace

import numpy as np
import pytest

from ownfunds import flows
from ownfunds.core.liabilities.participating import fast, reference
from ownfunds.core.liabilities.participating.book import Market
from ownfunds.core.orsa.business_plan import BusinessPlan
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import AfterYears, OverHorizon
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.stress import Stress
from ownfunds.flows.api.examples import example_config

from books import valuer_of
from unserved import Steps

FUND = example_config("group-life"), "risk_drivers=null", "capital=null", "book.alternatives={}"
RATES = [Driver("rates", "curve-shift", -0.02, 0.02, 0)]
TODAY, FALLEN = 0.04, 1.04 * np.exp(-0.01) - 1  # annual rates, before and after -100 bp
FIRST = np.array([0])


@pytest.fixture(scope="module")
def saver(tmp_path_factory):
    """Made up: savings of 1,000 that earn the smoothed rate and nothing else, on a flat curve."""
    members = tmp_path_factory.mktemp("fund") / "members.csv"
    members.write_text("id,segment,sex,age,count,savings,premium,annuity\n1,all,F,25,1,1000,0,\n")

    def steps(*more):
        return Steps(
            *FUND,
            f"book.policies={members}",
            "book.segments={all: {guarantee_share: 1, conversion_rate: 0.05}}",
            "book.mortality={makeham: {a: 0, b: 1.0e-14, c: 1.1}}",
            "book.management.bonus_cap=0",
            f"economies.CHF.curve={{flat_rate: {TODAY}, compounding: annual}}",
            "scenarios.count=64",
            "scenarios.years=6",
            *more,
        )

    return steps


def credited(model, paths, shocks):
    savings = model.accounts(paths, shocks)["liabilities"][:4, 0]
    return savings[1:] / savings[:-1] - 1


@pytest.mark.parametrize("projection", [reference, fast], ids=["reference", "kernel"])
@pytest.mark.parametrize("start", [None, 0.0, 0.055])
def test_a_shock_comes_in_by_a_fifth_a_year(saver, projection, start):
    steps = saver() if start is None else saver(f"book.smoothed_rate={start}")
    model = replace(steps.model()[0], project=projection.project)
    shocked = Stress(RATES)(steps.generator().deterministic(), np.array([[-0.01]]), FIRST)
    gap = (TODAY if start is None else start) - FALLEN
    assert credited(model, *shocked) == pytest.approx(FALLEN + gap * 0.8 ** np.arange(3))


def test_over_a_horizon_it_starts_from_today(saver):
    steps = saver()
    world = RealWorldPaths.of(steps.generator(), RATES, {})
    stress = OverHorizon(RATES, world=world, years=1.0)
    moved = stress(steps.generator().deterministic(), np.array([[-0.01]]), FIRST)
    expected = FALLEN + (TODAY - FALLEN) * 0.8 ** np.arange(3)
    assert credited(steps.model()[0], *moved) == pytest.approx(expected)


@pytest.mark.parametrize("start", [None, 0.055])
def test_new_business_gets_the_smoothed_rate_of_its_path(saver, start):
    steps = saver() if start is None else saver(f"book.smoothed_rate={start}")
    model, world = steps.model()[0], RealWorldPaths.of(steps.generator(), RATES, {})
    # Rates fall in the first of two years, and a further stress strikes at the end of the second.
    paths, shocks = AfterYears(RATES, world=world)(
        steps.generator().deterministic(), np.array([[0.02, -0.01, 0.0]]), FIRST
    )
    _, (_, written, later, _) = BusinessPlan(model, 6, {2: model}).parts(paths, 2)
    (opening,) = Market.of(written.fund, later, shocks).opening_smoothed
    assert opening == pytest.approx(FALLEN + ((start or TODAY) - FALLEN) * 0.8**2)


def test_a_rate_in_percent_is_refused(saver):
    with pytest.raises(flows.InputError, match=r"smoothed_rate.*For 1.5%, write 0.015"):
        saver("book.smoothed_rate=1.5")


def test_the_loss_of_the_example_when_rates_fall(tmp_path):
    """The figures are those of its fund on risk-free bonds, and without the row of capital."""
    rows = FUND[0].with_name("assets.csv").read_text().splitlines()
    (tmp_path / "assets.csv").write_text("\n".join(rows[:-1]))
    risk_free = f"book.assets={{file: {tmp_path / 'assets.csv'}, columns: {{price: ignore}}}}"
    model, scenarios = Steps(*FUND, "scenarios.count=1024", risk_free).model()
    base, fallen = valuer_of(model, RATES).on_all(scenarios, np.array([[0], [-0.01]]))["own_funds"]
    assert base - fallen == pytest.approx(403e6, rel=0.01)  # 513 million without the smoothing
