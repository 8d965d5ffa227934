"""The compiled inner loop of the variable-annuity model.

Paths are taken LANES at a time into flat tiles whose rows sit at constant offsets. LLVM can then
see that they do not overlap, and turns each loop over lanes into vector instructions.

This file imports nothing from the project: numba's cache notices changes to this file only.
"""

from collections.abc import Callable
from functools import cache
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

LANES = 128
_GROUP = 4  # policies that go through a step together, while its rows are in the L1 cache
# Rows of a step: the market, then totals over policies.
_EQUITY, _BOND, _SPOT, _CHARGED, _CLAIMS, _BENEFITS, _FUNDS, _LIVES, _STEP = range(
    0, 9 * LANES, LANES
)
# Rows of a policy's state, and of what all policies share.
_FUND, _BASE, _ALIVE, _STATE = range(0, 4 * LANES, LANES)
_INDEX, _BOND_FUND, _LAPSE, _RATE, _STEP_RATE, _DEATHS, _INCOME, _RESULT, _GROWTH, _LANE = range(
    0, 10 * LANES, LANES
)
# In a sweep one set of scenarios serves many points, and these rows stand in place of the totals.
_DEFLATOR, _EXCESS, _LOG_CASH, _SWEPT_STEP = range(3 * LANES, 7 * LANES, LANES)
_SCALE, _TO_EQUITY, _TO_BOND, _TO_SPOT, _KEPT, _CLAIMED, _EXPENSE = range(7)  # a point's factors
NODE_REACH = 1 / 40  # in log growth: this far from a node, a quartic is good to 1e-10
_EXP = tuple(1 / factorial(power) for power in range(9, -1, -1))
_SMALL_RATE = 0.3  # up to here a polynomial converts annual rates; pow would stop vectorisation
# Fused multiply-add only: nothing is reordered and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_helper, _inline = njit(cache=True, **_OPTIONS), njit(inline="always", **_OPTIONS)


class Terms(NamedTuple):
    """A product's terms as the plain numbers that numba needs. Flags are 0.0 or 1.0."""

    term: int
    roll_up_years: int
    deferral: int
    after_charges: float  # share of the fund that a step's charges leave
    roll_up: float
    ratchet: float
    maturity_guarantee: float
    withdrawal_rate: float
    lapse_floor: float
    stressed_from: int  # the step from which the lapse factor applies


def step_rate_series(dt: float) -> tuple[float, ...]:
    """Return the polynomial that turns an annual decrement rate r into that of a step.

    It equals (1 - (1 - r)^dt) / r to 1e-13 for small r, with `dt` in years. The highest power comes
    first.
    """
    fitted = Chebyshev.interpolate(lambda r: -np.expm1(dt * np.log1p(-r)) / r, 11, [0, _SMALL_RATE])
    return tuple(fitted.convert(kind=Polynomial).coef[::-1].tolist())


@_helper
def _tile(rows: int, width: int) -> np.ndarray:
    """It starts on a cache line, so that no vector straddles two."""
    spare = np.empty(rows * width + 8)
    start = (8 - np.int64(spare.ctypes.data) // 8 % 8) % 8
    return spare[start : start + rows * width].reshape((rows, width))


@_helper
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@_helper
def _add(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for j in range(count):
        target[j] += source[j]


@_helper
def _load(
    tile: np.ndarray, lane: np.ndarray, market: Any, shocks: Any, first: int, used: int
) -> None:
    tile[:] = 0.0
    lane[:] = 0.0
    for row in range(3):
        _copy(shocks[row][first:], lane[row * LANES :], used)
        for step in range(len(tile) - 1):
            _copy(market[row][step, first:], tile[step + 1, row * LANES :], used)
    for step in range(len(tile)):  # the part of the rate-spread factor that no policy changes
        for j in range(LANES):
            tile[step, _SPOT + j] = (tile[step, _SPOT + j] + 0.02) * (100 / 3)


@_helper
def _store(tile: np.ndarray, totals: np.ndarray, first: int, used: int) -> None:
    for row in range(len(totals)):
        for time in range(len(tile)):
            _copy(tile[time, _CHARGED + row * LANES :], totals[row, time, first:], used)


@_helper
def _sweep_start(
    tile: np.ndarray, lane: np.ndarray, market: Any, shocks: Any, first: int, turn: int
) -> int:
    """Makes ready for the point whose turn it is, and returns it."""
    rows, _, nodes, order = market
    point = order[turn]
    if turn == 0:
        tile[:] = 0.0
        for row in range(len(rows)):
            for step in range(len(tile)):
                source = rows[row, step, first : first + LANES]
                _copy(source, tile[step, _BOND + row * LANES :], len(source))
    if turn == 0 or nodes[point] != nodes[order[turn - 1]]:
        _tabulate(tile, nodes[point])
    index, bond_fund, lapse = shocks[0][point], shocks[1][point], shocks[2][point]
    for j in range(LANES):
        lane[_INDEX + j], lane[_BOND_FUND + j], lane[_LAPSE + j] = index, bond_fund, lapse
        lane[_RESULT + j] = 0.0
    return int(point)


@_helper
def _tabulate(tile: np.ndarray, node: float) -> None:
    """Equity growth with its volatility scaled by `node`, for all the points near that scale."""
    for step in range(len(tile)):
        # exp would stop vectorisation. A series and six squarings are good to 1e-10 up to e^20.
        for j in range(LANES):
            x, growth = (node * tile[step, _EXCESS + j] + tile[step, _LOG_CASH + j]) / 64, 0.0
            for coefficient in _EXP:
                growth = growth * x + coefficient
            tile[step, _EQUITY + j] = growth
        for j in range(LANES):
            growth = tile[step, _EQUITY + j]
            for _ in range(6):
                growth *= growth
            tile[step, _EQUITY + j] = growth


@_inline
def _sweep_growth(now: np.ndarray, lane: np.ndarray, off_node: float) -> None:
    square = off_node * off_node / 2
    cube, fourth = square * off_node * (1 / 3), square * square * (1 / 6)
    for j in range(LANES):
        x = now[_EXCESS + j]
        series = 1 + x * (off_node + x * (square + x * (cube + x * fourth)))
        lane[_GROWTH + j] = series * now[_EQUITY + j]


@_helper
def _open(state: np.ndarray, lane: np.ndarray, policies: Any, policy: int) -> None:
    count, account, base, share = (
        policies[0][policy],
        policies[2][policy],
        policies[3][policy],
        policies[4][policy],
    )
    for j in range(LANES):
        fund = account * (share * lane[_INDEX + j] + (1 - share) * lane[_BOND_FUND + j])
        state[_FUND + j], state[_BASE + j], state[_ALIVE + j] = fund, base, count


@_helper
def _count_opening(now: np.ndarray, state: np.ndarray) -> None:
    for j in range(LANES):
        now[_FUNDS + j] += state[_ALIVE + j] * state[_FUND + j]
        now[_LIVES + j] += state[_ALIVE + j]


@_helper
def _close(state: np.ndarray, lane: np.ndarray) -> None:
    for j in range(LANES):
        lane[_RESULT + j] += state[_ALIVE + j] * max(state[_FUND + j], state[_BASE + j])


@_helper
def _death_rates(lane: np.ndarray, q: float, factors: np.ndarray) -> None:
    for j in range(len(factors)):
        lane[_RATE + j] = min(q * factors[j], 1.0) if q < 1 else 1.0


@_inline
def _to_step_rates(lane: np.ndarray, series: Any, dt: float, highest: float) -> None:
    for j in range(LANES):
        rate, factor = lane[_RATE + j], 0.0
        for coefficient in series:
            factor = factor * rate + coefficient
        lane[_STEP_RATE + j] = factor * rate
    if highest > _SMALL_RATE:
        for j in range(LANES):
            if lane[_RATE + j] > _SMALL_RATE:
                lane[_STEP_RATE + j] = 1 - (1 - lane[_RATE + j]) ** dt


@_inline
def _lapse(
    now: np.ndarray,
    state: np.ndarray,
    j: int,
    lives: float,
    fund: float,
    rate: float,
    paid: float,
    swept: bool,
) -> None:
    """The end of a step: lapses leave with their funds, on top of what is `paid` already."""
    lapses = lives * rate
    lives -= lapses
    if not swept:
        now[_BENEFITS + j] += paid + lapses * fund
        now[_FUNDS + j] += lives * fund
        now[_LIVES + j] += lives
    state[_ALIVE + j] = lives


@cache
def compiled(
    dynamic_lapse: str,
    per_year: int,
    withdrawals: bool,
    death_guarantee: bool,
    empty_funds_stay: bool,
    stressed_deaths: bool,
    incomes: bool,
    swept: bool = False,
) -> Callable[..., None]:
    """Return the kernel for one kind of product. What it lacks is left out of the inner loop.

    If `swept`, shocks are by point, and the BEL is added to `totals` [1, point, scenario]. `market`
    then holds the rows from `_BOND` on [row, step, scenario], the factors [point, step, factor],
    each point's node, and the points in the order of their nodes.
    """
    moneyness, rate_spread = dynamic_lapse == "moneyness", dynamic_lapse == "rate-spread"
    cap = {"moneyness": 1.4, "rate-spread": 2.0, "none": 1.0}[dynamic_lapse]
    annual, dt = per_year == 1, 1 / per_year
    series = (0.0,) if annual else step_rate_series(dt)

    @njit(cache=True, **_OPTIONS)
    def kernel(
        terms: Terms,
        base_lapses: np.ndarray,  # [policy year]
        policies: tuple[
            np.ndarray, ...
        ],  # in the order of `Policies`; q for a step, unless stressed
        market: tuple[np.ndarray, ...],  # in the order of `Market`
        shocks: tuple[np.ndarray, ...],  # index, bond fund and lapse factors [path]
        death_factors: np.ndarray,  # [year, path], if deaths are stressed
        annuities: np.ndarray,  # [life, path]: the worth of an income guarantee, if it is one
        totals: np.ndarray,  # out: [charged funds, claims, benefits, funds, lives][time, path]
        at_stake: np.ndarray,  # out: [path]
    ) -> None:
        _, duration, _, _, equity_share, life, death_rates = policies
        paths, points = totals.shape[2], len(shocks[0]) if swept else 1
        steps = market[0].shape[-2]
        tile = _tile(steps, _SWEPT_STEP) if swept else _tile(steps + 1, _STEP)
        if swept:
            factors = market[1]
        states, lane = _tile(_GROUP, _STATE), _tile(1, _LANE)[0]
        income = terms.withdrawal_rate * (100 / 3)
        most_lapses = max(shocks[2].max(), 1.0) * cap * 1.001

        for job in range(-(-paths // LANES) * points):
            first = job // points * LANES
            used = min(LANES, paths - first)
            if swept:
                point = _sweep_start(tile, lane, market, shocks, first, job % points)
            else:
                _load(tile, lane, market, shocks, first, used)
            for group in range(0, len(duration), _GROUP):
                members, longest = min(_GROUP, len(duration) - group), 0
                for member in range(members):
                    _open(states[member], lane, policies, group + member)
                    if not swept:
                        _count_opening(tile[0], states[member])
                    longest = max(longest, (terms.term - duration[group + member]) * per_year)

                for step in range(min(steps, longest)):
                    year, now = step // per_year, tile[step if swept else step + 1]
                    if swept:
                        _sweep_growth(now, lane, factors[point, step, _SCALE])
                    anniversary = (step + 1) % per_year == 0
                    for member in range(members):
                        policy, state = group + member, states[member]
                        policy_year = duration[policy] + year + 1
                        if policy_year > terms.term:
                            continue
                        # Each rule that does not apply in this step gets its neutral value.
                        rolls = anniversary and policy_year <= terms.roll_up_years
                        roll_up = 1 + terms.roll_up if rolls else 1.0
                        ratchet = terms.ratchet if anniversary else 0.0
                        draws = anniversary and policy_year > terms.deferral
                        withdrawal_rate = terms.withdrawal_rate if draws else 0.0
                        matures = anniversary and policy_year == terms.term
                        top_up = terms.maturity_guarantee if matures else 0.0
                        leaving = 1.0 if matures else 0.0  # all leave at term
                        floor = max(leaving, terms.lapse_floor)
                        lapse = base_lapses[min(policy_year, len(base_lapses)) - 1]
                        shocked = lapse if step >= terms.stressed_from else 0.0
                        q = death_rates[life[policy], year]
                        if swept and death_factors.size and q < 1:
                            q = 1 - (1 - min(q * death_factors[year, point], 1.0)) ** dt
                        in_equity = equity_share[policy] * terms.after_charges
                        in_bonds = (1 - equity_share[policy]) * terms.after_charges
                        if swept:
                            stressed = shocked * lane[_LAPSE] + (lapse - shocked)
                            in_equity *= factors[point, step, _TO_EQUITY]
                            in_bonds *= factors[point, step, _TO_BOND]
                            to_spot = factors[point, step, _TO_SPOT] * (100 / 3)
                            kept = factors[point, step, _KEPT]
                            on_death = factors[point, step, _CLAIMED] * q
                            on_survival = factors[point, step, _CLAIMED] * (1 - q)
                            expense = factors[point, step, _EXPENSE]
                        if incomes:
                            lane[_INCOME:_RESULT] = 0.0
                            _copy(annuities[life[policy], first:], lane[_INCOME:], used * matures)
                        if stressed_deaths:
                            _death_rates(lane, q, death_factors[year, first : first + used])
                            if not annual:
                                _to_step_rates(lane, series, dt, 1.0)
                            _copy(lane[_RATE if annual else _STEP_RATE :], lane[_DEATHS:], LANES)

                        for j in range(LANES):
                            base, lives = state[_BASE + j], state[_ALIVE + j]
                            equity = lane[_GROWTH + j] if swept else now[_EQUITY + j]
                            grown = state[_FUND + j] * (
                                in_equity * equity + in_bonds * now[_BOND + j]
                            )
                            at_risk = max(base - grown, 0.0)
                            base = max(base * roll_up, ratchet * grown)
                            if withdrawals:
                                from_fund = min(withdrawal_rate * base, grown)
                                fund, short = grown - from_fund, withdrawal_rate * base - from_fund
                                if empty_funds_stay:  # a fused multiply-add may leave a crumb
                                    fund = fund if grown > from_fund else 0.0
                            else:
                                owed = lane[_INCOME + j] if incomes else top_up
                                fund, short = grown, max(owed * base - grown, 0.0)
                            state[_FUND + j], state[_BASE + j] = fund, base

                            dying = lane[_DEATHS + j] if stressed_deaths else q
                            left, paid = lives * (1 - dying), dying * (lives * grown)
                            if swept:
                                net = expense - kept * grown + on_survival * short
                                if death_guarantee:
                                    net += on_death * at_risk
                                lane[_RESULT + j] += net * (lives * now[_DEFLATOR + j])
                            else:
                                now[_CHARGED + j] += lives * grown
                                if death_guarantee:
                                    now[_CLAIMS + j] += dying * lives * at_risk
                                now[_CLAIMS + j] += left * short
                                if withdrawals:
                                    paid += left * from_fund

                            factor = 1.0
                            if moneyness:
                                factor = 2 * (fund / base) - 1
                            if rate_spread:
                                spot = now[_SPOT + j]
                                spot = to_spot * spot - 0.98 * (100 / 3) if swept else spot
                                factor = spot - income * (base / fund)
                            rate = shocked * lane[_LAPSE + j] + (lapse - shocked)
                            rate = stressed if swept else rate
                            rate *= cap if factor > cap else factor
                            # An empty fund gives minus infinity or NaN, and so the floor.
                            rate = min(rate if rate > floor else floor, 1.0)
                            if empty_funds_stay:  # nobody gives up an income for nothing
                                rate = rate if fund > 0 else leaving
                            if annual:
                                _lapse(now, state, j, left, fund, rate, paid, swept)
                            else:
                                state[_ALIVE + j], lane[_RATE + j] = left, rate
                                if not swept:
                                    now[_BENEFITS + j] += paid

                        if not annual:
                            _to_step_rates(lane, series, dt, max(lapse * most_lapses, floor))
                            for j in range(LANES):
                                lives, fund = state[_ALIVE + j], state[_FUND + j]
                                _lapse(
                                    now, state, j, lives, fund, lane[_STEP_RATE + j], -0.0, swept
                                )

                for member in range(0 if swept else members):
                    _close(states[member], lane)
            if swept:
                _add(lane[_RESULT:], totals[0, point, first:], used)
            else:
                _store(tile, totals, first, used)
                _copy(lane[_RESULT:], at_stake[first:], used)

    return kernel
