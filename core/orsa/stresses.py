"""Driver values as moves over time, in place of instant shocks."""

from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.outer_paths import OuterPaths, RealWorldPaths
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.risk.stress import Stress


@dataclass(frozen=True, kw_only=True)
class OverHorizon(Stress):
    """A stress that unfolds evenly over so many `years`, instead of striking at once.

    Values under it are discounted to today, and include the cash flows on the way.
    """

    world: RealWorldPaths
    years: float

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        """Return a path for each row of `points` [path, driver], and the shocks left to the model.

        Each follows its moves to the horizon, and then goes on as the scenario that is `picked`.
        """
        base = self.picked(scenarios, picked)
        shocks = _left_to_the_model(shocks_at(self.drivers, points))
        history = self.world.history(base, points[None], self.years)
        joined, prices = history.continued(base, self.world, shocks)
        return joined.at_steps(slice(len(base.times))), replace(shocks, horizon=prices)


@dataclass(frozen=True, kw_only=True)
class AfterYears(Stress):
    """An instant stress that strikes after some years of real-world moves."""

    world: RealWorldPaths

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        """Return a path for each row of `points`, and the shocks left to the model.

        A row holds the instant stress [driver], and then each earlier year's moves [driver], as
        `Year.points` lays them out. The path then goes on as the scenario that is `picked`.
        """
        base = self.picked(scenarios, picked)
        stress, *moves = np.hsplit(points, points.shape[1] // len(self.drivers))
        history = self.world.history(base, np.array(moves), 1.0)
        return joined_at(history, base, self.world, shocks_at(self.drivers, stress))


def joined_at(
    history: OuterPaths, base: ScenarioSet, world: RealWorldPaths, stress: Shocks
) -> tuple[ScenarioSet, Shocks]:
    """Continue each outer path as a `base` scenario, with the `stress` striking at the join.

    Return the joined paths, and the shocks that the model must still apply from that time on.
    """
    joined, prices = history.continued(base, world, stress)
    return joined, replace(_left_to_the_model(stress), start=prices.time, horizon=prices)


def _left_to_the_model(shocks: Shocks) -> Shocks:
    """Drop the shocks that are in the scenarios already, so that none is applied twice."""
    # A bond fund's return follows from the curve.
    return shocks.without(*effects.IN_OUTER_PATHS, effects.BondFundLevel)
