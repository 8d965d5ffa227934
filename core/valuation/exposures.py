"""What a book loses under plain stresses of its risks, whether or not the run has their drivers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.exposures import RISKS, Exposures
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.estimator import book_size
from ownfunds.core.valuation.leakage import ROUNDING
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import PART, target_values

_SCENARIOS = 256  # enough to tell a large risk from a small one


def measured_exposures(valuer: Valuer, scenarios: ScenarioSet, risks: Sequence[str]) -> Exposures:
    """Value the book at once under each named risk's two stresses, and keep the worse loss."""
    some = scenarios.at_most(_SCENARIOS)
    exposures = {}
    for risk in risks:
        driver = RISKS[risk].driver
        stressed = replace(valuer, stress=Stress([driver], valuer.stress.series))
        points = np.array([[driver.base], [driver.low], [driver.high]])
        values = stressed.without_alternatives().on_all(some, points)
        costs = {name.removeprefix(PART): v for name, v in values.items() if name.startswith(PART)}
        costs = costs or {"": -target_values(values, "own_funds")}
        rounding = ROUNDING * book_size(values)[0]
        losses = {product: float(cost.max() - cost[0]) for product, cost in costs.items()}
        exposures[risk] = {product: loss for product, loss in losses.items() if loss > rounding}
    return exposures
