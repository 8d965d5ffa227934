"""How driver values turn base scenarios into what a model sees."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks, shocks_at


@dataclass(frozen=True)
class Stress:
    """The drivers strike at once, on the valuation date. Subclasses let time pass first."""

    drivers: Sequence[Driver] = ()
    series: Collection[Series] | None = None  # that the model reads, if not all

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        """A path for each row of `points` [path, driver], from the scenario that is `picked`."""
        shocks = shocks_at(self.drivers, points)
        firsts = np.flatnonzero(np.r_[True, (points[1:] != points[:-1]).any(axis=1)])
        runs = shocks_at(self.drivers, points[firsts]), np.diff(firsts, append=len(points))
        return rescale(self.picked(scenarios, picked), shocks, runs), shocks

    def picked(self, scenarios: ScenarioSet, picked: Ints) -> ScenarioSet:
        """Those scenarios [path], with only the series that the model reads."""
        return scenarios.only(self.series or scenarios.series).take(picked)
