"""Evidence that rescaling does to a whole set what its targets say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.indices import excess_returns
from ownfunds.core.esg.payoffs import AT_PAR, REAL, deflated, traded
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import moves_curve, shocks_at

_SCENARIOS = 512  # the errors hold path by path, so a part of the set shows them


def rescaling_errors(scenarios: ScenarioSet, drivers: Sequence[Driver]) -> pd.DataFrame:
    """The largest errors of rescaling, with a row for each end of a driver's range.

    Drivers of curves and of index volatilities are tested. `martingale` is a relative error in a
    deflated price, and `volatility` an absolute error in an index's volatility.
    """
    old = scenarios.take(np.arange(min(scenarios.count, _SCENARIOS)))
    rows = {}
    for driver in drivers:
        if moves_curve(driver) or has_effect(
            driver, effects.RealCurveMove, effects.IndexVolatility
        ):
            for value in (driver.low, driver.high):
                new = rescale(old, shocks_at([driver], np.array([[value]])))
                rows[f"{driver.name} at {value:g}"] = {
                    "martingale": _martingale_error(old, new, driver, value),
                    "volatility": _volatility_error(old, new, driver, value),
                }
    return pd.DataFrame.from_dict(rows, orient="index")


def _martingale_error(old: ScenarioSet, new: ScenarioSet, driver: Driver, value: float) -> float:
    """Each deflated price must move just as today's price of its payment does."""
    errors = [0.0]
    steps = np.arange(len(old.times))
    economy = driver.economy or old.currency
    shocks = shocks_at([driver], np.array([[value]]))
    for key in set(traded(old)) - {Series(economy, "index", name=driver.index)}:
        ratio = deflated(new, key, steps) / deflated(old, key, steps)
        if key.economy == economy and key.kind not in AT_PAR:
            real = key.kind in REAL
            change = shocks.real_log_discount_change if real else shocks.log_discount_change
            ratio = ratio * np.exp(-change(old.times + key.term, driver.economy))
        errors.append(np.abs(ratio - 1).max())
    return float(max(errors))


def _volatility_error(old: ScenarioSet, new: ScenarioSet, driver: Driver, value: float) -> float:
    def volatility(scenarios: ScenarioSet, key: Series) -> Floats:
        returns = np.diff(excess_returns(scenarios, key), axis=0)
        return np.asarray(returns.std(axis=1) / np.sqrt(scenarios.grid.dt))

    moved = Series(driver.economy or old.currency, "index", name=driver.index)
    scales = {
        k: value / driver.base if k == moved else 1.0 for k in old.series if k.kind == "index"
    }
    gaps = [volatility(new, key) - scale * volatility(old, key) for key, scale in scales.items()]
    return float(np.max(np.abs(gaps), initial=0))
