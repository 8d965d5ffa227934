"""The shared loop for flows that do not depend on the market, with policies in the lanes.

Steps are months. Policies come in falling order of their steps, so those of a tile end together.
Nothing here checks bounds.
"""

from typing import NamedTuple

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
    for first in range(0, len(book.lives), LANES):
        for stress in range(len(stresses)):
            used = min(LANES, len(book.lives) - first)
            for lane in range(_whole_blocks(used)):
                _open(book, tile, first + lane if lane < used else first, lane)
            for lane in range(used, _whole_blocks(used)):
                tile.state[LIVES, lane] = 0.0
            for month in range(min(book.steps[first], totals.shape[1])):
                while book.steps[first + used - 1] <= month:
                    used -= 1
                    _retire(tile, used)
                now, sums = stresses[stress, month], totals[stress, month]
                _set_clock(book, tile, month, _whole_blocks(used))
                strikes = month == mass_lapse_month
                if strikes and _run(book, instant, tile, now, sums[OF_MASS_LAPSE], used):
                    return True
                if _run(book, usual, tile, now, sums[OF_MONTH], used):
                    return True
            _close(tile.state, closing[stress], used)
    return False


def _run(book: Policies, kernel: int, tile: Tile, stress: Floats, sums: Floats, used: int) -> bool:
    areas = tile.state, tile.month, tile.totals, tile.terms, book.product_terms, tile.clock, stress
    failed = call(kernel, areas, _whole_blocks(used) // BLOCK)
    _drain(tile.totals, sums, _whole_blocks(used))
    return bool(failed)


def _whole_blocks(lanes: int) -> int:
    return -(-lanes // BLOCK) * BLOCK


def _open(book: Policies, tile: Tile, policy: int, lane: int) -> None:
    tile.state[LIVES, lane] = book.lives[policy]
    for field in range(book.opening.shape[1]):
        tile.state[FIRST_FIELD + field, lane] = book.opening[policy, field]
    for term in range(book.terms.shape[1]):
        tile.terms[term, lane] = book.terms[policy, term]
    in_force = book.in_force[policy]
    tile.clock[AT.age, lane] = book.age[policy]
    tile.clock[AT.in_force, lane] = in_force
    tile.clock[AT.lapse_rate, lane] = _lapse_rate(book, in_force)
    tile.clock[AT.anniversary, lane] = 0.0
    tile.life[lane] = book.life[policy] * book.death_rates.shape[1]
    tile.dates[_FIRST_ANNIVERSARY, lane] = 11 - in_force % 12
    tile.dates[_TERM, lane] = book.last_step[policy]


def _retire(tile: Tile, lane: int) -> None:
    """A lane whose policy has ended shadows the first, so that it computes nothing impossible."""
    for rows in (tile.state, tile.terms, tile.clock, tile.dates):
        for row in range(len(rows)):
            rows[row, lane] = rows[row, 0]
    tile.life[lane] = tile.life[0]
    tile.state[LIVES, lane] = 0.0


def _set_clock(book: Policies, tile: Tile, month: int, used: int) -> None:
    tile.month[0] = month
    rates = book.death_rates.flat
    deaths, lapses = tile.clock[AT.death_rate], tile.clock[AT.lapse_rate]
    anniversary, last = tile.clock[AT.anniversary], tile.clock[AT.last]
    for j in range(used):
        deaths[j] = rates[tile.life[j] + month]
    new_years = 0.0
    for j in range(used):
        new_years = add_in_any_order(new_years, anniversary[j])
    if new_years and month <= 12 * (len(book.lapse_rates) - 1):  # later, all have the last rate
        for j in range(used):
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
