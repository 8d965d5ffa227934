"""A product's step, run across the lanes. This is all that is compiled for each product."""

from collections import namedtuple
from functools import cache
from math import nan
from types import FunctionType
from typing import Any, NamedTuple

from numba import types

from ownfunds.core.formulas import Period, over_months
from ownfunds.core.valuation.compiled import lanes
from ownfunds.core.valuation.compiled.compiler import Compiled, compiled, inlined
from ownfunds.core.valuation.compiled.fingerprint import fingerprint
from ownfunds.core.valuation.compiled.lanes import STATE, Row, Several, Sum, two_zeros
from ownfunds.core.valuation.compiled.roots import FOR_LOW_LAPSES, LARGEST, LOW_LAPSE_LIMIT

# The first rows of a policy's state. The product's own follow.
LIVES, VALUE, ANNUITY, FIRST_FIELD = range(4)


class Clock(NamedTuple):
    """Where a policy stands at a step's start. Times are in months."""

    time: float  # since the valuation date
    months: float  # the step's length
    age: float  # at the valuation date
    in_force: float  # at the valuation date
    anniversary: bool
    last: bool
    death_rate: float  # annual, like the next
    lapse_rate: float
    strikes: bool  # whether this is the instant of a mass lapse
    is_converted: bool = False  # whether the death rate is already that of the step


AT: Any = namedtuple("AT", Clock._fields)(*range(len(Clock._fields)))


class LifeStress(NamedTuple):
    """What the life drivers come to in one step."""

    lapse_factor: float = 1.0
    death_factor: float = 1.0
    extra_deaths: float = 0.0
    mass_lapse: float = 0.0


def period_of(clock: Clock, stress: LifeStress, watch: Any) -> Period:
    """Return what the formulas are told of a step."""
    in_force = clock.in_force + clock.time
    death_rate = 1.0  # no stress lets a life outlast the table
    if clock.death_rate < 1:
        death_rate = clock.death_rate * stress.death_factor + stress.extra_deaths
    # An instant on an anniversary belongs to the policy year that it ends.
    within = in_force + (0.5 if clock.months > 0 else -0.5)
    return Period(
        time=clock.time / 12,
        length=clock.months / 12,
        months=clock.months,
        age=(clock.age + clock.time) / 12,
        duration=(in_force + clock.months) / 12,
        policy_year=max(float(int(within * (1 / 12))), 0.0) + 1,
        anniversary=clock.anniversary,
        last=clock.last,
        deaths=clock.death_rate if clock.is_converted else over_months(death_rate, clock.months),
        lapse_rate=clock.lapse_rate * stress.lapse_factor,
        mass_lapse=stress.mass_lapse if clock.strikes else 0.0,
        watch=watch,
    )


def is_share(number: float) -> bool:
    """Return whether it lies between 0 and 1, but for rounding."""
    return abs(number - 0.5) <= 0.5 + 1e-9


class Layout(NamedTuple):
    """Where a kernel finds the step's arguments, and where it adds the flows."""

    state: Several
    terms: Several
    market: Several
    clock: Several
    stress: Several
    sums: tuple[Sum, ...]
    state_rows: int
    for_low_lapses: bool  # if so, a lane gets NaN where a lapse rate passes LOW_LAPSE_LIMIT
    checks_share: bool  # if so, a lane gets NaN where the share that stays is no share
    lanes: int  # in a row
    vectors: int  # that go through each instruction together


def address(formulas: FunctionType, formulas_hash: str, layout: Layout) -> int:
    """Return where the step's kernel for that layout is, which `lanes.call` needs."""
    key = f"{formulas_hash} {layout!r}"
    with Compiled.lock:
        if key not in Compiled.kernels:
            Compiled.kernels[key] = _built(formulas, formulas_hash, layout)
    return Compiled.kernels[key][0]


def _built(formulas: FunctionType, formulas_hash: str, layout: Layout) -> tuple[int, Any]:
    rows = [LIVES, *range(FIRST_FIELD, FIRST_FIELD + layout.state_rows)]
    step = inlined(formulas, checks_bounds=True)
    read_lives = lanes.reader(Row(STATE, LIVES), layout.lanes)
    read = lanes.reader(Several(layout[:5]), layout.lanes)
    write = lanes.writer([Row(STATE, row) for row in rows], layout.lanes)
    add = lanes.adder(layout.sums, layout.lanes)
    run = lanes.across_lanes(layout.vectors, layout)
    for_low_lapses = layout.for_low_lapses
    checks_share = layout.checks_share

    def one_lane(areas: Any, lane: int) -> None:
        lives = read_lives(areas, lane)
        state, terms, market, clock, stress = read(areas, lane)
        watch = two_zeros()
        watch[FOR_LOW_LAPSES] = for_low_lapses
        after, flows, staying = step(state, terms, market, period_of(clock, stress, watch))
        if watch[LARGEST] > LOW_LAPSE_LIMIT or (checks_share and not is_share(staying)):
            lives = nan
        add(areas, lane, lives, flows)
        write(areas, lane, (nan, state), (0.0 if clock.last else lives * staying, after))

    key = formulas_hash, layout, _own_hash()
    kernel = compiled(_kernel, key, _run=run, _one_lane=inlined(one_lane))
    kernel.compile(types.none(*[lanes.POINTER] * len(lanes.AREAS), types.intp))
    (code,) = kernel.overloads.values()
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name), kernel


@cache
def _own_hash() -> str:
    return fingerprint(_built)


# Each kernel gets its own pair. As globals, they stay out of the key of numba's cache.
_run: Any = None
_one_lane: Any = None


def _kernel(
    state: Any,
    market: Any,
    totals: Any,
    policy: Any,
    product: Any,
    clock: Any,
    factors: Any,
    blocks: int,
) -> None:
    _run(_one_lane, (state, market, totals, policy, product, clock, factors), blocks)
