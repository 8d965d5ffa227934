"""Flows that do not depend on the market: one projection for each stress of the decrements."""

from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.compiled import lanes, policy_loop
from ownfunds.core.valuation.compiled.compiler import compiled_once
from ownfunds.core.valuation.compiled.kernels import (
    AT,
    FIRST_FIELD,
    LIVES,
    Clock,
    Layout,
    LifeStress,
)
from ownfunds.core.valuation.compiled.lanes import Cell, Flag, Place, Row, Several, Sum
from ownfunds.core.valuation.compiled.memory import tile
from ownfunds.core.valuation.compiled.policy_loop import DATES, LANES, OF_MASS_LAPSE, OF_MONTH
from ownfunds.core.valuation.compiled.records import FIRST_STATE, IN_FORCE, PLAIN
from ownfunds.core.valuation.products import uncompiled
from ownfunds.core.valuation.products.faults import compiled_address
from ownfunds.core.valuation.products.life_stress import (
    converts_deaths,
    decrement_stresses,
    has_low_lapses,
    mass_lapse_step,
)
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.quantities import Growth, Quantity, flattened, named
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.tracing import trace


class Monthly(NamedTuple):
    """Totals over a product's policies under several stresses. Flows are not yet indexed."""

    flows: Floats  # [stress, month, flow], as in `Segment.kept_totals`
    mass_lapse: Floats  # [stress, flow]: paid at the start of its month
    closing: Floats  # [stress, total], as `records` numbers them; NaN if the formulas raised

    @property
    def unfinished_stresses(self) -> Ints:
        """Those under which some total is not finite."""
        sums = sum(part.reshape(len(part), -1).sum(axis=1) for part in self)
        return np.flatnonzero(~np.isfinite(sums))


def project(segment: Segment, shocks: Shocks, months: int) -> Monthly:
    """Project so many months through the compiled loop, for `shocks` with a path a stress."""
    if not has_low_lapses(segment):
        return _project(segment, shocks, months, for_low_lapses=False)
    monthly = _project(segment, shocks, months, for_low_lapses=True)
    if len(unfinished := monthly.unfinished_stresses):
        redone = _project(segment, shocks.of_paths(unfinished), months, for_low_lapses=False)
        for part, values in zip(monthly, redone, strict=True):
            part[unfinished] = values
    return monthly


def _project(segment: Segment, shocks: Shocks, months: int, for_low_lapses: bool) -> Monthly:
    decrements = decrement_stresses(segment.name, shocks, np.arange(months) / 12)
    converted = converts_deaths(segment, decrements)
    book = segment.packed.policies_for(converted)
    count = len(segment.kept_totals)
    stresses = np.tile(LifeStress(), (shocks.paths, months, 1))
    for name, values in decrements.items():
        stresses[..., LifeStress._fields.index(name)] = values.T
    lapse_month = mass_lapse_step(segment.name, shocks, 1)
    usual = Kernel(converted, for_low_lapses).address(segment)
    instant = Kernel(is_instant=True).address(segment) if lapse_month >= 0 else 0
    memory = working_memory(segment)
    totals = np.zeros((shocks.paths, months, 2, count))
    states = np.zeros((shocks.paths, len(memory.state)))
    loop = compiled_once(policy_loop.project)
    if loop(book, usual, instant, memory, stresses, lapse_month, totals, states):
        states[:] = np.nan
    closing = np.c_[np.zeros((shocks.paths, FIRST_STATE)), states[:, FIRST_FIELD:]]
    closing[:, IN_FORCE] = states[:, LIVES]
    return Monthly(totals[:, :, OF_MONTH], totals[:, :, OF_MASS_LAPSE].sum(axis=1), closing)


def working_memory(segment: Segment) -> policy_loop.Tile:
    """Return what a loop with that product's policies in the lanes needs."""
    book = segment.packed.policies
    memory = policy_loop.Tile(
        state=tile(LANES, FIRST_FIELD + book.opening.shape[1]),
        terms=tile(LANES, book.terms.shape[1]),
        clock=tile(LANES, len(Clock._fields)),
        totals=tile(LANES, len(segment.kept_totals)),
        month=np.zeros(1),
        life=np.zeros(LANES, np.int64),
        dates=tile(LANES, len(DATES)),
    )
    memory.totals[:] = 0
    return memory


def traced(segment: Segment, shocks: Shocks, months: int) -> Monthly:
    """Return the same from the uncompiled formulas."""
    market = without_market(segment, shocks, months)
    flows = np.zeros((shocks.paths, months, len(segment.kept_totals)))
    mass_lapse = np.zeros((shocks.paths, flows.shape[2]))
    closing = np.zeros((shocks.paths, FIRST_STATE + segment.packed.state_size))
    for policy, stress in np.ndindex(len(segment.points), shocks.paths):
        for result in trace(segment, policy, market, stress):
            call = result.call
            total = flows[stress, call.step] if call.period.months else mass_lapse[stress]
            total += uncompiled.carried(segment, result)
        closing[stress] += result.lives_after * np.hstack([1, 0, 0, *result.state])
    return Monthly(flows, mass_lapse, closing)


def without_market(segment: Segment, shocks: Shocks, months: int) -> PathMarket:
    """Return the stresses of the decrements as the rows that a trace reads."""
    stresses = decrement_stresses(segment.name, shocks, np.arange(months) / 12)
    rows = np.zeros((len(stresses), months + 1, shocks.paths))
    for row, values in zip(rows, stresses.values(), strict=True):
        row[1:] = values
    return PathMarket(
        names=list(stresses),
        kinds=[PLAIN] * len(rows),
        rows=rows,
        annuities=np.zeros((0, shocks.paths)),
        deflator=np.ones(rows.shape[1:]),
        cash=np.zeros((0, shocks.paths)),
        shocked=False,
        mass_lapse_step=mass_lapse_step(segment.name, shocks, 1),
    )


class Kernel(NamedTuple):
    """What sets a product's kernels apart."""

    converts_deaths: bool = False
    for_low_lapses: bool = False
    is_instant: bool = False

    def address(self, segment: Segment) -> int:
        """Return where that product's kernel is."""
        return compiled_address(segment, self, lambda: _layout(segment, self))


def _layout(segment: Segment, kernel: Kernel) -> Layout:
    instant = kernel.is_instant
    clock: dict[str, Place] = {name: Row(lanes.CLOCK, n) for name, n in AT._asdict().items()}
    clock["time"] = Cell(lanes.MARKET, 0)
    clock |= {"months": 0.0 if instant else 1.0, "strikes": instant}
    clock |= {name: False if instant else Flag(clock[name]) for name in ("anniversary", "last")}
    clock["is_converted"] = kernel.converts_deaths
    # Only an instant is ever taken of a product that reads the market, and nothing grows in it.
    market = [_at_rest(quantity) for quantity in flattened(segment.market)]
    return Layout(
        state=segment.packed.state_places(),
        terms=segment.packed.terms_places(Row),
        market=named(segment.market, market, Several),
        clock=Several(list(clock.values()), Clock),
        stress=Several(
            [Cell(lanes.FACTORS, n) for n in range(len(LifeStress._fields))], LifeStress
        ),
        sums=tuple(
            Sum(Row(lanes.TOTALS, n), 1.0, [(flow, float(sign)) for flow, sign in parts])
            for n, parts in enumerate(segment.kept_totals.values())
        ),
        state_rows=segment.packed.state_size,
        for_low_lapses=kernel.for_low_lapses,
        checks_share=segment.formulas.is_users,
        lanes=LANES,
        vectors=4,
    )


def _at_rest(quantity: Quantity) -> float:
    if isinstance(quantity, Growth):
        return 1.0
    return quantity if isinstance(quantity, float) else 0.0
