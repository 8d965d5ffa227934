"""The loop that every product shares, with scenarios in the lanes.

Some hundred paths at a time go into a tile. A few policies go through each step together, while its
rows are in the processor's nearest cache. Nothing here checks bounds.
"""

from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Flags, Floats, Ints
from ownfunds.core.valuation.compiled.kernels import ANNUITY, AT, FIRST_FIELD, LIVES
from ownfunds.core.valuation.compiled.lanes import BLOCK, call

GROUP = 16
# The kernels: for a usual step, one that ends on an anniversary or the term, an instant, and the
# part of a step in which a policy ends.
USUAL, EVENT, INSTANT, PART = range(4)
# What a row of the market holds, which says how a part of a step gets its value.
GROWTH, RATE, CASH, CARRY, PLAIN = range(5)
# Totals over policies at a time. The state's own fields follow, at the last time only.
IN_FORCE, FUNDS, AT_STAKE, FIRST_STATE = range(4)
_SHOCK, _MASS_LAPSE, _OPENING = range(3)  # what happens in an instant


class Book(NamedTuple):
    """A product's model points. Arrays are [policy] unless they say otherwise; times are months."""

    policies: Floats  # that each model point stands for
    age: Floats
    in_force: Ints
    end: Ints
    steps: Ints  # that are projected
    last_step: Ints  # in which the policy ends
    last_months: Ints  # of that step
    opens_on_anniversary: Flags
    life: Ints
    death_rates: Floats  # [life, step], annual
    lapse_rates: Floats  # [policy year], annual
    opening: Floats  # [policy, field of the state]
    terms: Floats  # [policy, term]
    product_terms: Floats  # [term]
    fund_rows: Ints  # of the state
    guarantee_rows: Ints


class Plan(NamedTuple):
    """What is to be done with each tile."""

    kernels: Ints  # their addresses
    kinds: Ints  # [row of the market]
    excess_rows: Ints  # [row of the market]: in a sweep, that of its log return over cash, or -1
    steps: int
    months: int  # in a step
    shocked: bool  # whether today's markets jump
    mass_lapse_step: int  # at whose start it falls, or -1
    keeps_balances: bool  # at every time, and not only at the first
    sweeps: bool


class Memory(NamedTuple):
    """The loop's working memory."""

    market: Floats  # [time, row, lane]: growth up to that time, and rates then
    part: Floats  # [row, lane]: the market in a part of a step
    totals: Floats  # [step, flow, lane]
    balances: Floats  # [time, IN_FORCE or FUNDS, lane]
    closing: Floats  # [total, lane]
    states: Floats  # [member of the group, row, lane]
    annuities: Floats  # [life, lane]: the price at the policy's term
    clock: Floats  # [field]
    policies: Ints  # [member of the group]
    points: Ints  # [member of the group]: in a sweep, its place in `factors`
    factors: Floats  # [point, time, factor]: a sweep's scale of each market row, and then more
    spare: Floats  # [2, lane]


def project(
    book: Book,
    plan: Plan,
    memory: Memory,
    market: Floats,
    annuities: Floats,
    totals: Floats,
    balances: Floats,
    closing: Floats,
) -> bool:
    """Fill the last three arrays, and return whether the formulas raised an error.

    `market` is [row, time, path] and `annuities` is [life, path]. `totals` is [flow, step, path],
    `balances` is [2, time, path], and `closing` is [total, path].
    """
    paths, lanes = market.shape[2], memory.part.shape[1]
    for first in range(0, paths, lanes):
        used = min(lanes, paths - first)
        blocks = -(-used // BLOCK)
        load(memory.market, market, first, used)
        for life in range(len(annuities)):
            _copy_padded(annuities[life, first:], memory.annuities[life], used)
        _clear(memory.totals, blocks)
        _clear(memory.balances, blocks)
        _clear(memory.closing[None], blocks)
        for group in range(0, len(book.policies), GROUP):
            members = min(GROUP, len(book.policies) - group)
            for member in range(members):
                memory.policies[member] = group + member
            if run_group(book, plan, memory, members, blocks):
                return True
            for member in range(members):
                _close(book, memory, memory.states[member], blocks * BLOCK)
        _store(memory.totals, totals, first, used)
        _store(memory.balances, balances, first, used)
        _store(memory.closing[None], closing[:, None], first, used)
    return False


def run_group(book: Book, plan: Plan, memory: Memory, members: int, blocks: int) -> bool:
    """Project so many members of the group over one tile. Return whether the formulas raised."""
    steps = 0
    for member in range(members):
        _open(book, memory.policies[member], memory.states[member], blocks * BLOCK)
        steps = max(steps, book.steps[memory.policies[member]])
    failed = False
    if plan.shocked:
        failed |= _instant(book, plan, memory, members, blocks, 0, _SHOCK)
    for member in range(0 if plan.sweeps else members):
        _add_balance(book, memory.states[member], memory.balances[0], blocks * BLOCK)
    for step in range(min(steps, plan.steps)):
        if step == plan.mass_lapse_step:
            failed |= _instant(book, plan, memory, members, blocks, step, _MASS_LAPSE)
        if step == 0 and plan.kernels[PART]:
            failed |= _instant(book, plan, memory, members, blocks, step, _OPENING)
        for member in range(members):
            if step < book.steps[memory.policies[member]]:
                failed |= _step(book, plan, memory, member, blocks, step)
    return failed


def _step(book: Book, plan: Plan, memory: Memory, member: int, blocks: int, step: int) -> bool:
    policy, state = memory.policies[member], memory.states[member]
    last = step == book.last_step[policy]
    months = book.last_months[policy] if last else plan.months
    reached = book.in_force[policy] + (step + 1) * plan.months
    anniversary = reached % 12 == 0 and reached < book.end[policy]
    if last:
        anniversary = book.end[policy] % 12 == 0
    _set_clock(book, policy, memory.clock, step, plan.months, months, last, anniversary)
    kernel = USUAL if anniversary == (plan.months == 12) and not last else EVENT
    if last and len(memory.annuities):
        _copy_padded(memory.annuities[book.life[policy]], state[ANNUITY], blocks * BLOCK)
    if months < plan.months:
        kernel = PART
        factors = memory.factors[memory.points[member]]
        _part_of_step(plan, memory, factors, step, months / plan.months, blocks * BLOCK)
    failed = _call(book, plan, memory, kernel, member, step, blocks)
    if plan.keeps_balances:
        _add_balance(book, state, memory.balances[step + 1], blocks * BLOCK)
    return failed


def _instant(
    book: Book, plan: Plan, memory: Memory, members: int, blocks: int, step: int, event: int
) -> bool:
    """A step of no length, at the start of `step`."""
    failed = False
    for member in range(members):
        policy, point = memory.policies[member], memory.points[member]
        if member == 0 or point != memory.points[member - 1]:
            _market_of_instant(plan, memory, memory.factors[point], step, event, blocks * BLOCK)
        if step < book.steps[policy] and (event != _OPENING or book.opens_on_anniversary[policy]):
            _set_clock(book, policy, memory.clock, step, plan.months, 0, False, event == _OPENING)
            memory.clock[AT.strikes] = event == _MASS_LAPSE
            failed |= _call(book, plan, memory, INSTANT, member, step, blocks)
    return failed


def _call(
    book: Book, plan: Plan, memory: Memory, kernel: int, member: int, step: int, blocks: int
) -> bool:
    areas = (
        memory.states[member],
        memory.part if kernel >= INSTANT else memory.market[step + 1],
        memory.totals[step],
        book.terms[memory.policies[member]],
        book.product_terms,
        memory.clock,
        memory.factors[memory.points[member], step + 1],
    )
    return bool(call(plan.kernels[kernel], areas, blocks))


def _market_of_instant(
    plan: Plan, memory: Memory, factors: Floats, step: int, event: int, used: int
) -> None:
    for row, kind in enumerate(plan.kinds):
        time = step if kind == RATE or (kind == GROWTH and event == _SHOCK) else step + 1
        source = row - 1 if kind == CARRY else row  # the row of cash comes just before
        values, scale = memory.market[time, source], factors[time, source]
        is_still = kind == GROWTH and event != _SHOCK
        for j in range(used):
            memory.part[row, j] = 1.0 if is_still else values[j] * scale


def _set_clock(
    book: Book,
    policy: int,
    clock: Floats,
    step: int,
    step_months: int,
    months: int,
    last: bool,
    anniversary: bool,
) -> None:
    in_force = min(book.in_force[policy] + step * step_months, book.end[policy] - 1)
    clock[AT.time] = step * step_months
    clock[AT.months] = months
    clock[AT.age] = book.age[policy]
    clock[AT.in_force] = book.in_force[policy]
    clock[AT.end] = book.end[policy]
    clock[AT.anniversary] = anniversary
    clock[AT.last] = last
    clock[AT.death_rate] = book.death_rates[book.life[policy], step]
    clock[AT.lapse_rate] = book.lapse_rates[min(in_force // 12, len(book.lapse_rates) - 1)]


def _part_of_step(
    plan: Plan, memory: Memory, factors: Floats, step: int, share: float, used: int
) -> None:
    """The market over the first `share` of a step. Rates move linearly within a step."""
    before, after = memory.market[step], memory.market[step + 1]
    cash, earned = memory.spare[0], memory.spare[1]
    for j in range(used):
        cash[j] = 1.0
    for row in range(len(plan.kinds)):
        if plan.kinds[row] == CASH:
            scale = factors[step + 1, row]
            for j in range(used):
                cash[j] = after[row, j] * scale
    for j in range(used):
        earned[j] = cash_in_part(cash[j], share)
    for row in range(len(plan.kinds)):
        kind, part = plan.kinds[row], memory.part[row]
        earlier, scale = factors[step, row], factors[step + 1, row]
        for j in range(used):
            part[j] = after[row, j] * scale
        excess = plan.excess_rows[row]
        if excess >= 0:
            off_node = factors[step + 1, excess]
            for j in range(used):
                x = off_node * after[excess, j]
                part[j] *= 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
        if kind == GROWTH:
            for j in range(used):
                part[j] = growth_in_part(part[j], cash[j], earned[j], share)
        elif kind == RATE:
            for j in range(used):
                part[j] = (1 - share) * before[row, j] * earlier + share * part[j]
        elif kind == CARRY:
            for j in range(used):
                part[j] = cash[j] / earned[j]


def cash_in_part(growth: float, share: float) -> float:
    """Return the cash account's growth over a `share` of a step: growth^share, to third order."""
    rate = growth - 1
    return 1 + share * rate * (1 + (share - 1) * rate * (1 / 2 + (share - 2) * rate * (1 / 6)))


def growth_in_part(growth: float, cash: float, earned: float, share: float) -> float:
    """Return an asset's growth over a `share` of a step, in which cash `earned` that much.

    Its return over cash is the whole step's, times the root of the share. So its mean is exact,
    and its variance is that share of the step's.
    """
    return float(earned * (1 + np.sqrt(share) * (growth / cash - 1)))


def _open(book: Book, policy: int, state: Floats, used: int) -> None:
    for row in range(len(state)):
        value = book.policies[policy] if row == LIVES else 0.0
        if row >= FIRST_FIELD:
            value = book.opening[policy, row - FIRST_FIELD]
        for j in range(used):
            state[row, j] = value


def _add_balance(book: Book, state: Floats, balance: Floats, used: int) -> None:
    for j in range(used):
        balance[IN_FORCE, j] += state[LIVES, j]
    for row in book.fund_rows:
        for j in range(used):
            balance[FUNDS, j] += state[LIVES, j] * state[row, j]


def _close(book: Book, memory: Memory, state: Floats, used: int) -> None:
    closing, at_stake = memory.closing, memory.spare[0]
    _add_balance(book, state, closing, used)
    for j in range(used):
        at_stake[j] = 0.0
    for row in book.fund_rows:
        for j in range(used):
            at_stake[j] += state[row, j]
    for row in book.guarantee_rows:
        for j in range(used):
            at_stake[j] = max(at_stake[j], state[row, j])
    for j in range(used):
        closing[AT_STAKE, j] += state[LIVES, j] * at_stake[j]
    for field in range(len(state) - FIRST_FIELD):
        for j in range(used):
            closing[FIRST_STATE + field, j] += state[LIVES, j] * state[FIRST_FIELD + field, j]


def load(tile: Floats, rows: Floats, first: int, used: int) -> None:
    """Copy some paths of `rows` [row, time, path] into the tile [time, row, lane]."""
    for row in range(len(rows)):
        for time in range(len(tile)):
            _copy_padded(rows[row, time, first:], tile[time, row], used)


def _copy_padded(source: Floats, target: Floats, used: int) -> None:
    """The spare lanes of the last block repeat a real path, so that they raise no error."""
    for j in range(used):
        target[j] = source[j]
    for j in range(used, -(-used // BLOCK) * BLOCK):
        target[j] = source[0]


def _store(tile: Floats, rows: Floats, first: int, used: int) -> None:
    for row in range(len(rows)):
        for time in range(len(tile)):
            source, target = tile[time, row], rows[row, time, first:]
            for j in range(used):
                target[j] = source[j]


def _clear(tile: Floats, blocks: int) -> None:
    for time in range(len(tile)):
        for row in range(tile.shape[1]):
            for j in range(blocks * BLOCK):
                tile[time, row, j] = 0.0
