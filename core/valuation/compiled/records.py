"""The arrays that the compiled loops are given, by name."""

from typing import NamedTuple

from ownfunds.core.arrays import Floats, Ints

GROUP = 16  # policies that go through each step together
# The kernels: for a usual step, one that ends on an anniversary or the term, an instant, and the
# part of a step before or after an anniversary.
USUAL, EVENT, INSTANT, PART = range(4)
# What a row of the market holds. A row of NOISE follows that of its growth or rate, and may be
# followed by a JUMP: what a stress at the step's start contributes to the step's change.
# CARRY follows CASH: it is the growth of cash from a flow's date to the step's end.
GROWTH, RATE, NOISE, JUMP, CASH, CARRY, PLAIN = range(7)
# Totals over policies at a time. The state's own fields follow, at the last time only.
IN_FORCE, FUNDS, AT_STAKE, FIRST_STATE = range(4)


class Policies(NamedTuple):
    """A product's model points. Arrays are [policy] unless they say otherwise; times are months."""

    order: Ints  # in which the loops take them
    lives: Floats  # that each model point stands for
    age: Ints
    in_force: Ints
    steps: Ints  # that are projected
    last_step: Ints  # in which the policy ends
    life: Ints
    death_rates: Floats  # [life, step], annual
    lapse_rates: Floats  # [policy year], annual
    opening: Floats  # [policy, field of the state]
    terms: Floats  # [policy, term]
    product_terms: Floats  # [term]
    fund_rows: Ints  # of the state
    guarantee_rows: Ints


class Plan(NamedTuple):
    """What is to be done with each tile of paths."""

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
    """The working memory of the loops with paths in the lanes."""

    market: Floats  # [time, row, lane]: growth up to that time, and rates then
    instant: Floats  # [row, lane]: the market in a step of no length
    before_anniversary: Floats  # [row, lane]: the market in that part of a step
    after_anniversary: Floats
    totals: Floats  # [step, flow, lane]
    balances: Floats  # [time, IN_FORCE or FUNDS, lane]
    closing: Floats  # [total, lane]
    states: Floats  # [member of the group, row, lane]
    annuities: Floats  # [life, lane]: the price at the policy's term
    clock: Floats  # [field]
    policies: Ints  # [member of the group]
    points: Ints  # [member of the group]: in a sweep, its place in `factors`
    factors: Floats  # [point, time, factor]: a sweep's scale of each market row, and then more
    spare: Floats  # [lane]
