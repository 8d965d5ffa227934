"""The risk margin, as the cost of holding capital for the risks that cannot be hedged."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.valuation.model import Model, RunsOff

DISCOUNTED_YEARS = 301.0  # enough for any run-off, and for risk margins at later dates too


@dataclass(frozen=True)
class CostOfCapital:
    """The cost-of-capital method, at a decimal `rate` a year.

    The capital of year t is weighted by `taper` to the power t, but by no less than `floor`.
    """

    rate: float
    taper: float = 1.0  # each later year's capital counts this much less
    floor: float = 0.5

    def weights(self, years: int) -> Floats:
        """The cost [year from 0] of each year's capital of 1, at that year's end."""
        return self.rate * self._tapers(years)

    def factor(self, run_off: Floats, discounts: Floats) -> Floats:
        """The risk margin [...] for an SCR of 1 today that runs off like `run_off` [year].

        Years count from 0. `discounts` [year, ...] are the discount factors to each year's end.
        """
        if not run_off[0] and run_off.any():
            raise InputError(
                "capital.risk_margin.run_off: Capital cannot grow again from nothing. Give a "
                "positive number for each year until the last."
            )
        tapers = self._tapers(len(run_off))
        return np.asarray(self.rate * (tapers * run_off / (run_off[0] or 1.0)) @ discounts)

    def _tapers(self, years: int) -> Floats:
        return np.asarray(np.maximum(self.taper ** np.arange(years), self.floor))


# As in the Delegated Regulation of 2015, and as amended from 30 January 2027.
RULES = {"2016": CostOfCapital(0.06), "2027": CostOfCapital(0.0475, taper=0.96)}


def run_off_by_year(model: Model, scenarios: ScenarioSet, discounts: Floats) -> Floats:
    """The expected size [year] of the book at each year's start, which its capital follows.

    The model's deflated measure is averaged over at most 1,024 scenarios, and divided by
    `discounts` [year], which start at time 0. The result is empty if the model has no such measure.
    """
    if not isinstance(model, RunsOff):
        return np.zeros(0)
    some = scenarios.at_most(1024)
    means = model.run_off(some)[: -1 : scenarios.grid.steps_per_year] @ some.sample.weights
    return np.asarray(means / discounts[: len(means)])
