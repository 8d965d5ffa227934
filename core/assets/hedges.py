"""What puts pay along scenarios, which tail-expectation capital sets against the losses."""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.options import Option
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import Shocks


def put_payouts(options: Sequence[Option], scenarios: ScenarioSet, shocks: Shocks) -> Floats:
    """[step, path], not deflated: the payouts of the domestic puts that expire in the scenarios.

    One that expires within a step is paid on the index at the step's end.
    """
    paid = np.zeros_like(scenarios.deflator)
    for put in options:
        step = np.searchsorted(scenarios.times, put.term - 1e-6)
        if put.kind == "put" and put.currency == scenarios.currency and step < len(paid):
            level = scenarios.index(put.index)[step] * shocks.index_factor(put.index)
            price = level * np.exp(-put.dividend_yield * put.term)
            paid[max(step, 1)] += put.amount * np.maximum(put.strike - price, 0)
    return paid[1:]
