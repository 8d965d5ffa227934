"""The solvency balance sheet: assets, the BEL, the risk margin and own funds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.shocks import shocks_at


@dataclass(frozen=True)
class BalanceSheet:
    """Today's values in the domestic currency, and what the risk margin needs.

    Unit-linked funds are left out of both assets and liabilities, since they cancel.
    """

    assets: float
    bel: float
    cost_of_capital: CostOfCapital
    unhedgeable: Sequence[str]  # the risks whose capital the risk margin pays for
    run_off: Floats  # [year from 0]: the size of the book, which that capital follows
    discounts: Floats  # [year from 0], on the basic curve, for at least twice as long
    # The run-off of new business, by the year at whose end it is written.
    new_business: Mapping[int, Floats] = field(default_factory=dict)
    # The unhedgeable SCR on the basic curve, over that on the run's curve.
    basic_share: float = 1.0

    @property
    def surplus(self) -> float:
        """Assets less the BEL: own funds before the risk margin."""
        return self.assets - self.bel

    def margin_factor(self, year: int = 0, curve_changes: Floats | float = 0.0) -> Floats:
        """The risk margin [...] at that year's end, for an unhedgeable SCR of 1.

        `curve_changes` [term, ...] move the logs of the forward discount factors.
        """
        if not self.unhedgeable:
            return np.zeros(np.shape(curve_changes)[1:])
        run_off = self._run_off_from(year)
        years = len(run_off)
        forwards = self.discounts[year + 1 :][:years] / self.discounts[year]
        changes = np.asarray(curve_changes)[:years] if np.ndim(curve_changes) else np.zeros(years)
        factor = self.cost_of_capital.factor(run_off, (forwards * np.exp(changes).T).T)
        return self.basic_share * factor

    def curve_changes(self, drivers: Sequence[Driver], points: Floats) -> Floats:
        """[term, point], as `margin_factor` takes them, of driver values [point, driver]."""
        terms = np.arange(1.0, len(self.run_off) + 1)
        return shocks_at(drivers, points).on_basic_curves().log_discount_change(terms)

    def unhedgeable_scr(self, requirement: Requirement) -> float:
        """The SCR if only the unhedgeable risks moved, and at least 0."""
        world = requirement.world
        base = requirement.loss.proxy.domain.base
        # The base may have moved, and an implied driver must still follow those that it rests on.
        draws = world.only(requirement.draws - base + base_point(world.drivers), self.unhedgeable)
        losses = requirement.loss(draws - base_point(world.drivers) + base)
        return max(measures.risk_measure(losses, requirement.measure, requirement.level), 0.0)

    def _run_off_from(self, year: int) -> Floats:
        total = np.zeros(len(self.run_off))
        for written, run_off in {0: self.run_off, **self.new_business}.items():
            if written <= year:
                left = run_off[min(year - written, len(run_off) - 1) :]
                total[: len(left)] += left
        return total


def solvency(surplus: float, risk_margin: float, scr: float) -> dict[str, float]:
    """The `risk_margin`, `own_funds` and `solvency_ratio`, from assets less the BEL.

    Without a positive SCR there is no ratio.
    """
    own_funds = surplus - risk_margin
    figures = {"risk_margin": risk_margin, "own_funds": own_funds}
    if scr > 0:
        figures["solvency_ratio"] = own_funds / scr
    return figures
