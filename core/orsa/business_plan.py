"""Today's book and each year's new business, seen from a later date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.model import RemembersMarkets, RollsForward
from ownfunds.core.valuation.values import PART, Values, target_values


@dataclass(frozen=True)
class Cut:
    """A management action that cuts new business after a fall in the market.

    Where `index` stands `below` that share of today's level, only the share `volume` of the planned
    new business is written.
    """

    index: str
    below: float
    volume: float


@dataclass(frozen=True)
class BusinessPlan:
    """Today's book, and the new business that is planned for each year."""

    book: RollsForward
    steps: int  # for which each part is projected, from its own start
    # New business, by the year at whose end it is written.
    new_business: Mapping[int, RollsForward] = field(default_factory=dict)
    cut: Cut | None = None

    def parts(
        self, scenarios: ScenarioSet, time: float
    ) -> Iterator[tuple[int, RollsForward, ScenarioSet, Floats]]:
        """Yield today's book, as year 0, and the new business written by `time` (years).

        Each comes as its year, its model, the scenarios with time counted from that year, and the
        share [path] of the planned volume that is written.
        """
        for year, model in ({0: self.book} | dict(self.new_business)).items():
            if year <= time:
                first = scenarios.step(year)
                paths = scenarios.at_steps(slice(first, first + self.steps + 1))
                volume = np.ones(scenarios.count)
                if year and self.cut:
                    fallen = scenarios.index(self.cut.index)[first] < self.cut.below
                    volume[fallen] = self.cut.volume
                written = model
                if year and isinstance(model, RemembersMarkets):
                    written = model.starting_after(scenarios.at_steps(slice(first + 1)))
                yield year, written, replace(paths, times=paths.times - year), volume


@dataclass(frozen=True)
class Future:
    """A model of the plan's cash flows after the date of the stress, `shocks.start`."""

    plan: BusinessPlan

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Return the BEL, its parts and the own funds [path], discounted to the stress's date."""
        now = scenarios.step(shocks.start)
        later = scenarios.deflator * (np.arange(len(scenarios.times)) > now)[:, None]
        parts = self.plan.parts(_deflated_by(scenarios, later), shocks.start)
        totals = Values()
        for year, model, paths, volume in parts:
            values = model.value(paths, replace(shocks, start=shocks.start - year))
            kept = {name: v for name, v in values.items() if name == "bel" or name.startswith(PART)}
            kept["own_funds"] = target_values(values, "own_funds")
            for name, amounts in kept.items():
                totals[name] = totals.get(name, 0.0) + volume * amounts / scenarios.deflator[now]
        return totals


@dataclass(frozen=True)
class Past:
    """A model of the plan's state at the date of the stress, and of its flows until then."""

    plan: BusinessPlan

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Return the state variables [path], which include index levels and exchange rates.

        RETAINED and TAX are accumulated with interest to that date. `bel` is 0, and is there only
        because every model must give one.
        """
        past = scenarios.at_steps(slice(scenarios.step(shocks.start) + 1))
        past = _deflated_by(past, past.deflator / past.deflator[-1])
        totals = Values()
        for year, model, paths, volume in self.plan.parts(past, shocks.start):
            if year < shocks.start:
                state = model.state_at_end(paths)
            else:
                state = {"new business": np.ones(paths.count)}
            for name, values in state.items():
                totals[name] = totals.get(name, 0.0) + volume * values
        levels = {str(k): v[-1] for k, v in past.series.items() if k.kind in ("index", "fx")}
        return {"bel": np.zeros(past.count), **totals, **levels}


def _deflated_by(scenarios: ScenarioSet, deflator: Floats) -> ScenarioSet:
    """The cash account stays as it was, though it may have been one over the deflator."""
    changed = {"cash": scenarios.cash, "deflator": deflator}
    series = {Series(scenarios.currency, kind): values for kind, values in changed.items()}
    return replace(scenarios, series={**scenarios.series, **series})
