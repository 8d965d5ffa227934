"""The gains of simple trading strategies, whose mean is zero: controls for the proxy's fit."""

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.values import CONTROL, Values

_PERIODS = {"early": (0, 3), "middle": (3, 10), "late": (10, 150)}  # years


def trading_gains(growths: Values, amounts: Values, scenarios: ScenarioSet) -> Values:
    """Return the deflated gains [path] of holding each asset against cash, as named controls.

    `growths` [step, path] are one plus each asset's return. `amounts` [time, path] are the sums
    invested, known at each step's start. There is a control for each asset, amount and period.
    Where the amounts are the funds, these gains are the increments that leakage sums.
    """
    deflator = scenarios.deflator
    per_year = scenarios.grid.steps_per_year
    gains = {}
    for asset, growth in growths.items():
        excess = np.zeros_like(deflator)  # at each step's end, like a deflator
        np.subtract(growth * deflator[1:], deflator[:-1], out=excess[1:])
        for amount, invested in amounts.items():
            for period, years in _PERIODS.items():
                start, end = (min(year * per_year, len(growth)) for year in years)
                gain = present_value(invested[start:end], excess[start : end + 1])
                gains[f"{CONTROL}{asset}.{amount}.{period}"] = gain
    return gains
