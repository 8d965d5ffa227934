"""The liabilities' yearly cash flows and their sensitivity to rates, to set beside the assets'."""

from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.model import HasLiabilityFlows
from ownfunds.core.valuation.valuer import Valuer

_SCENARIOS = 1024
_SHIFT = 0.001


def yearly_flows(model: HasLiabilityFlows, scenarios: ScenarioSet, curve: Curve) -> Floats:
    """The net outgo [year]: the certain amounts whose value on the `curve` is the BEL."""
    some = scenarios.at_most(_SCENARIOS)
    values = model.liability_flows(some) @ some.sample.weights
    steps = np.arange(len(values))
    amounts = values / curve.discount((steps + 1) * scenarios.grid.dt)
    return np.bincount(steps // scenarios.grid.steps_per_year, amounts).astype(float)


def rate_risk(valuer: Valuer, scenarios: ScenarioSet) -> float:
    """The fall in the BEL for each unit of a rise in all domestic zero rates."""
    rates = Driver("rates", "curve-shift", -_SHIFT, _SHIFT, 0.0)
    shifted = replace(valuer, stress=Stress([rates], valuer.stress.series)).without_alternatives()
    down, up = shifted.on_all(scenarios.at_most(_SCENARIOS), np.array([[-_SHIFT], [_SHIFT]]))["bel"]
    return float((down - up) / (2 * _SHIFT))
