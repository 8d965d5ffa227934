"""The market in an instant, and in the two parts of a step that an anniversary divides."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled.elementary import exp, log
from ownfunds.core.valuation.compiled.records import CARRY, CASH, GROWTH, JUMP, RATE, Memory, Plan


def fill_instant(
    plan: Plan, memory: Memory, factors: Floats, step: int, is_shock: bool, used: int
) -> None:
    """Fill `memory.instant` for the start of a step. Only in a shock does anything grow."""
    for row, kind in enumerate(plan.kinds):
        time = step if kind in (RATE, GROWTH) else step + 1
        source = row - 1 if kind == CARRY else row
        values, scale = memory.market[time, source], factors[time, source]
        is_still = kind == GROWTH and not is_shock
        for j in range(used):
            memory.instant[row, j] = 1.0 if is_still else values[j] * scale


def fill_parts(
    plan: Plan, memory: Memory, factors: Floats, step: int, share: float, used: int
) -> None:
    """Fill the market before and after an anniversary that falls after a `share` of the step.

    A Brownian bridge divides each rate's change, and the log of each growth. Cash grows evenly.
    """
    before, after = memory.before_anniversary, memory.after_anniversary
    _whole_step(plan, memory.market[step + 1], factors[step + 1], after, used)
    spread = np.sqrt(share * (1 - share))
    for row, kind in enumerate(plan.kinds):
        if kind == JUMP:  # all of it falls in the first part, and not only a share
            noise, jump = after[row - 1], after[row]
            for j in range(used):
                noise[j] += (1 - share) / spread * jump[j]
    for row, kind in enumerate(plan.kinds):
        first, whole = before[row], after[row]
        if kind == GROWTH:
            _divide(first, whole, after[row + 1], share, spread, used)
        elif kind == RATE:
            start, scale, noise = memory.market[step, row], factors[step, row], after[row + 1]
            for j in range(used):
                first[j] = (1 - share) * start[j] * scale + share * whole[j] + spread * noise[j]
        elif kind != CARRY:
            for j in range(used):
                first[j] = whole[j]
        if kind == CASH:
            # What cash earns after the anniversary carries the first part's flows to the end.
            carry = before[row + 1]
            _divide(carry, whole, first, share, 0.0, used)
            for j in range(used):
                carry[j] = whole[j]


def _divide(
    first: Floats, whole: Floats, noise: Floats, share: float, spread: float, used: int
) -> None:
    """Put the first part's growth in `first`, and leave the second part's in `whole`."""
    for j in range(used):
        first[j] = share * log(whole[j]) + spread * noise[j]
    for j in range(used):
        first[j] = exp(first[j])
    for j in range(used):
        whole[j] /= first[j]


def _whole_step(plan: Plan, market: Floats, factors: Floats, target: Floats, used: int) -> None:
    """The step's rows with a sweep's scales, as the kernels for whole steps apply them."""
    for row, excess in enumerate(plan.excess_rows):
        values, scale, scaled = market[row], factors[row], target[row]
        for j in range(used):
            scaled[j] = values[j] * scale
        if excess >= 0:
            off_node, returns = factors[excess], market[excess]
            for j in range(used):
                x = off_node * returns[j]
                scaled[j] *= 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
