"""Move scenarios to another curve and other index volatilities, path by path."""

from dataclasses import replace

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.drivers import CURVE_KINDS, Shocks


def rescale(scenarios: ScenarioSet, shocks: Shocks) -> ScenarioSet:
    """`shocks` has one path for each scenario, or one for them all."""
    return _to_curve(_to_volatilities(scenarios, shocks), shocks)


def _to_volatilities(scenarios: ScenarioSet, shocks: Shocks) -> ScenarioSet:
    """Scale each index's log excess return and restore its drift."""
    times, indices = scenarios.grid.times[:, None], dict(scenarios.indices)
    for driver, new in shocks.of("index-volatility"):
        name, old = driver.index, driver.base
        brownian = (np.log(indices[name] * scenarios.deflator) + old**2 / 2 * times) / old
        indices[name] = np.exp(new * brownian - new**2 / 2 * times) / scenarios.deflator
    return replace(scenarios, indices=indices)


def _to_curve(scenarios: ScenarioSet, shocks: Shocks) -> ScenarioSet:
    """Deterministic factors that leave every martingale ratio as it was."""
    if not shocks.of(*CURVE_KINDS):
        return scenarios
    times = scenarios.grid.times
    change = shocks.log_discount_change(times)
    ratio = np.exp(change)
    bonds = {
        term: prices * np.exp(shocks.log_discount_change(times + term) - change)
        for term, prices in scenarios.bonds.items()
    }
    indices = {name: levels / ratio for name, levels in scenarios.indices.items()}
    return replace(scenarios, deflator=scenarios.deflator * ratio, bonds=bonds, indices=indices)
