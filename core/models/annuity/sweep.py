"""The BEL at many outer points on one scenario set, with the rescaling fused into the kernel."""

from collections.abc import Iterable

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.models.annuity import fast
from ownfunds.core.models.annuity.book import SPOT_TERM, Market, Policies, Product
from ownfunds.core.models.annuity.kernel import LANES, compiled
from ownfunds.core.rebase.drivers import VOLATILITY_KINDS, Shocks
from ownfunds.core.rebase.rescale import excess_returns


class Sweep:
    """What depends on the scenarios alone is laid out once, here."""

    def __init__(
        self, segments: Iterable[tuple[Product, Policies]], scenarios: ScenarioSet
    ) -> None:
        self._grid, self._first_deflator = scenarios.grid, scenarios.deflator[1]
        self._segments = [(*segment, _tiles(segment[0], scenarios)) for segment in segments]

    def __call__(self, shocks: Shocks) -> Floats:
        """[point, scenario]. `shocks` has a path for each point."""
        grid, count = self._grid, len(self._first_deflator)
        values = np.zeros((shocks.paths, count))
        for product, policies, tiles in self._segments:
            factors, opening = self._factors(product, shocks)
            deaths = shocks.death_factors(product.name, grid.years)
            own = np.empty((1, shocks.paths, count))
            compiled(*fast.kind_of(product, grid), False, False, True)(
                *fast.book_arguments(product, policies, grid, shocks, deaths is not None),
                (tiles, factors),
                fast.shock_arguments(product, shocks),
                np.ones((0, 0)) if deaths is None else deaths,
                np.ones((0, 0)),
                own,
                np.empty(0),
            )
            values += own[0]
            values += np.outer(policies.count.sum() * opening, self._first_deflator)
        return values

    def _factors(self, product: Product, shocks: Shocks) -> tuple[Floats, Floats]:
        """[point, step, 7], as the kernel's `_sweep_market` and `_sweep_value` read them; and the
        first step's expense [point]."""
        grid, times = self._grid, self._grid.times
        change, scale = shocks.log_discount_change(times), np.ones(shocks.paths)
        equity, ratio = -np.diff(change, axis=0), np.exp(change[1:])
        for driver, values in shocks.of(*VOLATILITY_KINDS):
            if (driver.index, driver.economy) == (product.index, ""):
                scale = values / driver.base
                equity -= np.diff(driver.drift(times, scale), axis=0)
        # A bond is sold for the date that it was bought for, so that date's change cancels.
        bond = np.exp(-np.diff(change, axis=0))
        spot = np.exp((change - shocks.log_discount_change(times + SPOT_TERM))[1:] / SPOT_TERM)
        expenses = fast.expenses(product, grid, shocks) * ratio
        kept = np.expm1(product.charge * grid.dt) * product.share_kept * ratio
        later = np.vstack([expenses[1:], 0 * scale])
        factors = np.broadcast_arrays(scale, equity, bond, spot, kept, ratio, later)
        return np.ascontiguousarray(np.transpose(factors)), expenses[0]


def _tiles(product: Product, scenarios: ScenarioSet) -> Floats:
    """[tile, step, 5 rows of LANES]. A last step of zeros follows."""
    market, key = (
        Market.of(product, scenarios),
        Series(scenarios.currency, "index", name=product.index),
    )
    excess = np.diff(excess_returns(scenarios, key), axis=0)
    rows = (
        excess,
        np.log(market.equity_growth) - excess,
        market.bond_growth,
        1 + market.spot,
        scenarios.deflator[1:],
    )
    padded = np.pad(rows, ((0, 0), (0, 1), (0, -scenarios.count % LANES)))
    tiled = padded.reshape(5, len(excess) + 1, -1, LANES).transpose(2, 1, 0, 3)
    return np.ascontiguousarray(tiled).reshape(*tiled.shape[:2], -1)
