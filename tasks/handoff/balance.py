"""The solvency balance sheet: today's values as stored, and the risk margin on top of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.common import RunConfig
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.tasks.step import Context

BALANCE = "leakage/balance.json"  # `assets` and `bel`; and by year `run_off` and `discounts`


class MarginSettings(Section):
    rate: float
    taper: float
    floor: float
    run_off: tuple[float, ...] | None
    risks: list[str]  # that cannot be hedged

    @classmethod
    def of(cls, config: RunConfig) -> Self | None:
        if (capital := config.capital_in_force) is None or config.valuation_date is None:
            return None
        return cls(
            **capital.risk_margin.on(config.valuation_date),
            risks=[name for name, driver in config.drivers.items() if not driver.can_be_hedged],
        )


@dataclass(frozen=True)
class Balance:
    settings: MarginSettings
    assets: float
    bel: float
    run_off: Floats  # [year from 0]
    discounts: Floats  # [year from 0], for twice as long

    @classmethod
    def stored(cls, settings: MarginSettings | None, context: Context) -> Self | None:
        """None where the model tells too little for one."""
        if settings is None or not context.has(BALANCE):
            return None
        stored = context.document(BALANCE)
        run_off = settings.run_off or stored["run_off"] or ([] if settings.risks else [1.0])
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
        run_off = self.run_off[min(year, len(self.run_off) - 1) :]
        forwards = self.discounts[year + 1 :][: len(run_off)] / self.discounts[year]
        moved = np.exp(
            np.asarray(changes)[: len(run_off)] if np.ndim(changes) else np.zeros(len(run_off))
        )
        rule = CostOfCapital(self.settings.rate, self.settings.taper, self.settings.floor)
        return rule.factor(run_off, (forwards * moved.T).T)

    def unhedged(self, found: Requirement) -> float:
        domain = found.loss.proxy.domain
        losses = found.loss(
            np.where(np.isin(domain.names, self.settings.risks), found.draws, domain.base)
        )
        return max(measures.risk_measure(losses, found.measure, found.level), 0.0)


def sheet(assets: float, bel: float, margin: float, scr: float) -> Mapping[str, float]:
    """Without a positive SCR there is no ratio."""
    own_funds = assets - bel - margin
    return {"risk_margin": margin, "own_funds": own_funds} | (
        {"solvency_ratio": own_funds / scr} if scr > 0 else {}
    )
