"""Driver values as moves over time, in place of instant shocks."""

from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.horizon.history import History, RealWorldPaths
from ownfunds.core.models.valuation import Stress
from ownfunds.core.rebase.drivers import CARRIED, Shocks, shocks_at


@dataclass(frozen=True, kw_only=True)
class OverHorizon(Stress):
    """The market moves until `years`. Values are today's, and include the flows on the way."""

    world: RealWorldPaths
    years: float

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        base, shocks = self.picked(scenarios, picked), _not_carried(shocks_at(self.drivers, points))
        joined, outlook = self.world.history(base, points[None], self.years).continued(
            base, self.world, shocks
        )
        return joined.at_steps(slice(len(base.times))), replace(shocks, outlook=outlook)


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
    history: History, base: ScenarioSet, world: RealWorldPaths, stress: Shocks
) -> tuple[ScenarioSet, Shocks]:
    joined, outlook = history.continued(base, world, stress)
    return joined, replace(_not_carried(stress), start=outlook.time, outlook=outlook)


def _not_carried(shocks: Shocks) -> Shocks:
    """The others are in the scenarios, and the model must not apply them again."""
    applied = (*CARRIED, "bond-fund-return")  # which follows from the curve
    return replace(shocks, moves=[move for move in shocks.moves if move[0].kind not in applied])
