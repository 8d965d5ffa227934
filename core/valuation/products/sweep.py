"""A product's value at many outer points on one scenario set, with the rescaling in the kernel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.indices import excess_returns
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect, kind_of
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.valuation.compiled import sweep_loop
from ownfunds.core.valuation.compiled.compiler import compiled_once
from ownfunds.core.valuation.compiled.records import PLAIN, RATE
from ownfunds.core.valuation.products.life_stress import (
    decrement_stresses,
    flow_indices,
    has_low_lapses,
)
from ownfunds.core.valuation.products.path_kernels import PathKernels
from ownfunds.core.valuation.products.path_market import PathMarket, RowName
from ownfunds.core.valuation.products.quantities import AnnuityPrice, Growth, SpotRate, flattened
from ownfunds.core.valuation.products.segment import Segment


def can_sweep(segment: Segment, scenarios: ScenarioSet, drivers: Sequence[Driver]) -> bool:
    """Whether the kernel can apply these drivers to this product."""
    quantities = flattened(segment.market)
    if not quantities or segment.points.step_months * scenarios.grid.steps_per_year != 12:
        return False
    if "inflation" in (segment.expense_inflation, segment.indexation):
        return False
    for driver in drivers:
        effect = kind_of(driver).effect
        changes_paths = isinstance(effect, effects.ScenarioChange | effects.ProductParameter)
        if changes_paths and type(effect) is not effects.IndexVolatility:
            return False
    # A mix of assets has no one return over cash whose volatility could be scaled.
    mixes = (q for q in quantities if isinstance(q, Growth) and [*q.indices.values()] != [1])
    if any(_volatility_driver(mix, drivers) for mix in mixes):
        return False
    return not any(isinstance(quantity, AnnuityPrice) for quantity in quantities)


class Sweep:
    """A product's value as a function of shocks. What depends on the scenarios is laid out once.

    The value is the BEL, or else the part of the own funds that the product's flows make up.
    """

    def __init__(
        self, segment: Segment, scenarios: ScenarioSet, drivers: Sequence[Driver], own_funds: bool
    ) -> None:
        self._segment, self._times = segment, scenarios.times
        self._signs = {
            flow.name: flow.role.assets - flow.role.bel if own_funds else flow.role.bel
            for flow in segment.formulas.flows
        }
        at_base = shocks_at(drivers, np.tile([d.base for d in drivers], (scenarios.count, 1)))
        market = PathMarket.of(segment, scenarios, at_base)
        rows = {
            name: (kind, row + 1 if kind == RATE else row)
            for name, kind, row in zip(market.names, market.kinds, market.rows, strict=True)
            if kind != PLAIN  # the stresses are the same on all paths of a point
        }
        rows["deflator"] = PLAIN, market.deflator
        self._scaled: dict[RowName, tuple[Driver, float]] = {}  # with the space between nodes
        for place, quantity in enumerate(flattened(segment.market)):
            if driver := isinstance(quantity, Growth) and _volatility_driver(quantity, drivers):
                index = Series(scenarios.currency, "index", name=driver.index)
                excess = np.diff(excess_returns(scenarios, index), axis=0, prepend=0)
                rows[f"excess {place}"] = PLAIN, excess
                rows[f"log cash {place}"] = PLAIN, np.log(rows[place][1]) - excess
                reach = sweep_loop.NODE_REACH
                self._scaled[place] = driver, 2 * reach / max(np.abs(excess).max(), reach)
        kinds, values = zip(*rows.values(), strict=True)
        self._market = replace(market, names=list(rows), kinds=list(kinds), rows=np.array(values))

    def __call__(self, shocks: Shocks, by_policy: bool = False) -> Floats:
        """Return the value [point, scenario], for `shocks` with a path for each point.

        `by_policy` gives it [point, model point, scenario]. It is NaN if the formulas raise.
        """
        market = self._market
        nodes = self._nodes(shocks)
        order = np.lexsort(nodes.T)
        shocks, nodes = shocks.of_paths(order), nodes[order]
        scales = self._scales(shocks, nodes)
        starts = self._times[:-1]
        others = decrement_stresses(self._segment.name, shocks, starts)
        others |= flow_indices(self._segment, shocks, starts, market.cash)
        del others[""]
        factors = np.empty((len(market.names) + len(others), len(self._times), shocks.paths))
        for row, name in zip(factors, market.names, strict=False):
            row[:] = scales.get(name, 1.0)
        for row, values in zip(factors[len(market.names) :], others.values(), strict=True):
            row[0], row[1:] = 1.0, values
        for_low_lapses = has_low_lapses(self._segment)
        kernels = PathKernels(self._segment, market, list(others), self._signs, for_low_lapses)
        places = len(self._segment.points) if by_policy else 1
        values = np.zeros((shocks.paths, places, market.rows.shape[2]))
        _sweep(kernels, factors, nodes, order, values)
        if for_low_lapses and (unfinished := np.isnan(values)).any():
            points = np.flatnonzero(unfinished[order].any(axis=(1, 2)))
            exact, redone = replace(kernels, for_low_lapses=False), np.zeros_like(values)
            _sweep(exact, factors.take(points, axis=2), nodes[points], order[points], redone)
            values[unfinished] = redone[unfinished]
        return values if by_policy else values[:, 0]

    def _nodes(self, shocks: Shocks) -> Floats:
        """[point, row]: the scale of volatility at which each index is tabulated."""
        nodes = np.zeros((shocks.paths, len(self._market.names)))
        for name, (driver, spacing) in self._scaled.items():
            steps = np.round((shocks.value(driver.name) / driver.base - 1) / spacing)
            nodes[:, self._market.names.index(name)] = 1 + spacing * steps
        return nodes

    def _scales(self, shocks: Shocks, nodes: Floats) -> dict[RowName, Floats]:
        """The factors [time, point] on the market's rows."""
        names, times = self._market.names, self._times
        change = shocks.log_discount_change(times)
        ratio = np.exp(change)
        # A bond is sold for the date that it was bought for, so that date's change cancels.
        growth = ratio[:-1] / ratio[1:]
        scales: dict[RowName, Floats] = {"deflator": ratio}
        if "cash" in names:
            scales["cash"] = np.vstack([ratio[0], growth])
        for place, quantity in enumerate(flattened(self._segment.market)):
            if isinstance(quantity, Growth):
                scales[place] = np.vstack([quantity.jump(shocks), growth])
            elif isinstance(quantity, SpotRate):
                later = shocks.log_discount_change(times + quantity.term)
                scales[place] = np.exp((change - later) / quantity.term)
        for name, (driver, _) in self._scaled.items():
            scale = shocks.value(driver.name) / driver.base
            scales[name][1:] *= np.exp(-np.diff(driver.drift(times, scale), axis=0))
            scales[f"noise {name}"] = scale
            scales[f"excess {name}"] = scale - nodes[:, names.index(name)]
        return scales


def _sweep(
    kernels: PathKernels, factors: Floats, nodes: Floats, order: Ints, values: Floats
) -> None:
    arguments = kernels.market.rows, factors, nodes, order, values
    if compiled_once(sweep_loop.sweep)(
        kernels.policies, kernels.plan(), kernels.memory(), *arguments
    ):
        values[:] = np.nan


def _volatility_driver(growth: Growth, drivers: Sequence[Driver]) -> Driver | None:
    moving = (d for d in drivers if has_effect(d, effects.IndexVolatility) and not d.economy)
    return next((driver for driver in moving if driver.index in growth.indices), None)
