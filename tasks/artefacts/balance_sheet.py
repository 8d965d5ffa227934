"""The solvency balance sheet: today's values as stored, and the risk margin on top of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.common import RunConfig
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.engine.context import Context

BALANCE = "leakage/balance.json"  # `assets` and `bel`; and by year `run_off` and `discounts`


class MarginSettings(Section):
    rate: float
    taper: float
    floor: float
    run_off: tuple[float, ...] | None
    risks: list[str]  # that cannot be hedged

    @classmethod
    def of(cls, config: RunConfig, years: int = 0) -> Self | None:
        """Under the rule in force so many years after the valuation date."""
        if (capital := config.capital_in_force) is None or (day := config.valuation_date) is None:
            return None
        leap = (day.month, day.day) == (2, 29)
        return cls(
            **capital.risk_margin.on(day.replace(year=day.year + years, day=day.day - leap)),
            risks=[name for name, driver in config.drivers.items() if not driver.can_be_hedged],
        )


@dataclass(frozen=True)
class Balance:
    settings: MarginSettings
    assets: float
    bel: float
    run_off: Floats  # [year from 0]
    discounts: Floats  # [year from 0], for twice as long
    sales: Mapping[int, Floats] = field(default_factory=dict)  # each later year's own run-off

    @classmethod
    def stored(cls, settings: MarginSettings | None, context: Context, target: str) -> Self | None:
        """None where the model tells too little for one, or capital is on a part of it."""
        if settings is None or not context.has(BALANCE):
            return None
        stored = context.document(BALANCE)
        if target not in ("own_funds", *(() if stored["assets"] else ("bel", "pvfp"))):
            return None
        # Capital cannot follow a measure that starts at nothing, as a new fund's does.
        own = stored["run_off"] if any(stored["run_off"][:1]) else []
        run_off = settings.run_off or own or ([] if settings.risks else [1.0])
        if not run_off:
            return None
        return cls(
            settings,
            stored["assets"],
            stored["bel"],
            np.array(run_off),
            np.array(stored["discounts"]),
        )

    def factor(self, year: int = 0, changes: Floats | float = 0.0) -> Floats:
        """The risk margin at that year's end for an SCR of 1. `changes` [term, ...] move the logs
        of the forward discount factors."""
        if not self.settings.risks:
            return np.zeros(np.shape(changes)[1:])
        run_off = np.zeros(len(self.run_off))
        for sold, own in {0: self.run_off, **self.sales}.items():
            if sold <= year:
                left = own[min(year - sold, len(own) - 1) :]
                run_off[: len(left)] += left
        forwards = self.discounts[year + 1 :][: len(run_off)] / self.discounts[year]
        moved = np.exp(
            np.asarray(changes)[: len(run_off)] if np.ndim(changes) else np.zeros(len(run_off))
        )
        rule = CostOfCapital(self.settings.rate, self.settings.taper, self.settings.floor)
        return rule.factor(run_off, (forwards * moved.T).T)

    def curve_changes(self, drivers: Sequence[Driver], points: Floats) -> Floats:
        """[term, point], as `factor` takes them, of driver values [point, driver]."""
        terms = np.arange(1.0, len(self.run_off) + 1)
        return shocks_at(drivers, points).log_discount_change(terms)

    def unhedged(self, found: Requirement) -> float:
        world, base = found.world, found.loss.proxy.domain.base
        # The base may have moved, and an implied driver must still follow those that it rests on.
        only = world.only(found.draws - base + base_point(world.drivers), self.settings.risks)
        losses = found.loss(only - base_point(world.drivers) + base)
        return max(measures.risk_measure(losses, found.measure, found.level), 0.0)


def sheet(assets: float, bel: float, margin: float, scr: float) -> Mapping[str, float]:
    """Without a positive SCR there is no ratio."""
    own_funds = assets - bel - margin
    return {"risk_margin": margin, "own_funds": own_funds} | (
        {"solvency_ratio": own_funds / scr} if scr > 0 else {}
    )
