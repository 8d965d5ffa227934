"""The shared loop at many outer points on one scenario set. Each tile serves every point.

Scaling an index's volatility takes an exponential on each path and step, which would cost as much
as a policy. So points share the growth at the nearest of some evenly spaced scales, the nodes, and
a short series does the rest. A point's node depends on no other point, so neither does its value.
"""

from math import factorial

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled.kernels import VALUE
from ownfunds.core.valuation.compiled.lanes import BLOCK, LANES
from ownfunds.core.valuation.compiled.path_loop import GROUP, Book, Memory, Plan, load, run_group

NODE_REACH = 1 / 40  # in log growth: this far from a node, a quartic is good to 1e-10
_EXP = tuple(1 / factorial(power) for power in range(9, -1, -1))


def sweep(
    book: Book,
    plan: Plan,
    memory: Memory,
    market: Floats,
    factors: Floats,
    nodes: Floats,
    order: Ints,
    values: Floats,
) -> bool:
    """Add to `values` [point, policy, path], and return whether the formulas raised an error.

    With one place for policies, `values` gets their sum. `market` is [row, time, path], `factors`
    is [factor, time, point], and `nodes` is [point, row]. `order` has the points by their nodes.
    """
    paths = market.shape[2]
    for first in range(0, paths, LANES):
        used = min(LANES, paths - first)
        blocks = -(-used // BLOCK)
        load(memory.market, market, first, used)
        for turn, point in enumerate(order):
            for row, excess in enumerate(plan.excess_rows):
                if excess >= 0 and (turn == 0 or nodes[point, row] != nodes[order[turn - 1], row]):
                    _tabulate(memory.market, row, excess, nodes[point, row], blocks * BLOCK)
            for factor in range(len(factors)):
                for time in range(factors.shape[1]):
                    memory.factors[time, factor] = factors[factor, time, point]
            for group in range(0, len(book.policies), GROUP):
                members = min(GROUP, len(book.policies) - group)
                if run_group(book, plan, memory, group, members, blocks):
                    return True
                for member in range(members):
                    total = values[point, min(group + member, values.shape[1] - 1), first:]
                    for j in range(used):
                        total[j] += memory.states[member, VALUE, j]
    return False


def _tabulate(tile: Floats, row: int, excess: int, node: float, used: int) -> None:
    """An index's growth with its volatility scaled by `node`. The log of cash follows `excess`."""
    for time in range(1, len(tile)):
        growths, returns, cash = tile[time, row], tile[time, excess], tile[time, excess + 1]
        # exp would stop vectorisation. A series and six squarings are good to 1e-10 up to e^20.
        for j in range(used):
            x = (node * returns[j] + cash[j]) / 64
            growth = 0.0
            for coefficient in _EXP:
                growth = growth * x + coefficient
            growths[j] = growth
        for j in range(used):
            growth = growths[j]
            for _ in range(6):
                growth *= growth
            growths[j] = growth
