"""The compiled inner loop of the variable-annuity model.

Paths are taken LANES at a time into one flat tile whose rows sit at constant offsets. LLVM can
then see that they do not overlap, and turns the loop over paths into vector instructions.

This file imports nothing from the project: numba's cache notices changes to this file only.
"""

from collections.abc import Callable
from functools import cache
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

LANES = 128
# Rows of a step in the tile: the market, then totals over policies.
_EQUITY, _BOND, _SPOT, _CHARGES, _CLAIMS, _BENEFITS, _FUNDS, _LIVES, _STEP = range(
    0, 9 * LANES, LANES
)
_TOTALS = 5
# Rows of a policy's state, and of what all policies share.
_FUND, _BASE, _ALIVE, _STATE = range(0, 4 * LANES, LANES)
_INDEX, _BOND_FUND, _LAPSE, _RATE, _AT_STAKE, _LANE = range(0, 6 * LANES, LANES)
_GROUP = 4
# Fused multiply-add only: nothing is reordered and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


class Terms(NamedTuple):
    """A product as plain numbers. Flags that multiply are 0.0 or 1.0."""

    steps_per_year: int
    term: int
    roll_up_years: int
    deferral: int
    charge: float  # share of the fund, a step
    roll_up: float
    ratchet: float
    maturity_guarantee: float
    withdrawal_rate: float
    lapse_floor: float


def _bitcast(source: Any, target: Any) -> Any:
    def cast(_context: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(cast)


_bits = _bitcast(types.float64, types.int64)
_float = _bitcast(types.int64, types.float64)
_LN2 = float(np.log(2))
_SQRT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ATANH = tuple(2 / k / _LN2 for k in range(19, 0, -2))
_EXP = tuple(_LN2**k / factorial(k) for k in range(12, -1, -1))


@njit(inline="always", **_OPTIONS)
def _log2(x: float) -> float:
    """For x in [0, 1], to 1e-15. A call to libm would stop vectorisation."""
    exponent = (_bits(x) - _SQRT_HALF) >> 52
    mantissa = _float(_bits(x) - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    series, square = 0.0, s * s
    for coefficient in _ATANH:
        series = series * square + coefficient
    result: float = _float(_bits(_ROUNDER) + exponent) - _ROUNDER + s * series
    return result if x > 0 else -np.inf


@njit(inline="always", **_OPTIONS)
def _exp2(y: float) -> float:
    """For y up to 0, to 1e-15."""
    shifted = y + _ROUNDER
    rest, series = y - (shifted - _ROUNDER), 0.0
    for coefficient in _EXP:
        series = series * rest + coefficient
    result: float = _float(_bits(series) + (_bits(shifted) << 52))
    return result if y > -1000 else 0.0


@njit(inline="always", **_OPTIONS)
def _aligned(size: int) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    start = (8 - np.int64(spare.ctypes.data) // 8 % 8) % 8
    return spare[start : start + size]


@njit(cache=True, **_OPTIONS)
def _load(
    tile: np.ndarray,
    lane: np.ndarray,
    market: tuple[np.ndarray, ...],
    shocks: tuple[np.ndarray, ...],
    first: int,
    used: int,
) -> None:
    tile[:] = 0.0
    lane[:] = 0.0
    for row in range(3):
        _copy(shocks[row][first:], lane[row * LANES :], used)
        for step in range(len(tile) - 1):
            _copy(market[row][step, first:], tile[step + 1, row * LANES :], used)


@njit(cache=True, **_OPTIONS)
def _store(
    tile: np.ndarray, lane: np.ndarray, totals: np.ndarray, left: np.ndarray, first: int, used: int
) -> None:
    _copy(lane[_AT_STAKE:], left[first:], used)
    for row in range(_TOTALS):
        for time in range(len(tile)):
            _copy(tile[time, _CHARGES + row * LANES :], totals[row, time, first:], used)


@njit(cache=True, **_OPTIONS)
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@njit(inline="always", **_OPTIONS)
def _lapse(
    now: np.ndarray, state: np.ndarray, j: int, lives: float, fund: float, rate: float, paid: float
) -> None:
    """The end of a step: lapses leave with their funds, on top of what is `paid` already."""
    lapses = lives * rate
    lives -= lapses
    now[_BENEFITS + j] += paid + lapses * fund
    now[_FUNDS + j] += lives * fund
    now[_LIVES + j] += lives
    state[_ALIVE + j] = lives


@cache
def compiled(
    dynamic_lapse: str, annual: bool, withdrawals: bool, death_guarantee: bool
) -> Callable[..., None]:
    """The kernel for one kind of product: what it lacks is left out of the inner loop."""
    moneyness, rate_spread = dynamic_lapse == "moneyness", dynamic_lapse == "rate-spread"

    @njit(cache=True, **_OPTIONS)
    def kernel(
        terms: Terms,
        base_lapses: np.ndarray,  # [policy year]
        policies: tuple[np.ndarray, ...],  # in the order of `Policies`, with q for a step
        market: tuple[np.ndarray, ...],  # in the order of `Market`
        shocks: tuple[np.ndarray, ...],  # index, bond fund and lapse factors [path]
        totals: np.ndarray,  # out: [charges, claims, benefits, funds, lives][time, path]
        at_stake: np.ndarray,  # out: [path]
    ) -> None:
        count, duration, account, benefit, equity_share, life, death_rates = policies
        steps, paths = market[0].shape
        per_year, dt = terms.steps_per_year, 1 / terms.steps_per_year
        tile = _aligned((steps + 1) * _STEP).reshape((-1, _STEP))
        states = _aligned(_GROUP * _STATE).reshape((-1, _STATE))
        lane = _aligned(_LANE)

        for first in range(0, paths, LANES):
            used = min(LANES, paths - first)
            _load(tile, lane, market, shocks, first, used)

            # A few policies go through each step together, so that its rows stay in the L1 cache.
            for group in range(0, len(count), _GROUP):
                members, now, longest = min(_GROUP, len(count) - group), tile[0], 0
                for member in range(members):
                    policy, state = group + member, states[member]
                    share = equity_share[policy]
                    longest = max(longest, (terms.term - duration[policy]) * per_year)
                    for j in range(LANES):
                        shock = share * lane[_INDEX + j] + (1 - share) * lane[_BOND_FUND + j]
                        state[_FUND + j] = account[policy] * shock
                        state[_BASE + j] = benefit[policy]
                        state[_ALIVE + j] = count[policy]
                        now[_FUNDS + j] += count[policy] * account[policy] * shock
                        now[_LIVES + j] += count[policy]

                for step in range(min(steps, longest)):
                    year, now = step // per_year, tile[step + 1]
                    anniversary = annual or step + 1 == (year + 1) * per_year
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
                        q, share = death_rates[life[policy], year], equity_share[policy]

                        for j in range(LANES):
                            base, lives = state[_BASE + j], state[_ALIVE + j]
                            growth = share * now[_EQUITY + j] + (1 - share) * now[_BOND + j]
                            fund = state[_FUND + j] * growth
                            charges = fund * terms.charge
                            fund -= charges
                            now[_CHARGES + j] += lives * charges

                            deaths = lives * q
                            lives -= deaths
                            benefits = deaths * fund
                            if death_guarantee:
                                now[_CLAIMS + j] += deaths * max(base - fund, 0.0)

                            base = max(base * roll_up, ratchet * fund)
                            if withdrawals:
                                from_fund = min(withdrawal_rate * base, fund)
                                now[_CLAIMS + j] += lives * (withdrawal_rate * base - from_fund)
                                benefits += lives * from_fund
                                fund -= from_fund
                            else:
                                now[_CLAIMS + j] += lives * max(top_up * base - fund, 0.0)
                            state[_FUND + j], state[_BASE + j] = fund, base

                            factor = 1.0
                            if moneyness:
                                factor = min(max(2 * fund / base - 1, 0.0), 1.4)
                            if rate_spread:
                                spread = now[_SPOT + j] - terms.withdrawal_rate * base / fund
                                factor = min(max((spread + 0.02) * (100 / 3), 0.0), 2.0)
                            if moneyness or rate_spread:
                                factor = factor if fund > 0 else 0.0
                            rate = min(max(lapse * lane[_LAPSE + j] * factor, floor), 1.0)
                            if annual:
                                _lapse(now, state, j, lives, fund, rate, benefits)
                            else:
                                now[_BENEFITS + j] += benefits
                                state[_ALIVE + j], lane[_RATE + j] = lives, rate

                        if not annual:
                            # Short loops let the processor overlap more of their iterations.
                            for j in range(LANES):
                                lane[_RATE + j] = dt * _log2(1 - lane[_RATE + j])
                            for j in range(LANES):
                                rate = 1 - _exp2(lane[_RATE + j])
                                _lapse(
                                    now, state, j, state[_ALIVE + j], state[_FUND + j], rate, 0.0
                                )

                for member in range(members):
                    state = states[member]
                    for j in range(LANES):
                        covered = max(state[_FUND + j], state[_BASE + j])
                        lane[_AT_STAKE + j] += state[_ALIVE + j] * covered

            _store(tile, lane, totals, at_stake, first, used)

    return kernel
