"""Between quarter ends: the balance sheet after market moves, from a proxy alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.proxy.polynomial import Polynomial
from ownfunds.core.risk.kinds import kind_of


@dataclass(frozen=True)
class Revaluation:
    """A run's figures after the drivers have moved. Amounts are in the domestic currency."""

    before: Requirement
    moves: Mapping[str, float]  # the drivers' values today, in the unit of each one's kind

    @cached_property
    def point(self) -> Floats:
        """[driver]. A bond fund that follows the curve does so here too, unless it is given."""
        world = self.before.world
        (point,) = world.points({name: np.array([value]) for name, value in self.moves.items()}, 1)
        pairs = zip(world.drivers, point, strict=True)
        return np.array([self.moves.get(driver.name, value) for driver, value in pairs])

    @cached_property
    def after(self) -> Requirement:
        """The requirement from the same year's moves, starting at the new point."""
        before, point = self.before, self.point
        proxy = before.loss.proxy
        drivers = before.world.drivers
        draws = np.where(
            np.array([kind_of(driver).compounds for driver in drivers]),
            (1 + point) * (1 + before.draws) - 1,
            point + before.draws - proxy.domain.base,
        )
        floors = [-np.inf if driver.floor is None else driver.floor for driver in drivers]
        loss = Loss(replace(proxy, domain=replace(proxy.domain, base=point)), before.loss.sign)
        return replace(before, loss=loss, draws=np.maximum(draws, floors))

    def value(self, earlier: float, proxy: Polynomial) -> float:
        """A figure of the run, moved by as much as its proxy moves."""
        return float(earlier + proxy(self.point[None])[0] - proxy.at_base)

    def surplus(self, sheet: BalanceSheet) -> float:
        """Assets less the BEL, after the moves."""
        return float(sheet.surplus - self.before.loss(self.point[None])[0])

    def risk_margin(self, sheet: BalanceSheet) -> float:
        """The risk margin on the moved curve, with the run's own run-off."""
        changes = sheet.curve_changes(self.before.world.drivers, self.point[None])
        return float(sheet.unhedgeable_scr(self.after) * sheet.margin_factor(0, changes)[0])
