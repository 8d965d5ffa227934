"""A product whose flows do not depend on the market, and are discounted on the curve."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import Shocks, moves_curve
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.products.across_policies import Monthly, without_market
from ownfunds.core.valuation.products.life_stress import DECREMENTS, flow_indices, mass_lapse_step
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.projection import Projection
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.values import Values

Project = Callable[[Segment, Shocks, int], Monthly]
_AT_ONCE = 128  # distinct shocks
_REMEMBERED = 256  # projections of a product


class _Discounts(NamedTuple):
    """The values [month, path] of 1 that is paid at each month's start or end."""

    starts: Floats
    ends: Floats
    cash: Floats  # the cash account [time in months, path]


class OnCurve(Projection):
    """Paths with the same shocks have the same values, so there is no sampling error.

    Only where a stress strikes at a later date do the paths count, up to that date.
    """

    def __init__(
        self,
        segment: Segment,
        scenarios: ScenarioSet,
        shocks: Shocks,
        project: Project,
        curve: Curve,
    ) -> None:
        self.segment, self._scenarios, self._shocks = segment, scenarios, shocks
        self._project, self._curve = project, curve
        self._months = int(segment.points.steps.max())

    def present_values(self) -> Values:
        """Return each flow's present value [path], by its name."""
        return self._gathered(self._months, self._shocks.horizon is not None, _total)[0]

    def by_step(self) -> Values:
        """Return each flow's present value [step, path], on the scenarios' steps and past them."""
        grid = self._scenarios.grid
        length = 12 // grid.steps_per_year
        steps = max(grid.steps, -(-self._months // length))

        def in_steps(values: Floats) -> Floats:
            padded = np.pad(values, ((0, steps * length - len(values)), (0, 0)))
            return np.asarray(sum(padded[month::length] for month in range(length)))

        return self._gathered(self._months, False, in_steps)[0]

    def deflator(self) -> Floats:
        """Return the stressed curve's discount factors at the scenarios' times."""
        grid = self._scenarios.grid
        length = 12 // grid.steps_per_year
        return self._on_curve(self._shocks, grid.steps * length + 1).starts[::length]

    def until_end(self) -> tuple[Values, Floats]:
        """Return the flows' present values along the paths, and the totals at their end."""
        return self._gathered(
            min(round(12 * self._scenarios.times[-1]), self._months), True, _total
        )

    def for_tracing(self) -> tuple[PathMarket, Values]:
        """Return the market that a trace reads, and the `flow_indices`."""
        cash = self._on_curve(self._shocks, self._months).cash
        market = without_market(self.segment, self._shocks, self._months)
        return market, self._indices(self._shocks, cash)

    def prices(self) -> Floats:
        """Return the values [1 + month, flow] of 1 on a single path, first in an instant today."""
        starts, ends, cash = self._on_curve(self._shocks, self._months)
        indices = self._indices(self._shocks, cash)
        columns = []
        for flow in self.segment.kept_totals:
            index = indices[flow.indexed_by]
            columns.append(np.vstack([index[:1], index * (starts if flow.at_start else ends)]))
        return np.hstack(columns)

    def _indices(self, shocks: Shocks, cash: Floats) -> Values:
        starts = np.arange(len(cash) - 1) / 12
        return flow_indices(self.segment, shocks, starts, cash[::12])

    def _gathered(
        self, months: int, along_paths: bool, reduce: Callable[[Floats], Floats]
    ) -> tuple[Values, Floats]:
        """Each flow's values [month, path] as `reduce` sums them, and the closing totals."""
        shocks = self._shocks
        firsts, groups = _distinct(shocks)
        prices = None
        if along_paths:
            firsts = groups = np.arange(shocks.paths)
            prices = self._along_paths(months)
        parts = []
        for start in range(0, len(firsts), _AT_ONCE):
            some = shocks.of_paths(paths := firsts[start : start + _AT_ONCE])
            if prices:
                discounts = _Discounts(*(values[:, paths] for values in prices))
            else:
                discounts = self._on_curve(some, months)
            monthly = self._monthly(some, months)
            values = map(reduce, self._deflated(monthly, some, discounts))
            parts.append([*values, monthly.closing.T])
        *flows, closing = (
            np.concatenate(p, axis=-1)[..., groups] for p in zip(*parts, strict=True)
        )
        names = (flow.name for flow in self.segment.kept_totals)
        return dict(zip(names, flows, strict=True)), closing

    def _deflated(
        self, monthly: Monthly, shocks: Shocks, discounts: _Discounts
    ) -> Iterator[Floats]:
        """Each flow's present value [month, path]."""
        starts, ends, cash = discounts
        indices = self._indices(shocks, cash)
        month = mass_lapse_step(self.segment.name, shocks, 1)
        for number, flow in enumerate(self.segment.kept_totals):
            values = monthly.flows[..., number].T * (starts if flow.at_start else ends)
            if 0 <= month < len(starts):
                values[month] += monthly.mass_lapse[:, number] * starts[month]
            yield values * indices[flow.indexed_by] if flow.indexed_by else values

    def _on_curve(self, shocks: Shocks, months: int) -> _Discounts:
        dates = np.arange(months + 1) / 12
        written = self.segment.written
        logs = self._curve.log_discount(written + dates)[:, None] + shocks.log_discount_change(
            dates
        )
        prices = np.exp(logs - logs[0])
        return _Discounts(prices[:-1], prices[1:], np.exp(-logs))

    def _along_paths(self, months: int) -> _Discounts:
        """Until the horizon, a flow earns cash up to its step's end, and is deflated from there."""
        scenarios, horizon, written = self._scenarios, self._shocks.horizon, self.segment.written
        past = min(round(12 * (horizon.time - written)), months) if horizon else months
        length = 12 // scenarios.grid.steps_per_year
        steps, within = np.divmod(np.arange(past + 1), length)
        logs = np.log(scenarios.cash)
        after = logs[np.minimum(steps + 1, len(logs) - 1)]
        cash = np.exp(logs[steps] + within[:, None] / length * (after - logs[steps]))
        carried = (scenarios.deflator * scenarios.cash)[steps[:-1] + 1]
        starts, ends = carried / cash[:-1], carried / cash[1:]
        if horizon is None:
            return _Discounts(starts, ends, cash)
        prices = horizon.prices(written + np.arange(past, months + 1) / 12)
        parts = (starts, prices[:-1]), (ends, prices[1:]), (cash[:-1], 1 / prices)
        return _Discounts(*map(np.vstack, parts))

    def _monthly(self, shocks: Shocks, months: int) -> Monthly:
        """By path. Each stress of the decrements is projected once, and then remembered."""
        shocks = replace(shocks, moves=shocks.of(*DECREMENTS, product=self.segment.name))
        firsts, groups = _distinct(shocks)
        drivers = [(driver.kind, driver.name) for driver, _ in shocks.moves]
        common = self._project, months, shocks.start, *drivers
        keys = [(*common, *(values[path] for _, values in shocks.moves)) for path in firsts]
        remembered = self.segment.projections
        known = [remembered.get(key) for key in keys]
        if missing := [number for number, result in enumerate(known) if result is None]:
            new = self._project(self.segment, shocks.of_paths(firsts[missing]), months)
            if len(remembered) > _REMEMBERED:
                remembered.clear()
            for number, result in zip(missing, zip(*new, strict=True), strict=True):
                known[number] = remembered[keys[number]] = result
        return Monthly(*(np.array(part)[groups] for part in zip(*known, strict=True)))


def _total(values: Floats) -> Floats:
    """In the order of the months, whatever the number of paths."""
    ones = np.ones((len(values) + 1, values.shape[1]))
    return np.asarray(present_value(np.ascontiguousarray(values), ones))


def _distinct(shocks: Shocks) -> tuple[Ints, Ints]:
    """The first path with each combination of the drivers that count, and each path's number."""
    counting = (effects.RealCurveMove, effects.Expenses, effects.ExpenseInflation, *DECREMENTS)
    moves = [v for d, v in shocks.moves if moves_curve(d) or has_effect(d, *counting)]
    columns = np.array([np.zeros(shocks.paths), *moves]).T
    # Neighbours are mostly alike, and sorting is slow.
    starts = np.flatnonzero(np.r_[True, (columns[1:] != columns[:-1]).any(axis=1)])
    _, firsts, numbers = np.unique(columns[starts], True, True, axis=0)
    return starts[firsts], numbers.ravel().repeat(np.diff(starts, append=shocks.paths))
