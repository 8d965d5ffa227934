"""The shared loop for flows that do not depend on the market, with policies in the lanes.

Steps are months. Policies come in falling order of their steps, so those of a tile end together.
Nothing here checks bounds.
"""

from typing import NamedTuple

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled.kernels import AT, FIRST_FIELD, LIVES
from ownfunds.core.valuation.compiled.lanes import BLOCK, LANES, add_in_any_order, call
from ownfunds.core.valuation.compiled.path_loop import Book


class Tile(NamedTuple):
    """The loop's working memory. The last axis is the lane."""

    state: Floats  # [row, lane]
    terms: Floats  # [term, lane]
    clock: Floats  # [field, lane]
    totals: Floats  # [flow, lane]
    life: Ints
    next_anniversary: Floats  # the month at whose end it falls
    last_month: Floats


def project(
    book: Book,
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
    `stresses` is [stress, month, field]: a `LifeStress`, and then the month's number.
    `totals` is [stress, month, flow]; a second set of flows holds those of a mass lapse.
    `closing` is [stress, row of the state], after the last month.
    """
    flows = len(tile.totals)
    for first in range(0, len(book.policies), LANES):
        used = min(LANES, len(book.policies) - first)
        blocks = -(-used // BLOCK)
        for stress in range(len(stresses)):
            _open(book, tile, first, used)
            for month in range(min(book.steps[first], totals.shape[1])):
                _set_clock(book, tile, month, blocks * BLOCK)
                now, sums = stresses[stress, month], totals[stress, month]
                areas = (
                    tile.state,
                    now,
                    tile.totals,
                    tile.terms,
                    book.product_terms,
                    tile.clock,
                    now,
                )
                if month == mass_lapse_month:
                    if call(instant, areas, blocks):
                        return True
                    _drain(tile.totals, sums[flows:], blocks * BLOCK)
                if call(usual, areas, blocks):
                    return True
                _drain(tile.totals, sums, blocks * BLOCK)
            _close(tile.state, closing[stress], used)
    return False


def _open(book: Book, tile: Tile, first: int, used: int) -> None:
    for j in range(-(-used // BLOCK) * BLOCK):
        policy = first + min(j, used - 1)
        tile.state[LIVES, j] = book.policies[policy] if j < used else 0.0
        for field in range(book.opening.shape[1]):
            tile.state[FIRST_FIELD + field, j] = book.opening[policy, field]
        for term in range(book.terms.shape[1]):
            tile.terms[term, j] = book.terms[policy, term]
        in_force = book.in_force[policy]
        tile.clock[AT.age, j] = book.age[policy]
        tile.clock[AT.in_force, j] = in_force
        tile.clock[AT.end, j] = book.end[policy]
        tile.clock[AT.lapse_rate, j] = _lapse_rate(book, in_force)
        tile.life[j] = book.life[policy] * book.death_rates.shape[1]
        tile.next_anniversary[j] = 11 - in_force % 12
        tile.last_month[j] = book.last_step[policy]


def _set_clock(book: Book, tile: Tile, month: int, used: int) -> None:
    rates = book.death_rates.flat
    deaths, lapses = tile.clock[AT.death_rate], tile.clock[AT.lapse_rate]
    for j in range(used):
        deaths[j] = rates[tile.life[j] + month]
    if month <= 12 * (len(book.lapse_rates) - 1):  # by then every policy has the last rate
        for j in range(used):
            lapses[j] = _lapse_rate(book, int(tile.clock[AT.in_force, j]) + month)
    anniversary, last = tile.clock[AT.anniversary], tile.clock[AT.last]
    for j in range(used):
        anniversary[j] = tile.next_anniversary[j] == month % 12
    for j in range(used):
        last[j] = tile.last_month[j] == month


def _lapse_rate(book: Book, in_force: int) -> float:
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
