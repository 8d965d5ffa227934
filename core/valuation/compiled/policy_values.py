"""The loops that give each policy its own present values, where the others give only totals.

Nothing here checks bounds.
"""

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled.lanes import BLOCK, add_in_any_order, call
from ownfunds.core.valuation.compiled.path_loop import clear, load_paths, run_group
from ownfunds.core.valuation.compiled.policy_loop import (
    LANES,
    Tile,
    open_tile,
    retire,
    set_clock,
    whole_blocks,
)
from ownfunds.core.valuation.compiled.records import Memory, Plan, Policies


def on_curve(
    book: Policies,
    usual: int,
    instant: int,
    tile: Tile,
    stress: Floats,
    weights: Floats,
    values: Floats,
) -> bool:
    """Add to `values` [kind, place in `book.order`], and return whether the formulas raised.

    `usual` and `instant` are the addresses of the kernels for a month and for an instant today,
    or 0 for none. `weights` [1 + month, kind, flow] are the values of a flow of 1, the instant's
    first.
    """
    areas = tile.state, tile.month, tile.totals, tile.terms, book.product_terms, tile.clock, stress
    for first in range(0, len(book.order), LANES):
        policies = book.order[first : first + LANES]
        used = len(policies)
        open_tile(book, tile, policies)
        for month in range(book.steps[policies[0]] if usual else 1):
            before = used
            while book.steps[policies[used - 1]] <= month:
                used -= 1
            if used < before:
                retire(tile, used, min(before, whole_blocks(used)))
            set_clock(book, tile, month, whole_blocks(used))
            if month == 0 and instant:
                if call(instant, areas, whole_blocks(used) // BLOCK):
                    return True
                _weigh(tile.totals, weights[0], values, first, used)
            if usual:
                if call(usual, areas, whole_blocks(used) // BLOCK):
                    return True
                _weigh(tile.totals, weights[1 + month], values, first, used)
    return False


def _weigh(flows: Floats, weights: Floats, values: Floats, first: int, used: int) -> None:
    """Add each lane's flows to its policy's values, and leave the rows empty."""
    for flow in range(len(flows)):
        row = flows[flow]
        for kind in range(len(weights)):
            weight, target = weights[kind, flow], values[kind, first:]
            if weight != 0:
                for j in range(used):
                    target[j] += weight * row[j]
        for j in range(whole_blocks(used)):
            row[j] = 0.0


def on_paths(
    book: Policies,
    plan: Plan,
    memory: Memory,
    market: Floats,
    annuities: Floats,
    weights: Floats,
    values: Floats,
) -> bool:
    """Add to `values` [policy], and return whether the formulas raised an error.

    `weights` [step, flow, path] are the values of a flow of 1, times each path's probability.
    """
    paths, lanes = market.shape[2], len(memory.spare)
    for first in range(0, paths, lanes):
        used = min(lanes, paths - first)
        blocks = -(-used // BLOCK)
        load_paths(memory, market, annuities, first, used)
        for policy in range(len(book.lives)):
            totals = memory.totals[: book.steps[policy]]
            clear(totals, blocks)
            memory.policies[0] = policy
            if run_group(book, plan, memory, 1, blocks):
                return True
            for step in range(len(totals)):
                for flow in range(totals.shape[1]):
                    values[policy] += _product(
                        totals[step, flow], weights[step, flow, first:], used
                    )
    return False


def _product(first: Floats, second: Floats, used: int) -> float:
    total = 0.0
    for j in range(used):
        total = add_in_any_order(total, first[j] * second[j])
    return total
