"""The volatility adjustment of 2027, and curve moves that are extrapolated anew."""

from copy import deepcopy
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.configs.market_data import CurveSource, Extrapolation
from ownfunds.core.capital.risk_margin import RULES
from ownfunds.core.curves import volatility_adjustment
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.artefacts.curves import CurveRule

TERMS = np.array([15.0, 20, 25, 30, 40, 50])
RATES = np.array([3.043, 3.133, 3.150, 3.1431, 3.106, 3.031]) / 100
NEW = {"ufr": 0.033, "weights": {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}}
OLD = {"method": "smith-wilson", "ufr": 0.033, "alpha": 0.1}
AMENDED = date(2027, 3, 31)
YEARS = np.arange(1.0, 151)


def built(terms, rates, compounding="annual", **keys):
    rule = CurveRule.of(CurveSource(file="x", extrapolation=keys), AMENDED)
    return rule.build(pd.DataFrame({"term": terms, "rate": rates, "compounding": compounding}))


@pytest.mark.parametrize(("adjustment", "spot"), [(None, 0.0323528), (0.0034, 0.0336947)])
def test_the_published_vector(adjustment, spot):
    curve = built(TERMS, RATES, **NEW, volatility_adjustment=adjustment).curve
    assert curve.annual_spot(60.0) == pytest.approx(spot, abs=5e-8)


def test_the_last_liquid_forward_takes_only_the_first_weight_of_the_adjustment():
    plain, adjusted = (built(TERMS, RATES, **NEW, volatility_adjustment=v) for v in (0, 0.0034))
    rise = adjusted.figures["last_liquid_forward"] - plain.figures["last_liquid_forward"]
    assert rise == pytest.approx(0.04120093 - 0.04008083, abs=1e-8)  # as in EIOPA's example


@pytest.mark.parametrize(
    ("keys", "basis_points"),
    [
        ({"risk_corrected_spread": 0.004, "sensitivity_ratio": 1}, 34),
        ({"risk_corrected_spread": 0.004, "sensitivity_ratio": 0.6}, 20),
        # 0.85 x 0.8 x (40 + (150 - 52) x 0.5), as 150 x 0.5 lies half way from 60 to 90.
        (
            {
                "risk_corrected_spread": 0.004,
                "sensitivity_ratio": 0.8,
                "country_spread": 0.015,
                "country_debt_share": 0.5,
            },
            61,
        ),
        ({"method": "smith-wilson", "risk_corrected_spread": 0.004, "country_spread": 0.0085}, 26),
        ({"method": "smith-wilson", "risk_corrected_spread": 0.004, "country_spread": 0.014}, 65),
    ],
)
def test_the_adjustment_from_its_spreads(keys, basis_points):
    assert Extrapolation(**NEW, **keys).on(AMENDED).volatility_adjustment == basis_points / 1e4


def test_the_sensitivity_ratio_has_its_limits():
    falls = [(3, 4), (5, 4), (-1, 4), (3, 0), (3, -1)]
    assert [volatility_adjustment.sensitivity_ratio(*f) for f in falls] == [0.75, 1, 0, 1, 1]


@pytest.mark.parametrize(("terms", "keys"), [(TERMS, NEW), (YEARS[:20], OLD)])
@given(level=st.floats(-0.02, 0.02), slope=st.floats(-0.0003, 0.0003))
def test_a_stopped_move_gives_the_curve_that_the_moved_quotes_give(terms, keys, level, slope):
    rates = 0.02 + 0.0005 * np.minimum(terms, 20)
    base = built(terms, rates, "continuous", **keys)
    moved = built(terms, rates + level + slope * terms, "continuous", **keys).curve
    rule = base.continuation
    drivers = [
        Driver("level", "curve-shift", -1, 1, 0, continuation=rule),
        Driver(
            "slope", "curve-component", -1, 1, 0, terms=(0, 150), moves=(0, 150), continuation=rule
        ),
    ]
    later = YEARS[19:]
    change = shocks_at(drivers, np.array([[level, slope]])).log_discount_change(later)[:, 0]
    assert change == pytest.approx(
        moved.log_discount(later) - base.curve.log_discount(later), abs=1e-8
    )


def test_a_response_of_the_adjustment_gives_the_curve_with_that_adjustment():
    base, adjusted = (built(TERMS, RATES, **NEW, volatility_adjustment=v) for v in (0, 0.005))
    driver = Driver(
        "spread", "credit-spread", -1, 1, 0, va_response=0.5, continuation=base.continuation
    )
    change = shocks_at([driver], np.array([[2 * np.log(1.005)]])).log_discount_change(YEARS)[:, 0]
    assert change == pytest.approx(
        adjusted.curve.log_discount(YEARS) - base.curve.log_discount(YEARS)
    )


def test_the_shocked_vectors():
    """The quotes take the standard formula's rate stresses of 2027."""
    up = RATES * [1.28, 1.25, 1.22, 1.2, 1.21, 1.21] + np.array([98, 88, 78, 69, 73, 73]) / 1e4
    down = RATES * [0.55, 0.5, 0.48, 0.47, 0.43, 0.35] - np.array([57, 50, 47, 41, 30, 18]) / 1e4
    plain, adjusted = (
        built(TERMS, up, **NEW | {"ufr": 0.0345}, volatility_adjustment=v) for v in (0, 0.0034)
    )
    fallen = built(TERMS, down, **NEW | {"ufr": 0.0315})
    forwards = [curve.figures["last_liquid_forward"] for curve in (plain, adjusted, fallen)]
    assert forwards == pytest.approx([0.04008083, 0.04120093, 0.0099936], abs=5e-9)
    assert plain.curve.annual_spot(21.0) == pytest.approx(0.04761, abs=5e-6)
    assert fallen.curve.annual_spot(60.0) == pytest.approx(0.0212899, abs=5e-8)


@pytest.mark.parametrize("alpha", [0.05, 0.073632, 0.13])
def test_a_workers_copy_of_a_stopped_move_gives_the_same_bits(alpha):
    rule = built(YEARS[:20], 0.02 + 0.0005 * YEARS[:20], **OLD | {"alpha": alpha}).continuation
    driver = Driver("level", "curve-shift", -1, 1, 0, continuation=rule)
    points = np.array([[-0.01], [0.003]])
    here = shocks_at([driver], points).log_discount_change(YEARS)
    there = shocks_at([deepcopy(driver)], points[:1]).log_discount_change(YEARS)
    assert (there == here[:, :1]).all()


@pytest.mark.parametrize(
    ("scrs", "margins"),
    [([100, 80, 50, 20], (14.43154, 11.00225)), ([100] * 30, (134.37873, 70.16948))],
)
def test_the_risk_margins_vectors_under_both_rules(scrs, margins):
    discounts = 1.02 ** -YEARS[: len(scrs)]
    ours = [100 * RULES[rule].factor(np.array(scrs, float), discounts) for rule in ("2016", "2027")]
    assert ours == pytest.approx(margins, abs=5e-6)
