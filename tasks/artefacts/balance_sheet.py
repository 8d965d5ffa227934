"""Today's balance sheet as stored, with the configuration's rule for the risk margin."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.common import RunConfig
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.tasks.artefacts.market import BASIC_RATES, StoredRates
from ownfunds.tasks.engine.context import Context

BALANCE = "leakage/balance.json"  # `assets` and `bel`; and by year `run_off` and `discounts`
BASIC_BALANCE = "without_va/balance.json"  # the same on the basic curve, with its unhedgeable `scr`
READS = (BALANCE, BASIC_BALANCE, BASIC_RATES)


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
        if (day.month, day.day) == (2, 29):
            day = day.replace(day=28)
        return cls(
            **capital.margin_on(day.replace(year=day.year + years)),
            risks=[name for name, driver in config.drivers.items() if not driver.can_be_hedged],
        )

    @property
    def cost_of_capital(self) -> CostOfCapital:
        return CostOfCapital(self.rate, self.taper, self.floor)


def load_balance_sheet(
    margin: MarginSettings | None,
    context: Context,
    target: str,
    requirement: Callable[[], Requirement],
) -> BalanceSheet | None:
    """None where the model tells too little for one, or capital is on a part of the book."""
    if margin is None or not context.has(BALANCE):
        return None
    stored = context.document(BALANCE)
    whole_book = ("own_funds",) if stored["assets"] else ("own_funds", "bel", "pvfp")
    if target not in whole_book:
        return None
    # Capital cannot follow a measure that starts at nothing, as a new fund's does.
    basic = context.document(BASIC_BALANCE, BALANCE)
    modelled = basic["run_off"] if any(basic["run_off"][:1]) else []
    run_off = margin.run_off or modelled or ([] if margin.risks else [1.0])
    if not run_off:
        return None
    discounts = np.array(stored["discounts"])
    if context.has(BASIC_RATES):
        domestic = next(iter(context.document(BASIC_RATES)["economies"].values()))
        discounts = StoredRates(**domestic["rates"]).curve.discount(np.arange(len(discounts)))
    sheet = BalanceSheet(
        assets=stored["assets"],
        bel=stored["bel"],
        cost_of_capital=margin.cost_of_capital,
        unhedgeable=margin.risks,
        run_off=np.array(run_off),
        discounts=discounts,
    )
    if basic.get("scr") is None or not (adjusted := sheet.unhedgeable_scr(requirement())):
        return sheet
    return replace(sheet, basic_share=basic["scr"] / adjusted)
