"""Nobody gives up a lifetime income for an empty fund."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.variable_annuity.product import Product
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.flows.api.examples import example_config

import annuity_reference as reference
from books import GMAB, MAKEHAM, annuity_book, compiled_flows, generator, policy
from unserved import Steps

YEARS = np.arange(1, 31)
ALIVE = np.cumprod(1 - MAKEHAM.at(59 + YEARS))
INCOME = Product("withdrawal", "equity", 7.0, withdrawal_rate=0.05, base_lapses=(0.03,))
MODELS = pytest.mark.parametrize("project", [reference.project, compiled_flows])


def flat(rate, per_year=1):
    return generator(Curve.flat(rate, "annual"), 30, per_year).deterministic()


@MODELS
@pytest.mark.parametrize(
    ("dynamic", "per_year"), [("none", 1), ("rate-spread", 1), ("rate-spread", 12)]
)
def test_an_empty_fund_is_a_life_annuity_whatever_the_floor(project, dynamic, per_year):
    product = replace(INCOME, dynamic_lapse=dynamic, lapse_floor=0.02)
    scenario = flat(0.02, per_year)
    claims = np.sum(
        project(product, policy(fund=0), scenario, Shocks(1)).claims * scenario.deflator[1:]
    )
    assert claims == pytest.approx(5000 * ALIVE @ 1.02**-YEARS, rel=1e-9)


@given(fund=st.floats(1, 90_000), lapse=st.floats(0.01, 0.25))
def test_lapses_end_when_the_fund_does(fund, lapse):
    """At a rate of 1%, by a plain loop. The sweep of the nested run has a kernel of its own."""
    left, staying, expected = fund, 1.0, 0.0
    for year, alive in zip(YEARS, ALIVE, strict=True):
        expected += alive * staying * max(5000 - 1.01 * left, 0) / 1.01**year
        left = max(1.01 * left - 5000, 0)
        staying *= 1 - lapse if left else 1
    scenario = flat(0.01)
    book = annuity_book({"GMWB": (replace(INCOME, base_lapses=(lapse / 2,)), policy(fund=fund))})
    drivers = [Driver("lapse", "lapse-factor", 0, 3, 1)]
    doubled = shocks_at(drivers, np.array([[2.0]]))
    values = [model.value(scenario, doubled)["bel"][0] for model in book.beside_reference()]
    values.append(book.sweep(scenario, drivers, "bel")(doubled)[0, 0])
    assert values == pytest.approx([expected] * 3, rel=1e-8)


@MODELS
def test_an_income_guarantee_is_kept_to_its_term(project):
    product = replace(GMAB, guarantee="income", income_rate=0.06, death_guarantee=True)
    policies = replace(policy(fund=0), annuitants=[(10, MAKEHAM.for_life(70, 61))])
    flows = project(product, policies, flat(0.02), Shocks(1))
    assert flows.in_force[1:12, 0] == pytest.approx([*ALIVE[:9], 0, 0])


@MODELS
def test_other_guarantees_still_lapse_at_the_floor(project):
    flows = project(GMAB, policy(fund=0), flat(0.02), Shocks(1))
    assert flows.in_force[1:10, 0] == pytest.approx((ALIVE * 0.98**YEARS)[:9])


def test_the_withdrawal_claims_of_the_example():
    plain = "risk_drivers=null", "capital=null", "orsa=null", "scenarios.count=2048"
    model, scenarios = Steps(example_config("orsa"), *plain).model()
    withdrawals = replace(model, segments={"GMWB": model.segments["GMWB"]})
    claims = withdrawals.value(scenarios, Shocks(scenarios.count))["claims"]
    assert claims.mean() == pytest.approx(3.48e6, rel=0.01)  # 2.96 million if empty funds lapse
