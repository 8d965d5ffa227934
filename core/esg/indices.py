"""An index's returns over cash, and the scaling of its paths."""

from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series


def excess_returns(scenarios: ScenarioSet, key: Series) -> Floats:
    """The cumulative log return [time, scenario] of an index over its economy's cash account."""
    ratio = scenarios.series[key] / scenarios.of(key.economy).cash
    return np.asarray(np.log(ratio / ratio[0]))


def moved_index(scenarios: ScenarioSet, key: Series, logs: Floats) -> ScenarioSet:
    """The set with an index, and any price index of it, times exp(`logs` [time, scenario])."""
    factor = np.exp(logs)
    keys = {key, key._replace(kind="price_index")} & scenarios.series.keys()
    moved = {name: scenarios.series[name] * factor for name in keys}
    return replace(scenarios, series={**scenarios.series, **moved})


def forward_variances(times: Floats, expiries: Floats, volatilities: Floats) -> Floats:
    """The variance [step] of the log return between `times`, from annual implied `volatilities`.

    Total variance is linear between the `expiries` (years), and grows at the last quote after them.
    """
    totals = np.interp(times, np.append(0, expiries), np.append(0, volatilities**2 * expiries))
    return np.diff(totals + volatilities[-1] ** 2 * np.maximum(times - expiries[-1], 0))
