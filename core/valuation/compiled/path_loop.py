"""The loop that every product shares, with scenarios in the lanes.

Some hundred paths at a time go into a tile. A few policies go through each step together, while its
rows are in the processor's nearest cache. Nothing here checks bounds.
"""

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled.kernels import ANNUITY, AT, FIRST_FIELD, LIVES
from ownfunds.core.valuation.compiled.lanes import BLOCK, call
from ownfunds.core.valuation.compiled.part_steps import fill_instant, fill_parts
from ownfunds.core.valuation.compiled.records import (
    AT_STAKE,
    EVENT,
    FIRST_STATE,
    FUNDS,
    GROUP,
    IN_FORCE,
    INSTANT,
    PART,
    USUAL,
    Memory,
    Plan,
    Policies,
)


def project(
    book: Policies,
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
    paths, lanes = market.shape[2], len(memory.spare)
    for first in range(0, paths, lanes):
        used = min(lanes, paths - first)
        blocks = -(-used // BLOCK)
        load_paths(memory, market, annuities, first, used)
        clear(memory.totals, blocks)
        clear(memory.balances, blocks)
        clear(memory.closing[None], blocks)
        for group in range(0, len(book.lives), GROUP):
            members = min(GROUP, len(book.lives) - group)
            for member in range(members):
                memory.policies[member] = book.order[group + member]
            if run_group(book, plan, memory, members, blocks):
                return True
            for member in range(members):
                _close(book, memory, memory.states[member], blocks * BLOCK)
        _store(memory.totals, totals, first, used)
        _store(memory.balances, balances, first, used)
        _store(memory.closing[None], closing[:, None], first, used)
    return False


def run_group(book: Policies, plan: Plan, memory: Memory, members: int, blocks: int) -> bool:
    """Project so many members of the group over one tile. Return whether the formulas raised."""
    steps = 0
    for member in range(members):
        _open(book, memory.policies[member], memory.states[member], blocks * BLOCK)
        steps = max(steps, book.steps[memory.policies[member]])
    failed = False
    if plan.shocked:
        failed |= _instant(book, plan, memory, members, blocks, 0, is_shock=True)
    for member in range(0 if plan.sweeps else members):
        _add_balance(book, memory.states[member], memory.balances[0], blocks * BLOCK)
    for step in range(min(steps, plan.steps)):
        if step == plan.mass_lapse_step:
            failed |= _instant(book, plan, memory, members, blocks, step, is_shock=False)
        for member in range(members):
            if step < book.steps[memory.policies[member]]:
                failed |= _step(book, plan, memory, member, blocks, step)
    return failed


def _step(book: Policies, plan: Plan, memory: Memory, member: int, blocks: int, step: int) -> bool:
    policy, state = memory.policies[member], memory.states[member]
    last = step == book.last_step[policy]
    if last and len(memory.annuities):
        _copy_padded(memory.annuities[book.life[policy]], state[ANNUITY], blocks * BLOCK)
    time = step * plan.months
    to_anniversary = 12 - (book.in_force[policy] + time) % 12
    if to_anniversary < plan.months:
        failed = _in_parts(book, plan, memory, member, blocks, step, to_anniversary)
    else:
        anniversary = to_anniversary == plan.months
        _set_clock(book, policy, memory.clock, step, time, plan.months, last, anniversary)
        kernel = USUAL if anniversary == (plan.months == 12) and not last else EVENT
        market = memory.market[step + 1]
        failed = _call(book, memory, plan.kernels[kernel], market, member, step, blocks)
    if plan.keeps_balances:
        _add_balance(book, state, memory.balances[step + 1], blocks * BLOCK)
    return failed


def _in_parts(
    book: Policies, plan: Plan, memory: Memory, member: int, blocks: int, step: int, months: int
) -> bool:
    """A step in which an anniversary falls after so many `months`."""
    policy, kernel = memory.policies[member], plan.kernels[PART]
    if not _follows_its_like(book, memory, member):
        factors = memory.factors[memory.points[member]]
        fill_parts(plan, memory, factors, step, months / plan.months, blocks * BLOCK)
    time = step * plan.months
    last = step == book.last_step[policy]
    _set_clock(book, policy, memory.clock, step, time, months, last, True)
    failed = _call(book, memory, kernel, memory.before_anniversary, member, step, blocks)
    if not last:
        rest = plan.months - months
        _set_clock(book, policy, memory.clock, step, time + months, rest, False, False)
        failed |= _call(book, memory, kernel, memory.after_anniversary, member, step, blocks)
    return failed


def _follows_its_like(book: Policies, memory: Memory, member: int) -> bool:
    """Whether the member before it has just had the same parts of the step.

    Of policies with the same anniversary the longer comes first, so that one has not yet ended.
    """
    if member == 0 or memory.points[member] != memory.points[member - 1]:
        return False
    apart = book.in_force[memory.policies[member]] - book.in_force[memory.policies[member - 1]]
    return bool(apart % 12 == 0)


def _instant(
    book: Policies, plan: Plan, memory: Memory, members: int, blocks: int, step: int, is_shock: bool
) -> bool:
    """A step of no length at the start of `step`: a shock to the markets, or else a mass lapse."""
    failed, kernel = False, plan.kernels[INSTANT]
    for member in range(members):
        policy, point = memory.policies[member], memory.points[member]
        if member == 0 or point != memory.points[member - 1]:
            fill_instant(plan, memory, memory.factors[point], step, is_shock, blocks * BLOCK)
        if step < book.steps[policy]:
            _set_clock(book, policy, memory.clock, step, step * plan.months, 0, False, False)
            memory.clock[AT.strikes] = not is_shock
            failed |= _call(book, memory, kernel, memory.instant, member, step, blocks)
    return failed


def _call(
    book: Policies, memory: Memory, kernel: int, market: Floats, member: int, step: int, blocks: int
) -> bool:
    areas = (
        memory.states[member],
        market,
        memory.totals[step],
        book.terms[memory.policies[member]],
        book.product_terms,
        memory.clock,
        memory.factors[memory.points[member], step + 1],
    )
    return bool(call(kernel, areas, blocks))


def _set_clock(
    book: Policies,
    policy: int,
    clock: Floats,
    step: int,
    time: int,
    months: int,
    last: bool,
    anniversary: bool,
) -> None:
    year = (book.in_force[policy] + time) // 12
    clock[AT.time] = time
    clock[AT.months] = months
    clock[AT.age] = book.age[policy]
    clock[AT.in_force] = book.in_force[policy]
    clock[AT.anniversary] = anniversary
    clock[AT.last] = last
    clock[AT.death_rate] = book.death_rates[book.life[policy], step]
    clock[AT.lapse_rate] = book.lapse_rates[min(year, len(book.lapse_rates) - 1)]


def _open(book: Policies, policy: int, state: Floats, used: int) -> None:
    for row in range(len(state)):
        value = book.lives[policy] if row == LIVES else 0.0
        if row >= FIRST_FIELD:
            value = book.opening[policy, row - FIRST_FIELD]
        for j in range(used):
            state[row, j] = value


def _add_balance(book: Policies, state: Floats, balance: Floats, used: int) -> None:
    for j in range(used):
        balance[IN_FORCE, j] += state[LIVES, j]
    for row in book.fund_rows:
        for j in range(used):
            balance[FUNDS, j] += state[LIVES, j] * state[row, j]


def _close(book: Policies, memory: Memory, state: Floats, used: int) -> None:
    closing, at_stake = memory.closing, memory.spare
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


def load_paths(memory: Memory, market: Floats, annuities: Floats, first: int, used: int) -> None:
    """Give the lanes the market and the annuity factors of so many paths from the `first`."""
    load(memory.market, market, first, used)
    for life in range(len(annuities)):
        _copy_padded(annuities[life, first:], memory.annuities[life], used)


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


def clear(tile: Floats, blocks: int) -> None:
    """Set so many blocks of every row to zero."""
    for time in range(len(tile)):
        for row in range(tile.shape[1]):
            for j in range(blocks * BLOCK):
                tile[time, row, j] = 0.0
