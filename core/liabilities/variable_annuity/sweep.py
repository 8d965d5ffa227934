"""The BEL at many outer points on one scenario set, with the rescaling fused into the kernel.

Scaling an index's volatility takes an exponential on each path and step, which would cost as much
as a policy. So points share the growth at the nearest of some evenly spaced scales, the nodes, and
a short series does the rest. A point's node depends on no other point, so neither does its value.
"""

from collections.abc import Iterable

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.indices import excess_returns
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.liabilities.variable_annuity import fast
from ownfunds.core.liabilities.variable_annuity.book import SPOT_TERM, Market, Policies, Product
from ownfunds.core.liabilities.variable_annuity.kernel import NODE_REACH, compiled
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import kind_of
from ownfunds.core.risk.shocks import Shocks


def can_sweep(driver: Driver) -> bool:
    """Whether the fused kernel applies this driver. It changes scenarios in one way only."""
    effect = kind_of(driver).effect
    if isinstance(effect, effects.ScenarioChange):
        return type(effect) is effects.IndexVolatility
    return not isinstance(effect, effects.ProductParameter)


class Sweep:
    """The BEL as a function of shocks. What depends on the scenarios alone is laid out once."""

    def __init__(
        self, segments: Iterable[tuple[Product, Policies]], scenarios: ScenarioSet
    ) -> None:
        self._grid, self._count = scenarios.grid, scenarios.count
        self._segments = [(*segment, *_rows(segment[0], scenarios)) for segment in segments]

    def __call__(self, shocks: Shocks) -> Floats:
        """Return the BEL [point, scenario], for `shocks` with a path for each point."""
        grid = self._grid
        values = np.zeros((1, shocks.paths, self._count))
        for product, policies, rows, spacing in self._segments:
            factors, nodes = self._factors(product, shocks, spacing)
            deaths = shocks.death_factors(product.name, grid.years)
            compiled(*fast.kind_of(product, grid), False, False, True)(
                *fast.book_arguments(product, policies, grid, shocks, deaths is not None),
                (rows, factors, nodes, np.argsort(nodes)),
                fast.shock_arguments(product, shocks),
                np.ones((0, 0)) if deaths is None else deaths,
                np.ones((0, 0)),
                values,
                np.empty(0),
            )
        return np.asarray(values[0])

    def _factors(self, product: Product, shocks: Shocks, spacing: float) -> tuple[Floats, Floats]:
        """[point, step, factor] in the kernel's order, and the nodes [point]."""
        grid, times = self._grid, self._grid.times
        change = shocks.log_discount_change(times)
        scale = np.ones(shocks.paths)
        ratio = np.exp(change)
        # A bond is sold for the date that it was bought for, so that date's change cancels.
        equity = bond = ratio[:-1] / ratio[1:]
        for driver, values in shocks.of(effects.IndexVolatility):
            if (driver.index, driver.economy) == (product.index, ""):
                scale = values / driver.base
                equity = equity * np.exp(-np.diff(driver.drift(times, scale), axis=0))
        spot = np.exp((change - shocks.log_discount_change(times + SPOT_TERM))[1:] / SPOT_TERM)
        expenses = fast.expenses(product, grid, shocks) * ratio[1:]
        kept = np.expm1(product.charge * grid.dt) * product.share_kept * ratio[1:]
        nodes = 1 + spacing * np.round((scale - 1) / spacing)
        factors = np.broadcast_arrays(scale - nodes, equity, bond, spot, kept, ratio[1:], expenses)
        return np.ascontiguousarray(np.transpose(factors)), nodes


def _rows(product: Product, scenarios: ScenarioSet) -> tuple[Floats, float]:
    """[row, step, scenario] in the kernel's order, and the space between nodes."""
    market = Market.of(product, scenarios)
    index = Series(scenarios.currency, "index", name=product.index)
    excess = np.diff(excess_returns(scenarios, index), axis=0)
    log_cash = np.log(market.equity_growth) - excess
    rows = np.array([market.bond_growth, 1 + market.spot, scenarios.deflator[1:], excess, log_cash])
    return rows, 2 * NODE_REACH / max(np.abs(excess).max(), NODE_REACH)
