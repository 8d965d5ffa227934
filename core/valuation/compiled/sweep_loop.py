"""The shared loop at many outer points on one scenario set. Each tile serves every point.

Scaling an index's volatility takes an exponential on each path and step, which would cost as much
as a policy. So points share the growth at the nearest of some evenly spaced scales, the nodes, and
a short series does the rest. A point's node depends on no other point, so neither does its value.
"""

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled.elementary import exp
from ownfunds.core.valuation.compiled.kernels import VALUE
from ownfunds.core.valuation.compiled.lanes import BLOCK
from ownfunds.core.valuation.compiled.path_loop import load, run_group
from ownfunds.core.valuation.compiled.records import GROUP, Memory, Plan, Policies

NODE_REACH = 1 / 40  # in log growth: this far from a node, a quartic is good to 1e-10


def sweep(
    book: Policies,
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
    is [factor, time, point], and `nodes` is [point, row].
    Those two have the points in the order of their nodes, and `order` says which each is.
    """
    paths, lanes = market.shape[2], len(memory.spare)
    for first in range(0, paths, lanes):
        used = min(lanes, paths - first)
        blocks = -(-used // BLOCK)
        load(memory.market, market, first, used)
        point = 0
        while point < len(nodes):
            for row, excess in enumerate(plan.excess_rows):
                if excess >= 0 and (point == 0 or nodes[point, row] != nodes[point - 1, row]):
                    _tabulate(memory.market, row, excess, nodes[point, row], blocks * BLOCK)
            points = _with_same_nodes(nodes, point, max(GROUP // len(book.lives), 1))
            _load_factors(memory.factors[:points], factors, point)
            if _run_points(book, plan, memory, order[point : point + points], values, first, used):
                return True
            point += points
    return False


def _run_points(
    book: Policies, plan: Plan, memory: Memory, points: Ints, values: Floats, first: int, used: int
) -> bool:
    """A small book fills the group with several points, which then share each step's rows."""
    for group in range(0, len(book.lives), GROUP):
        policies = min(GROUP, len(book.lives) - group)
        members = len(points) * policies
        for member in range(members):
            memory.points[member] = member // policies
            memory.policies[member] = book.order[group + member % policies]
        if run_group(book, plan, memory, members, -(-used // BLOCK)):
            return True
        for member in range(members):
            place = min(memory.policies[member], values.shape[1] - 1)
            total = values[points[memory.points[member]], place, first:]
            for j in range(used):
                total[j] += memory.states[member, VALUE, j]
    return False


def _with_same_nodes(nodes: Floats, first: int, most: int) -> int:
    for count in range(1, min(most, len(nodes) - first)):
        for row in range(nodes.shape[1]):
            if nodes[first + count, row] != nodes[first, row]:
                return count
    return min(most, len(nodes) - first)


def _load_factors(target: Floats, factors: Floats, first: int) -> None:
    for factor in range(len(factors)):
        for time in range(factors.shape[1]):
            for point in range(len(target)):
                target[point, time, factor] = factors[factor, time, first + point]


def _tabulate(tile: Floats, row: int, excess: int, node: float, used: int) -> None:
    """An index's growth with its volatility scaled by `node`. The log of cash follows `excess`."""
    for time in range(1, len(tile)):
        growths, returns, cash = tile[time, row], tile[time, excess], tile[time, excess + 1]
        for j in range(used):
            growths[j] = exp(node * returns[j] + cash[j])
