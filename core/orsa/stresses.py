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
    """The market moves until `years`. Values are today's, and include the flows on the way."""

    world: RealWorldPaths
    years: float

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        base, shocks = (
            self.picked(scenarios, picked),
            _left_to_the_model(shocks_at(self.drivers, points)),
        )
        joined, prices = self.world.history(base, points[None], self.years).continued(
            base, self.world, shocks
        )
        return joined.at_steps(slice(len(base.times))), replace(shocks, horizon=prices)


@dataclass(frozen=True, kw_only=True)
class AfterYears(Stress):
    """A point holds an instant stress, and then each year's moves that came before it."""

    world: RealWorldPaths

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        base, (stress, *moves) = (
            self.picked(scenarios, picked),
            np.hsplit(points, points.shape[1] // len(self.drivers)),
        )
        return joined_at(
            self.world.history(base, np.array(moves), 1.0),
            base,
            self.world,
            shocks_at(self.drivers, stress),
        )


def joined_at(
    history: OuterPaths, base: ScenarioSet, world: RealWorldPaths, stress: Shocks
) -> tuple[ScenarioSet, Shocks]:
    joined, prices = history.continued(base, world, stress)
    return joined, replace(_left_to_the_model(stress), start=prices.time, horizon=prices)


def _left_to_the_model(shocks: Shocks) -> Shocks:
    """The others are in the scenarios, and the model must not apply them again."""
    # A bond fund's return follows from the curve.
    return shocks.without(*effects.IN_OUTER_PATHS, effects.BondFundLevel)
