"""The shared loop for flows that do not depend on the market, with policies in the lanes.

Steps are months. A tile's policies are in falling order of their steps, so the last ends first.
Nothing here checks bounds.
"""

from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled.kernels import AT, FIRST_FIELD, LIVES
from ownfunds.core.valuation.compiled.lanes import BLOCK, add_in_any_order, call
from ownfunds.core.valuation.compiled.records import Policies

LANES = 256
_FIRST_ANNIVERSARY, _TERM = DATES = range(2)
# The kinds of totals: those of a month itself, and of a mass lapse at its start.
OF_MONTH, OF_MASS_LAPSE = range(2)


class Tile(NamedTuple):
    """The loop's working memory. The last axis is the lane."""

    state: Floats  # [row, lane]
    terms: Floats  # [term, lane]
    clock: Floats  # [field, lane]
    totals: Floats  # [flow, lane]
    month: Floats  # [1]: its number, which the kernels find in the place of a market
    life: Ints
    dates: Floats  # [_FIRST_ANNIVERSARY or _TERM, lane]: the month that ends with it


def project(
    book: Policies,
    usual: int,
    instant: int,
    tile: Tile,
    stresses: Floats,
    mass_lapse_month: int,
    totals: Floats,
    closing: Floats,
) -> bool:
    """Add to the last two arrays, and return whether the formulas raised an error.

    `usual` and `instant` are the addresses of the kernels for a month and for a mass lapse.
    `stresses` is [stress, month, field of `LifeStress`].
    `totals` is [stress, month, OF_MONTH or OF_MASS_LAPSE, flow].
    `closing` is [stress, row of the state], after the last month.
    """
    for first in range(0, len(book.order), LANES):
        policies = book.order[first : first + LANES]
        for stress in range(len(stresses)):
            used = len(policies)
            open_tile(book, tile, policies)
            for month in range(min(book.steps[policies[0]], totals.shape[1])):
                before = used
                while book.steps[policies[used - 1]] <= month:
                    used -= 1
                if used < before:
                    retire(tile, used, min(before, whole_blocks(used)))
                now, sums = stresses[stress, month], totals[stress, month]
                set_clock(book, tile, month, whole_blocks(used))
                strikes = month == mass_lapse_month
                if strikes and _run(book, instant, tile, now, sums[OF_MASS_LAPSE], used):
                    return True
                if _run(book, usual, tile, now, sums[OF_MONTH], used):
                    return True
            _close(tile.state, closing[stress], used)
    return False


def _run(book: Policies, kernel: int, tile: Tile, stress: Floats, sums: Floats, used: int) -> bool:
    areas = tile.state, tile.month, tile.totals, tile.terms, book.product_terms, tile.clock, stress
    failed = call(kernel, areas, whole_blocks(used) // BLOCK)
    _drain(tile.totals, sums, whole_blocks(used))
    return bool(failed)


def whole_blocks(lanes: int) -> int:
    """Return so many lanes, rounded up to what a kernel takes."""
    return -(-lanes // BLOCK) * BLOCK


def open_tile(book: Policies, tile: Tile, policies: Ints) -> None:
    """Row by row, so that the processor fetches many policies' values at once."""
    in_force = tile.clock[AT.in_force]
    _gather(book.lives, policies, tile.state[LIVES])
    for field in range(book.opening.shape[1]):
        _gather(book.opening[:, field], policies, tile.state[FIRST_FIELD + field])
    for term in range(book.terms.shape[1]):
        _gather(book.terms[:, term], policies, tile.terms[term])
    _gather(book.age, policies, tile.clock[AT.age])
    _gather(book.in_force, policies, in_force)
    _gather(book.last_step, policies, tile.dates[_TERM])
    _gather(book.life, policies, tile.life)
    for j in range(len(policies)):
        tile.life[j] *= book.death_rates.shape[1]
        tile.clock[AT.lapse_rate, j] = _lapse_rate(book, int(in_force[j]))
        tile.clock[AT.anniversary, j] = 0.0
        tile.dates[_FIRST_ANNIVERSARY, j] = 11 - int(in_force[j]) % 12
    retire(tile, len(policies), whole_blocks(len(policies)))


def _gather(values: np.ndarray, policies: Ints, row: np.ndarray) -> None:
    for j in range(len(policies)):
        row[j] = values[np.uint64(policies[j])]


def retire(tile: Tile, first: int, stop: int) -> None:
    """Lanes whose policies have ended shadow lane 0, so that they compute nothing impossible."""
    for rows in (tile.state, tile.terms, tile.clock, tile.dates):
        for row in range(len(rows)):
            _fill(rows[row, first:stop], rows[row, 0])
    _fill(tile.life[first:stop], tile.life[0])
    _fill(tile.state[LIVES, first:stop], 0.0)


def _fill(lanes: np.ndarray, value: float) -> None:
    for j in range(len(lanes)):
        lanes[j] = value


def set_clock(book: Policies, tile: Tile, month: int, used: int) -> None:
    """Give each lane its rates and its dates for that month."""
    tile.month[0] = month
    rates = book.death_rates.flat
    deaths, lapses = tile.clock[AT.death_rate], tile.clock[AT.lapse_rate]
    anniversary, last = tile.clock[AT.anniversary], tile.clock[AT.last]
    for j in range(used):
        deaths[j] = rates[np.uint64(tile.life[j] + month)]  # unsigned, so it cannot wrap round
    if month <= 12 * (len(book.lapse_rates) - 1):  # later, all have the last rate
        for j in range(used):
            if anniversary[j]:
                lapses[j] = _lapse_rate(book, int(tile.clock[AT.in_force, j]) + month)
    for j in range(used):
        anniversary[j] = tile.dates[_FIRST_ANNIVERSARY, j] == month % 12
    for j in range(used):
        last[j] = tile.dates[_TERM, j] == month


def _lapse_rate(book: Policies, in_force: int) -> float:
    return float(book.lapse_rates[min(in_force // 12, len(book.lapse_rates) - 1)])


def _drain(rows: Floats, sums: Floats, used: int) -> None:
    """Add each row's lanes to its sum, and leave the row empty."""
    for number in range(len(rows)):
        row, total = rows[number], 0.0
        for j in range(used):
            total = add_in_any_order(total, row[j])
            row[j] = 0.0
        sums[number] += total


def _close(state: Floats, closing: Floats, used: int) -> None:
    for j in range(used):
        closing[LIVES] += state[LIVES, j]
        for row in range(FIRST_FIELD, len(state)):
            closing[row] += state[LIVES, j] * state[row, j]
