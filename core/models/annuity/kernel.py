"""The compiled inner loop of the variable-annuity model.

Paths are taken LANES at a time into flat tiles whose rows sit at constant offsets. LLVM can then
see that they do not overlap, and turns each loop over lanes into vector instructions.

This file imports nothing from the project: numba's cache notices changes to this file only.
"""

from collections.abc import Callable
from functools import cache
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
_INDEX, _BOND_FUND, _LAPSE, _RATE, _STEP_RATE, _DEATHS, _INCOME, _AT_STAKE, _LANE = range(
    0, 9 * LANES, LANES
)
# Rows of a step in a sweep, where one set of scenarios serves many points.
_EXCESS, _LOG_CASH, _BOND_GROWTH, _GROSS_SPOT, _DEFLATOR = range(0, 5 * LANES, LANES)
_SMALL_RATE = 0.3  # up to here a polynomial converts annual rates; pow would stop vectorisation
# Fused multiply-add only: nothing is reordered and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_helper, _inline = njit(cache=True, **_OPTIONS), njit(inline="always", **_OPTIONS)


class Terms(NamedTuple):
    """A product as plain numbers. Flags that multiply are 0.0 or 1.0."""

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
    """(1 - (1 - r)^dt) / r for small r, to 1e-13, highest power first."""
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
def _sweep_start(lane: np.ndarray, shocks: Any, point: int) -> None:
    for j in range(LANES):
        lane[_INDEX + j], lane[_BOND_FUND + j] = shocks[0][point], shocks[1][point]
        lane[_LAPSE + j], lane[_AT_STAKE + j] = shocks[2][point], 0.0


@_inline
def _sweep_market(now: np.ndarray, rows: np.ndarray, factors: np.ndarray) -> None:
    """One step's market at one point, and its totals at zero."""
    scale, drift, bond, spot = factors[0] / 32, factors[1] / 32, factors[2], factors[3] * (100 / 3)
    # exp would stop vectorisation. A series and five squarings are good to 1e-9 up to e^3. Short
    # loops, and a series in pairs, let the processor overlap its work on several vectors.
    for j in range(LANES):
        x = scale * rows[_EXCESS + j] + (rows[_LOG_CASH + j] * (1 / 32) + drift)
        square = x * x
        high = (1 / 24 + x * (1 / 120)) + square * (1 / 720)
        now[_EQUITY + j] = (1 + x) + square * ((1 / 2 + x * (1 / 6)) + square * high)
    for j in range(LANES):
        growth = now[_EQUITY + j]
        for _ in range(5):
            growth *= growth
        now[_EQUITY + j] = growth
    for j in range(LANES):
        now[_BOND + j] = bond * rows[_BOND_GROWTH + j]
        now[_SPOT + j] = spot * rows[_GROSS_SPOT + j] - 0.98 * (100 / 3)
        now[_CHARGED + j], now[_CLAIMS + j], now[_LIVES + j] = 0.0, 0.0, 0.0


@_inline
def _sweep_value(
    lane: np.ndarray, now: np.ndarray, rows: np.ndarray, later: np.ndarray, factors: np.ndarray
) -> None:
    """Adds the step's claims less charges, and the next step's expenses, to the lanes' values."""
    kept, claimed, expense = factors[4], factors[5], factors[6]
    for j in range(LANES):
        net = claimed * now[_CLAIMS + j] - kept * now[_CHARGED + j]
        lane[_AT_STAKE + j] += (
            net * rows[_DEFLATOR + j] + expense * now[_LIVES + j] * later[_DEFLATOR + j]
        )


@_helper
def _open(now: np.ndarray, state: np.ndarray, lane: np.ndarray, policies: Any, policy: int) -> None:
    count, account, base, share = (
        policies[0][policy],
        policies[2][policy],
        policies[3][policy],
        policies[4][policy],
    )
    for j in range(LANES):
        fund = account * (share * lane[_INDEX + j] + (1 - share) * lane[_BOND_FUND + j])
        state[_FUND + j], state[_BASE + j], state[_ALIVE + j] = fund, base, count
        now[_FUNDS + j] += count * fund
        now[_LIVES + j] += count


@_helper
def _close(state: np.ndarray, lane: np.ndarray) -> None:
    for j in range(LANES):
        lane[_AT_STAKE + j] += state[_ALIVE + j] * max(state[_FUND + j], state[_BASE + j])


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
    stressed_deaths: bool,
    incomes: bool,
    swept: bool = False,
) -> Callable[..., None]:
    """The kernel for one kind of product: what it lacks is left out of the inner loop.

    If `swept`, `market` holds a sweep's tiles and factors, shocks are by point, and `totals` gets
    the BEL [1, point, scenario].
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
        steps = market[1].shape[1] if swept else len(market[0])
        tile = _tile(1 if swept else steps + 1, _STEP)
        states, lane = _tile(_GROUP, _STATE), _tile(1, _LANE)[0]
        income = terms.withdrawal_rate * (100 / 3)
        most_lapses = max(shocks[2].max(), 1.0) * cap * 1.001

        for job in range(-(-paths // LANES) * points):
            first, point = job // points * LANES, job % points
            used = min(LANES, paths - first)
            if swept:
                _sweep_start(lane, shocks, point)
            else:
                _load(tile, lane, market, shocks, first, used)
            for group in range(0, len(duration), _GROUP):
                members, longest = min(_GROUP, len(duration) - group), 0
                for member in range(members):
                    _open(tile[0], states[member], lane, policies, group + member)
                    longest = max(longest, (terms.term - duration[group + member]) * per_year)

                for step in range(min(steps, longest)):
                    year, now = step // per_year, tile[0 if swept else step + 1]
                    if swept:
                        _sweep_market(now, market[0][job // points, step], market[1][point, step])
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
                        floor = 1.0 if matures else terms.lapse_floor  # all leave at term
                        lapse = base_lapses[min(policy_year, len(base_lapses)) - 1]
                        shocked = lapse if step >= terms.stressed_from else 0.0
                        q = death_rates[life[policy], year]
                        if swept and death_factors.size and q < 1:
                            q = 1 - (1 - min(q * death_factors[year, point], 1.0)) ** dt
                        in_equity = equity_share[policy] * terms.after_charges
                        in_bonds = (1 - equity_share[policy]) * terms.after_charges
                        if incomes:
                            lane[_INCOME:_AT_STAKE] = 0.0
                            _copy(annuities[life[policy], first:], lane[_INCOME:], used * matures)
                        if stressed_deaths:
                            _death_rates(lane, q, death_factors[year, first : first + used])
                            if not annual:
                                _to_step_rates(lane, series, dt, 1.0)
                            _copy(lane[_RATE if annual else _STEP_RATE :], lane[_DEATHS:], LANES)

                        for j in range(LANES):
                            base, lives = state[_BASE + j], state[_ALIVE + j]
                            growth = in_equity * now[_EQUITY + j] + in_bonds * now[_BOND + j]
                            fund = state[_FUND + j] * growth
                            funds = lives * fund
                            now[_CHARGED + j] += funds

                            dying = lane[_DEATHS + j] if stressed_deaths else q
                            paid = dying * funds
                            if death_guarantee:
                                now[_CLAIMS + j] += dying * lives * max(base - fund, 0.0)
                            lives *= 1 - dying

                            base = max(base * roll_up, ratchet * fund)
                            if withdrawals:
                                from_fund = min(withdrawal_rate * base, fund)
                                now[_CLAIMS + j] += lives * (withdrawal_rate * base - from_fund)
                                paid += lives * from_fund
                                fund -= from_fund
                            else:
                                owed = lane[_INCOME + j] if incomes else top_up
                                now[_CLAIMS + j] += lives * max(owed * base - fund, 0.0)
                            state[_FUND + j], state[_BASE + j] = fund, base

                            factor = 1.0
                            if moneyness:
                                factor = 2 * (fund / base) - 1
                            if rate_spread:
                                factor = now[_SPOT + j] - income * (base / fund)
                            rate = shocked * lane[_LAPSE + j] + (lapse - shocked)
                            rate *= cap if factor > cap else factor
                            # An empty fund gives minus infinity or NaN, and so the floor.
                            rate = min(rate if rate > floor else floor, 1.0)
                            if annual:
                                _lapse(now, state, j, lives, fund, rate, paid, swept)
                            else:
                                now[_BENEFITS + j] += paid
                                state[_ALIVE + j], lane[_RATE + j] = lives, rate

                        if not annual:
                            _to_step_rates(lane, series, dt, max(lapse * most_lapses, floor))
                            for j in range(LANES):
                                lives, fund = state[_ALIVE + j], state[_FUND + j]
                                _lapse(
                                    now, state, j, lives, fund, lane[_STEP_RATE + j], -0.0, swept
                                )

                    if swept:
                        rows = market[0][job // points]
                        _sweep_value(lane, now, rows[step], rows[step + 1], market[1][point, step])

                for member in range(0 if swept else members):
                    _close(states[member], lane)
            if swept:
                _copy(lane[_AT_STAKE:], totals[0, point, first:], used)
            else:
                _store(tile, totals, first, used)
                _copy(lane[_AT_STAKE:], at_stake[first:], used)

    return kernel
