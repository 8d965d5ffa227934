"""Evidence that rescaling does to a whole set what its targets say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.drivers import CURVE_KINDS, Driver, shocks_at
from ownfunds.core.rebase.rescale import rescale

_SCENARIOS = 512  # the errors hold path by path, so a part of the set shows them


def rescaling_errors(scenarios: ScenarioSet, drivers: Sequence[Driver]) -> pd.DataFrame:
    """The largest relative errors at each end of each market driver's range."""
    old, rows = scenarios.take(np.arange(min(scenarios.count, _SCENARIOS))), {}
    for driver in drivers:
        if driver.kind in (*CURVE_KINDS, "index-volatility"):
            for value in (driver.low, driver.high):
                new = rescale(old, shocks_at([driver], np.array([[value]])))
                rows[f"{driver.name} at {value:g}"] = {
                    "martingale": _martingale_error(old, new, driver, value),
                    "volatility": _volatility_error(old, new, driver, value),
                }
    return pd.DataFrame.from_dict(rows, orient="index")


def _martingale_error(old: ScenarioSet, new: ScenarioSet, driver: Driver, value: float) -> float:
    """Each deflated price must move just as today's price of its payment does."""
    errors = []
    for term in (0.0, *old.bonds):
        maturities = old.grid.times + term
        move = np.interp(maturities, driver.terms, driver.moves) * (driver.kind in CURVE_KINDS)
        ratio = new.deflator * new.bond(term) / (old.deflator * old.bond(term))
        errors.append(ratio * np.exp(value * move * maturities)[:, None] - 1)
    for name in old.indices.keys() - {driver.index}:
        errors.append(new.deflator * new.indices[name] / (old.deflator * old.indices[name]) - 1)
    return float(np.max(np.abs(errors)))


def _volatility_error(old: ScenarioSet, new: ScenarioSet, driver: Driver, value: float) -> float:
    def volatility(scenarios: ScenarioSet, name: str) -> Floats:
        returns = np.diff(np.log(scenarios.deflator * scenarios.indices[name]), axis=0)
        return np.asarray(returns.std(axis=1) / np.sqrt(scenarios.grid.dt))

    scales = {name: value / driver.base if name == driver.index else 1.0 for name in old.indices}
    gaps = [volatility(new, name) - scale * volatility(old, name) for name, scale in scales.items()]
    return float(np.max(np.abs(gaps)))
