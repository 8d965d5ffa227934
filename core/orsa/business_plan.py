"""Today's book and each year's new business, seen from a later date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.model import RollsForward
from ownfunds.core.valuation.values import PART, Values, target_values


@dataclass(frozen=True)
class Cut:
    """Sales fall to `volume` of the plan where an index stands `below` that share of today's."""

    index: str
    below: float
    volume: float


@dataclass(frozen=True)
class BusinessPlan:
    book: RollsForward
    steps: int  # for which each part is projected, from its own start
    sales: Mapping[int, RollsForward] = field(
        default_factory=dict
    )  # by the year at whose end they fall
    cut: Cut | None = None

    def parts(
        self, scenarios: ScenarioSet, time: float
    ) -> Iterator[tuple[int, RollsForward, ScenarioSet, Floats]]:
        """Those in force at `time`: each one's year, its model, its own paths, and its volume."""
        for year, model in ({0: self.book} | dict(self.sales)).items():
            if year <= time:
                first, volume = scenarios.step(year), np.ones(scenarios.count)
                own = scenarios.at_steps(slice(first, first + self.steps + 1))
                if year and self.cut:
                    volume[scenarios.index(self.cut.index)[first] < self.cut.below] = (
                        self.cut.volume
                    )
                yield year, model, replace(own, times=own.times - year), volume


@dataclass(frozen=True)
class Future:
    """A model of what is left at the date of the stress, in that date's money."""

    plan: BusinessPlan

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        now, totals = scenarios.step(shocks.start), Values()
        later = scenarios.deflator * (np.arange(len(scenarios.times)) > now)[:, None]
        for year, model, own, volume in self.plan.parts(
            _deflated_by(scenarios, later), shocks.start
        ):
            found = model.value(own, replace(shocks, start=shocks.start - year))
            found = {n: v for n, v in found.items() if n == "bel" or n.startswith(PART)} | {
                "own_funds": target_values(found, "own_funds")
            }
            totals |= {
                n: totals.get(n, 0.0) + volume * v / scenarios.deflator[now]
                for n, v in found.items()
            }
        return totals


@dataclass(frozen=True)
class Past:
    """A model of the state at that date, and of the flows until then, with interest."""

    plan: BusinessPlan

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        past = scenarios.at_steps(slice(scenarios.step(shocks.start) + 1))
        past, totals = _deflated_by(past, past.deflator / past.deflator[-1]), Values()
        for year, model, own, volume in self.plan.parts(past, shocks.start):
            found = (
                model.state_at_end(own)
                if year < shocks.start
                else {"new business": np.ones(own.count)}
            )
            totals |= {
                name: totals.get(name, 0.0) + volume * values for name, values in found.items()
            }
        levels = {str(k): v[-1] for k, v in past.series.items() if k.kind in ("index", "fx")}
        return {"bel": np.zeros(past.count), **totals, **levels}


def _deflated_by(scenarios: ScenarioSet, deflator: Floats) -> ScenarioSet:
    return replace(
        scenarios, series={**scenarios.series, Series(scenarios.currency, "deflator"): deflator}
    )
