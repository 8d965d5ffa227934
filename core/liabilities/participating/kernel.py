"""The compiled fund. Each loop runs over LANES paths, in rows of one tile at constant offsets.

This file imports nothing from the project: numba's cache notices changes to this file only.
"""

import math
from typing import Any

import numpy as np
from numba import njit

LANES = 256
# Rows of the fund's state.
(
    _CASH, _REALISED, _RESERVES, _BONUS_RESERVE, _EQUITY, _CARRIED, _SMOOTHED, _BONUS,
    _LAPSE, _EXPENSE, _SPOT, _DEATHS, _FX, _OLD_FX, _ONE_YEAR, _TOTAL, _LIABILITIES,
    _FALL, _OLD_SMOOTHED,
    # Totals of a year:
    _INCOME, _BENEFITS, _PREMIUMS, _RISK, _COST, _CLAIMS, _INTEREST, _EXPENSES, _ANNUITIES,
    _CONVERTED, _SAVINGS, _NEW_RESERVES,
    # Of one segment or trade:
    _GROWTH, _STAYING, _HELD, _PAYING, _LIVES, _DYING, _LEFT, _KEPT, _BOUGHT, _ROWS,
) = range(0, 41 * LANES, LANES)  # fmt: skip
_VALUE, _BOOK, _PAR, _SHORT, _ANNUITY, _CLASS = range(0, 6 * LANES, LANES)  # of a class of assets
# Of one year on a ladder of bonds: all that they pay then, and the change in their book value.
_PAYMENT, _WRITTEN, _RUNG = range(0, 3 * LANES, LANES)
_SHARE, _SAVED, _POINT = range(0, 3 * LANES, LANES)  # of a model point
_compiled = njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")


@_compiled
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@_compiled
def _fill(target: np.ndarray, value: float, count: int) -> None:
    for j in range(count):
        target[j] = value


@_compiled
def _value_bonds(
    ladder: np.ndarray,
    own: np.ndarray,
    prices: Any,
    start: int,
    time: int,
    first: int,
    used: int,
    term: int,
) -> None:
    """The ladder is a ring, so each calendar year stays in one place."""
    _fill(own, 0.0, LANES)
    _fill(own[_ANNUITY:], 0.0, LANES)
    for n in range(len(ladder)):
        rung, price = ladder[(time + n) % len(ladder)], prices[start + n][time, first:]
        for j in range(used):
            own[_ANNUITY + j] += price[j]
            own[_VALUE + j] += rung[_PAYMENT + j] * price[j]
        if n + 1 == term:
            for j in range(used):
                own[_PAR + j] = (1 - price[j]) / own[_ANNUITY + j]
    _copy(prices[start][time, first:], own[_SHORT:], used)


@_compiled
def _hold_bonds(
    s: np.ndarray, due: np.ndarray, own: np.ndarray, foreign: bool, hedged: float
) -> None:
    for j in range(LANES):
        before, after = (s[_OLD_FX + j], s[_FX + j]) if foreign else (1.0, 1.0)
        hedge = hedged * own[_VALUE + j] * (before / s[_ONE_YEAR + j] - after / own[_SHORT + j])
        received, book = hedge + due[_PAYMENT + j] * after, own[_BOOK + j] + due[_WRITTEN + j]
        s[_INCOME + j] += received + book * after - own[_BOOK + j] * before
        s[_CASH + j] += received
        own[_BOOK + j] = book
    _fill(due, 0.0, _RUNG)


@_compiled
def _hold_index(
    s: np.ndarray, own: np.ndarray, growth: np.ndarray, rate: float, realisation: float
) -> None:
    for j in range(LANES):
        total = own[_VALUE + j] * growth[j]
        own[_VALUE + j] = total * (1 - rate)
        hidden = own[_VALUE + j] - own[_BOOK + j]
        written = hidden if hidden < 0 else realisation * hidden
        own[_BOOK + j] += written
        s[_CASH + j] += total * rate
        s[_INCOME + j] += total * rate + written


@_compiled
def _trade(s: np.ndarray, own: np.ndarray, share: float, foreign: bool) -> None:
    for j in range(LANES):
        fx = s[_FX + j] if foreign else 1.0
        value, target = own[_VALUE + j] * fx, share * s[_TOTAL + j]
        kept = target / max(value, 1e-300) if value > target else 1.0
        bought = max(target - value, 0.0) / fx
        s[_REALISED + j] += (1 - kept) * (value - own[_BOOK + j] * fx)
        s[_CASH + j] += value - target
        s[_KEPT + j], s[_BOUGHT + j] = kept, bought
        own[_VALUE + j], own[_BOOK + j] = (
            own[_VALUE + j] * kept + bought,
            own[_BOOK + j] * kept + bought,
        )


@_compiled
def _trade_bonds(s: np.ndarray, ladder: np.ndarray, own: np.ndarray, time: int, term: int) -> None:
    for n in range(len(ladder)):
        rung, paying, due = (
            ladder[(time + n) % len(ladder)],
            1.0 * (n < term),
            1.0 * (n + 1 == term),
        )
        for j in range(LANES):
            kept, bought = s[_KEPT + j], s[_BOUGHT + j]
            rung[_PAYMENT + j] = rung[_PAYMENT + j] * kept + bought * (paying * own[_PAR + j] + due)
            rung[_WRITTEN + j] = rung[_WRITTEN + j] * kept - bought * due


@_compiled
def _add_up(s: np.ndarray, classes: np.ndarray, row: int, total: np.ndarray) -> None:
    """Domestic bonds, foreign bonds, equity, property and cash."""
    bonds, foreign, equity, estate = (
        classes[0, row:],
        classes[1, row:],
        classes[2, row:],
        classes[3, row:],
    )
    for j in range(LANES):
        total[j] = bonds[j] + foreign[j] * s[_FX + j] + equity[j] + estate[j] + s[_CASH + j]


@_compiled
def _save(
    s: np.ndarray,
    points: np.ndarray,
    annuities: np.ndarray,
    members: Any,
    first: int,
    last: int,
    terms: Any,
    rules: Any,
    year: int,
) -> None:
    """One segment's points. Last year's bonus is credited only now."""
    _, life, retires, count, _, premium, _, death_rates, factors = members
    for j in range(LANES):
        rate = min(
            max(terms.guarantee_share * s[_OLD_SMOOTHED + j], terms.guarantee_floor),
            terms.guarantee_cap,
        )
        gap = max(s[_SPOT + j] - rate - s[_BONUS + j] - terms.lapse_threshold, 0.0)
        s[_GROWTH + j] = (1 + s[_BONUS + j]) * (1 + rate)
        s[_STAYING + j] = 1 - min((terms.lapse + terms.lapse_slope * gap) * s[_LAPSE + j], 1.0)
        s[_KEPT + j] = (1 + s[_BONUS + j]) * rate
    _fill(s[_HELD:], 0.0, _KEPT - _HELD)
    for point in range(first, last):
        if year >= retires[point]:
            continue
        own, q, paid, lives = (
            points[point],
            death_rates[life[point], year],
            premium[point],
            count[point],
        )
        least = 1.0 if q >= 1 else 0.0  # the table's end stays its end
        for j in range(LANES):
            share, saved, dying = (
                own[_SHARE + j],
                own[_SAVED + j],
                min(max(q * s[_DEATHS + j], least), 1.0),
            )
            staying = (1 - dying) * s[_STAYING + j]
            left = (saved * s[_GROWTH + j] + share * paid) * staying
            s[_HELD + j] += saved
            s[_PAYING + j] += share * paid
            s[_LIVES + j] += share * lives
            s[_DYING + j] += share * paid * dying
            s[_LEFT + j] += left
            own[_SHARE + j], own[_SAVED + j] = share * staying, left
        if year + 1 == retires[point]:
            _retire(
                s,
                own,
                annuities[life[point]],
                factors[life[point], year + 1],
                terms,
                rules.reference_rate,
            )
    expense = terms.expense * (1 + rules.expense_inflation) ** year
    for j in range(LANES):
        s[_INTEREST + j] += s[_HELD + j] * s[_KEPT + j]
        s[_BENEFITS + j] += s[_HELD + j] * s[_GROWTH + j] + s[_PAYING + j] - s[_LEFT + j]
        s[_SAVINGS + j] += s[_LEFT + j]
        s[_PREMIUMS + j] += s[_PAYING + j]
        s[_RISK + j] += terms.risk_loading * s[_PAYING + j]
        s[_COST + j] += terms.expense_loading * s[_PAYING + j]
        s[_CLAIMS + j] += terms.death_benefit * s[_DYING + j]
        s[_EXPENSES + j] += expense * s[_LIVES + j]


@_compiled
def _retire(
    s: np.ndarray,
    own: np.ndarray,
    annuity: np.ndarray,
    factors: np.ndarray,
    terms: Any,
    reference: float,
) -> None:
    level, slope, curve = factors[0], factors[1], factors[2]
    for j in range(LANES):
        lump_sum_rate = min(
            max(terms.lump_sum_rate + terms.lump_sum_slope * (s[_SPOT + j] - reference), 0.0), 1.0
        )
        rate = terms.conversion_rate + terms.conversion_slope * (s[_OLD_SMOOTHED + j] - reference)
        converted = (1 - lump_sum_rate) * own[_SAVED + j]
        s[_BENEFITS + j] += lump_sum_rate * own[_SAVED + j]
        s[_CONVERTED + j] += converted
        s[_SAVINGS + j] -= own[_SAVED + j]
        bought, fall = converted * max(rate, terms.conversion_floor), s[_FALL + j]
        annuity[j] += bought
        s[_NEW_RESERVES + j] += bought * (level + fall * (slope + fall * curve))


@_compiled
def _pay_annuities(
    s: np.ndarray, annuities: np.ndarray, members: Any, paying: np.ndarray, time: int
) -> None:
    """And add up their reserves. At time 0 nobody has died yet."""
    for life in range(len(annuities)):
        if paying[life]:
            own, q = annuities[life], members[7][life, time - 1] if time else 0.0
            least, factors = 1.0 if q >= 1 else 0.0, members[8][life, time]
            level, slope, curve = factors[0], factors[1], factors[2]
            for j in range(LANES):
                alive, fall = own[j] * (1 - min(max(q * s[_DEATHS + j], least), 1.0)), s[_FALL + j]
                own[j] = alive
                s[_ANNUITIES + j] += alive
                s[_NEW_RESERVES + j] += alive * (level + fall * (slope + fall * curve))


@_compiled
def _distribute(s: np.ndarray, out: np.ndarray, rules: Any) -> None:
    """`out` has a row for each of the accounts."""
    for j in range(LANES):
        reserves, savings = s[_NEW_RESERVES + j], s[_SAVINGS + j]
        expenses = (s[_EXPENSES + j] + rules.annuity_expense * s[_ANNUITIES + j]) * s[_EXPENSE + j]
        investment, risk = s[_INCOME + j] - s[_INTEREST + j], s[_RISK + j] - s[_CLAIMS + j]
        annuity = s[_RESERVES + j] + s[_CONVERTED + j] - s[_ANNUITIES + j] - reserves
        surplus = investment + risk + (s[_COST + j] - expenses) + annuity
        income = max(s[_INCOME + j] + s[_RISK + j] + s[_COST + j], 0.0)
        shared = max(surplus - (1 - rules.legal_quote) * income, 0.0)
        shared -= min(rules.loss_sharing * max(-surplus, 0.0), s[_BONUS_RESERVE + j])
        pot = s[_BONUS_RESERVE + j] + shared
        rate = min(rules.bonus_release * pot / max(savings + reserves, 1e-9), rules.bonus_cap)
        liabilities, profit = savings * (1 + rate) + reserves, surplus - shared
        tax = rules.tax_rate * max(profit - s[_CARRIED + j], 0.0)
        equity = s[_EQUITY + j] + profit - tax
        kept = min(
            max(equity, rules.minimum_capital * liabilities), rules.target_capital * liabilities
        )
        paid = s[_BENEFITS + j] + s[_CLAIMS + j] + s[_ANNUITIES + j] + rate * reserves
        paid -= s[_PREMIUMS + j] + s[_RISK + j] + s[_COST + j]
        s[_CASH + j] -= paid + expenses + tax + (equity - kept)
        s[_BONUS_RESERVE + j], s[_CARRIED + j] = (
            pot - rate * (savings + reserves),
            max(s[_CARRIED + j] - profit, 0.0),
        )
        s[_RESERVES + j], s[_BONUS + j], s[_EQUITY + j], s[_LIABILITIES + j] = (
            reserves,
            rate,
            kept,
            liabilities,
        )
        out[j], out[LANES + j], out[2 * LANES + j], out[3 * LANES + j] = (
            paid,
            expenses,
            tax,
            equity - kept,
        )
        out[9 * LANES + j], out[10 * LANES + j] = investment, risk
        out[11 * LANES + j], out[12 * LANES + j] = s[_COST + j] - expenses, annuity


def tiles_for(
    accounts: int, currencies: int, terms: int, points: int, lives: int
) -> tuple[np.ndarray, ...]:
    """Room for `project`. Each starts on a cache line, so that no vector straddles two."""
    shapes = (
        (_ROWS,),
        (accounts * LANES,),
        (4, _CLASS),
        (currencies, terms, _RUNG),
        (points, _POINT),
        (lives, LANES),
        (LANES,),
    )
    spares = [np.ones(math.prod(shape) + 8) for shape in shapes]
    return tuple(
        spare[-spare.ctypes.data // 8 % 8 :][: math.prod(shape)].reshape(shape)
        for spare, shape in zip(spares, shapes, strict=True)
    )


@_compiled
def project(
    members: Any,  # the fields of `Members`, with points in order of segment
    paying: np.ndarray,  # [time, life]: whether it may have an annuity
    segments: Any,
    rules: Any,
    held: Any,  # the ladders, and then the numbers of `Holdings`
    prices: Any,  # a list of [time, path]: each currency's terms in turn
    market: Any,  # the other fields of `Market`
    stressed_from: int,
    bounds: np.ndarray,  # where each segment's points start, and the last one's end
    tiles: Any,
    accounts: np.ndarray,  # out: [account, time, path]
) -> None:
    fx, growth, spot, shocks, deaths = market
    s, out, classes, ladders, points, annuities, row = tiles
    terms, savings = ladders.shape[1], 0.0
    for amount in members[4]:
        savings += amount

    for first in range(0, spot.shape[1], LANES):
        used = min(LANES, spot.shape[1] - first)
        _open(
            s, classes, ladders, points, annuities, members, held, shocks[:, first : first + used]
        )
        _fill(out, 0.0, len(out))
        for time in range(len(spot)):
            _copy(s[_FX:], s[_OLD_FX:], LANES)
            _copy(spot[time, first:], s[_SPOT:], used)
            for j in range(used):
                s[_FX + j] = fx[time, first + j] * shocks[2, first + j]
            _fill(s[_INCOME:], 0.0, _GROWTH - _INCOME)
            if time == stressed_from + 1:
                _copy(shocks[3, first:], s[_LAPSE:], used)
                _copy(shocks[4, first:], s[_EXPENSE:], used)
            if time:
                _copy(deaths[time - 1, first:], s[_DEATHS:], used)
                for j in range(LANES):
                    interest = s[_CASH + j] * (1 / s[_ONE_YEAR + j] - 1)
                    s[_INCOME + j], s[_REALISED + j] = s[_REALISED + j] + interest, 0.0
                    s[_CASH + j] += interest
                for c in range(len(ladders)):
                    _hold_bonds(
                        s,
                        ladders[c, (time - 1) % terms],
                        classes[c],
                        c > 0,
                        rules.currency_hedge * c,
                    )
                for n, rate in enumerate((rules.equity_income, rules.property_income)):
                    _copy(growth[n, time - 1, first:], row, used)
                    _hold_index(s, classes[2 + n], row, rate, rules.realisation)
                for j in range(LANES):
                    s[_OLD_SMOOTHED + j] = s[_SMOOTHED + j]
                    s[_SMOOTHED + j] += rules.smoothing * (s[_SPOT + j] - s[_SMOOTHED + j])
                    prudent = max(s[_SMOOTHED + j] - rules.technical_margin, rules.technical_floor)
                    s[_FALL + j] = max(s[_FALL + j], rules.technical_rate - prudent)
            else:
                _copy(s[_SPOT:], s[_SMOOTHED:], LANES)
            _pay_annuities(s, annuities, members, paying[time], time)
            for n in range(len(segments) if time else 0):
                _save(
                    s,
                    points,
                    annuities,
                    members,
                    bounds[n],
                    bounds[n + 1],
                    segments[n],
                    rules,
                    time - 1,
                )
            for c in range(len(ladders)):
                _value_bonds(
                    ladders[c], classes[c], prices, c * terms, time, first, used, rules.bond_term
                )
            _copy(classes[0, _SHORT:], s[_ONE_YEAR:], LANES)
            if time:
                _distribute(s, out, rules)
            else:
                _balance(s, classes, fx[0, first : first + used], savings, rules.currency_hedge)
            _rebalance(s, classes, ladders, rules, time)
            _add_up(s, classes, _VALUE, out[4 * LANES :])
            _add_up(s, classes, _BOOK, out[5 * LANES :])
            for j in range(LANES):
                out[5 * LANES + j] -= s[_REALISED + j]
                out[6 * LANES + j], out[7 * LANES + j] = s[_LIABILITIES + j], s[_BONUS_RESERVE + j]
                out[8 * LANES + j] = s[_EQUITY + j]
            for n in range(len(accounts)):
                _copy(out[n * LANES :], accounts[n, time, first:], used)


@_compiled
def _open(
    s: np.ndarray,
    classes: np.ndarray,
    ladders: np.ndarray,
    points: np.ndarray,
    annuities: np.ndarray,
    members: Any,
    held: Any,
    shocks: np.ndarray,
) -> None:
    bonds, values, books, cash, bonus_reserve, realised = held
    _fill(s, 0.0, _ROWS)
    for n in range(len(classes)):
        _fill(classes[n], 0.0, _CLASS)
    for n in range(len(annuities)):
        _fill(annuities[n], 0.0, LANES)
    for j in range(LANES):
        s[_CASH + j], s[_BONUS_RESERVE + j], s[_FX + j] = cash, bonus_reserve, 1.0
        s[_LAPSE + j], s[_EXPENSE + j], s[_REALISED + j] = 1.0, 1.0, realised
        for c in range(len(ladders)):
            for n in range(bonds.shape[2]):
                ladders[c, n, _PAYMENT + j], ladders[c, n, _WRITTEN + j] = (
                    bonds[0, c, n],
                    bonds[1, c, n],
                )
                classes[c, _BOOK + j] -= bonds[1, c, n]
        for point in range(len(points)):
            points[point, _SHARE + j], points[point, _SAVED + j] = 1.0, members[4][point]
            annuities[members[1][point], j] += members[6][point]
    for j in range(shocks.shape[1]):
        for n in range(2):
            classes[2 + n, _VALUE + j], classes[2 + n, _BOOK + j] = (
                values[n] * shocks[n, j],
                books[n],
            )


@_compiled
def _balance(
    s: np.ndarray, classes: np.ndarray, unshocked: np.ndarray, savings: float, hedged: float
) -> None:
    """The opening balance sheet, with any jump in the exchange rate."""
    for j in range(len(unshocked)):
        jump = s[_FX + j] - unshocked[j]
        hedge = -hedged * classes[1, _VALUE + j] * jump
        s[_CASH + j] += hedge
        s[_REALISED + j] += hedge + classes[1, _BOOK + j] * jump
    _add_up(s, classes, _BOOK, s[_TOTAL:])
    for j in range(LANES):
        s[_RESERVES + j], s[_LIABILITIES + j] = s[_NEW_RESERVES + j], s[_NEW_RESERVES + j] + savings
        s[_EQUITY + j] = (
            s[_TOTAL + j] - s[_REALISED + j] - s[_LIABILITIES + j] - s[_BONUS_RESERVE + j]
        )


@_compiled
def _rebalance(
    s: np.ndarray, classes: np.ndarray, ladders: np.ndarray, rules: Any, time: int
) -> None:
    _add_up(s, classes, _VALUE, s[_TOTAL:])
    for j in range(LANES):
        s[_TOTAL + j] = max(s[_TOTAL + j], 0.0)
    for c in range(len(ladders)):
        _trade(s, classes[c], rules.foreign_bonds if c else rules.domestic_bonds, c > 0)
        _trade_bonds(s, ladders[c], classes[c], time, rules.bond_term)
    _trade(s, classes[2], rules.equity, False)
    _trade(s, classes[3], rules.property, False)
