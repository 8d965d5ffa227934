"""The fund of `reference.py`, compiled. The numbered steps are the same in both.

Paths are projected LANES at a time, in tiles: NumPy records with a row of LANES numbers in each
field, so that `state.cash[j]` is the cash on the j-th path. Rows sit at constant offsets, which
lets LLVM turn each loop over `j` into vector instructions.

This file imports nothing from the project, since numba's cache notices changes to this file only.
The rules and accounts of `book.py` arrive as records, whose field names are part of the cache's
key. Those of a named tuple from another file are not.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit

LANES = 256
DOMESTIC, FOREIGN = range(2)  # along an axis [currency]
EQUITY, PROPERTY = range(2)  # along an axis [index]

Record = Any  # one element of a structured array; numba reads its fields as attributes
_compiled = njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")


def _tile(*rows: str) -> np.dtype:
    return np.dtype([(row, np.float64, LANES) for row in rows], align=True)


_STATE = _tile(
    # The balance sheet
    "cash",
    "realised",  # gains that count in the coming year's income
    "liabilities",  # savings and annuity reserves
    "reserves",  # for annuities, at the last year's end
    "bonus_reserve",
    "equity",  # the shareholders'
    "losses_carried",  # to set against later taxable profits
    "bonus_rate",  # the last one declared
    # The market
    "spot",  # the annual 10-year rate
    "smoothed",
    "opening_smoothed",  # at the year's start
    "technical_fall",  # of the technical rate, since time 0
    "fx",
    "opening_fx",
    "one_year_price",  # of a domestic zero-coupon bond
    "index_growth",  # of the index in hand
    # Stresses
    "lapse_factor",
    "expense_factor",
    "death_factor",
    "extra_deaths",  # added to the death rates
    "surrenders",  # of a mass lapse, with interest to the year's end
    # Of the trade in hand
    "total_assets",
    "share_kept",
    "bought",
    # Of the segment in hand
    "savings_growth",  # by last year's bonus and this year's guaranteed interest
    "interest_rate",  # that interest, on savings before the bonus
    "persistency",  # one less the lapse rate
)
_YEAR = _tile(  # totals over the members
    "investment_income",
    "benefits",
    "savings_premiums",
    "risk_premiums",
    "cost_premiums",
    "death_claims",  # above the savings
    "interest",
    "expenses",
    "annuities",
    "converted",  # savings that buy annuities
    "savings",  # at the year's end
    "reserves",  # for annuities, at the year's end
)
_SEGMENT_TOTALS = _tile(
    "opening_savings",
    "premiums",
    "policies",
    "premiums_of_deaths",  # the death benefit is a multiple of them
    "closing_savings",
)
_POINT = _tile("in_force", "savings")  # the share of a model point's policies, and their savings
_HOLDING = _tile(  # an index, or all bonds of one currency in that currency
    "value",
    "book",
    # Of bonds only
    "one_year_price",
    "annuity",  # the sum of zero-coupon prices
    "par_rate",  # the coupon of a new bond
)
_RUNG = _tile("payment", "book_change")  # of all bonds of one currency, in one calendar year


class Members(NamedTuple):
    """The model points of `book.Members`, in order of segment. Amounts are totals, [point]."""

    life: np.ndarray
    retires: np.ndarray
    policies: np.ndarray
    savings: np.ndarray
    premium: np.ndarray
    annuity: np.ndarray
    death_rates: np.ndarray  # [life, year]
    reserves: np.ndarray  # [life, time, power]
    may_have_annuity: np.ndarray  # [time, life]; the other lives are skipped
    segment_starts: np.ndarray  # each segment's first point, and then the last segment's end


class Holdings(NamedTuple):
    """The opening assets of `book.Holdings`, with the bonds as yearly flows."""

    bond_payments: np.ndarray  # [currency, year]: coupons and redemptions
    bond_book_changes: np.ndarray  # [currency, year]: amortisation less redemptions
    index_values: np.ndarray  # [index]
    index_books: np.ndarray
    cash: float
    bonus_reserve: float
    realised: float


class Market(NamedTuple):
    """The scenarios and shocks of `book.Market`, as contiguous arrays."""

    prices: Any  # a typed list of [time, path]: each currency's terms in turn
    fx: np.ndarray  # [time, path]
    growth: np.ndarray  # [index, year, path]
    spot: np.ndarray  # [time, path]
    opening_smoothed: np.ndarray  # [path]
    index_factors: np.ndarray  # [index, path]
    fx_factor: np.ndarray  # [path]
    lapse_factor: np.ndarray
    expense_factor: np.ndarray
    death_factors: np.ndarray  # [year, path]
    stressed_from: int
    # Each of these is empty without its driver.
    mass_lapse: np.ndarray  # [path]
    extra_deaths: np.ndarray  # [year, path]
    inflation_factors: np.ndarray  # [year, path]
    credit_factors: np.ndarray  # [currency, years ahead - 1, path]


class Tiles(NamedTuple):
    """The working memory of `project`. A tile that stands alone is an array of length one."""

    state: np.ndarray
    year: np.ndarray
    segment: np.ndarray
    accounts: np.ndarray  # of one year
    points: np.ndarray  # [point]
    annuities: np.ndarray  # [life, lane]: the yearly amounts in payment
    indices: np.ndarray  # [index]
    bonds: np.ndarray  # [currency]; the foreign tile stays at zero in a fund without such bonds
    ladders: np.ndarray  # [currency, year]: a ring, so that each calendar year keeps its place


def tiles_for(members: Members, holdings: Holdings, accounts: Sequence[str]) -> Tiles:
    """Allocate the working memory for one fund. `accounts` names the output's rows, in order."""
    return Tiles(
        state=_aligned(_STATE, 1),
        year=_aligned(_YEAR, 1),
        segment=_aligned(_SEGMENT_TOTALS, 1),
        accounts=_aligned(_tile(*accounts), 1),
        points=_aligned(_POINT, len(members.life)),
        annuities=_aligned(np.dtype(np.float64), len(members.death_rates), LANES),
        indices=_aligned(_HOLDING, 2),
        bonds=_aligned(_HOLDING, 2),
        ladders=_aligned(_RUNG, *holdings.bond_payments.shape),
    )


def _aligned(dtype: np.dtype, *shape: int) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * dtype.itemsize // 8
    spare = np.ones(size + 8)
    start = -spare.ctypes.data // 8 % 8
    return np.ndarray(shape, dtype, spare[start : start + size])


@_compiled
def project(
    members: Members,
    segments: np.ndarray,
    rules: Record,
    holdings: Holdings,
    market: Market,
    tiles: Tiles,
    accounts: np.ndarray,
) -> None:
    """Fill `accounts` [account, time, path], in the order that was given to `tiles_for`.

    `segments` [segment] and `rules` are records with the fields of `book.Segment` and `book.Rules`.
    No bounds are checked.
    """
    state, year, out = tiles.state[0], tiles.year[0], tiles.accounts[0]
    out_rows = tiles.accounts.view(np.float64).reshape(-1, LANES)
    times, paths = market.spot.shape
    opening_savings = 0.0
    for amount in members.savings:
        opening_savings += amount

    for first in range(0, paths, LANES):
        used = min(LANES, paths - first)
        _open(tiles, members, holdings, market.index_factors[:, first : first + used])
        for time in range(times):
            _clear(tiles.year)
            _read_market(state, market, time, first, used)
            if time:
                _advance_assets(tiles, rules, market.growth, time - 1, first, used)
                _smooth_rates(state, rules)
                _pay_annuities(state, year, tiles.annuities, members, time)
                for segment in range(len(segments)):
                    _save(tiles, members, segment, segments[segment], rules, time - 1)
                _value_all_bonds(tiles, market.prices, rules.bond_term, time, first, used)
                _distribute(state, year, rules, out)
            else:
                _copy(state.spot, state.smoothed, LANES)  # for the lanes that no path uses
                _copy(market.opening_smoothed[first:], state.smoothed, used)
                _pay_annuities(state, year, tiles.annuities, members, time)
                if len(market.credit_factors) and market.stressed_from == 0:
                    _impair(tiles.ladders, market.credit_factors, time, first, used)
                _value_all_bonds(tiles, market.prices, rules.bond_term, time, first, used)
                _revalue_currency(state, tiles.bonds[FOREIGN], rules, market.fx[0, first:], used)
                _open_balance_sheet(state, year, tiles.bonds, tiles.indices, opening_savings)
            _rebalance(state, tiles.bonds, tiles.ladders, tiles.indices, rules, time)
            _report_balance_sheet(state, tiles.bonds, tiles.indices, out)
            if len(market.credit_factors) and time and time == market.stressed_from:
                _impair(tiles.ladders, market.credit_factors, time, first, used)
                _value_all_bonds(tiles, market.prices, rules.bond_term, time, first, used)
                _rebalance(state, tiles.bonds, tiles.ladders, tiles.indices, rules, time)
            if len(market.mass_lapse) and time == market.stressed_from:
                _surrender(state, tiles.points, members, market.mass_lapse[first:], time, used)
                _rebalance(state, tiles.bonds, tiles.ladders, tiles.indices, rules, time)
            if len(market.mass_lapse) and time == market.stressed_from + 1:
                _report_surrenders(state, out)
            for account in range(len(accounts)):
                _copy(out_rows[account], accounts[account, time, first:], used)


# The start of a projection, and of each year


@_compiled
def _open(tiles: Tiles, members: Members, holdings: Holdings, index_factors: np.ndarray) -> None:
    """Put today's members and assets on every lane, and shock equity and property."""
    _clear(tiles.state)
    _clear(tiles.accounts)
    _clear(tiles.indices)
    _clear(tiles.bonds)
    _clear(tiles.annuities.ravel())
    state = tiles.state[0]
    _fill(state.cash, holdings.cash)
    _fill(state.realised, holdings.realised)
    _fill(state.bonus_reserve, holdings.bonus_reserve)
    _fill(state.fx, 1.0)
    _fill(state.lapse_factor, 1.0)
    _fill(state.expense_factor, 1.0)
    for currency, year in np.ndindex(tiles.ladders.shape):
        bonds = tiles.bonds[currency]
        rung: Record = tiles.ladders[currency, year]
        book_change = holdings.bond_book_changes[currency, year]
        _fill(rung.payment, holdings.bond_payments[currency, year])
        _fill(rung.book_change, book_change)
        for j in range(LANES):
            bonds.book[j] -= book_change  # the changes run the book value down to zero
    for n in range(len(tiles.points)):
        _fill(tiles.points[n].in_force, 1.0)
        _fill(tiles.points[n].savings, members.savings[n])
        annuities, annuity = tiles.annuities[members.life[n]], members.annuity[n]
        for j in range(LANES):
            annuities[j] += annuity
    for n in (EQUITY, PROPERTY):
        index = tiles.indices[n]
        for j in range(index_factors.shape[1]):
            index.value[j] = holdings.index_values[n] * index_factors[n, j]
            index.book[j] = holdings.index_books[n]


@_compiled
def _read_market(state: Record, market: Market, time: int, first: int, used: int) -> None:
    """Load the rates at `time`, and the stresses of the year that ends then."""
    _copy(state.fx, state.opening_fx, LANES)
    _copy(market.spot[time, first:], state.spot, used)
    fx, fx_factor = market.fx[time, first:], market.fx_factor[first:]
    for j in range(used):
        state.fx[j] = fx[j] * fx_factor[j]
    if time == market.stressed_from + 1:
        _copy(market.lapse_factor[first:], state.lapse_factor, used)
        _copy(market.expense_factor[first:], state.expense_factor, used)
    if time:
        _copy(market.death_factors[time - 1, first:], state.death_factor, used)
    if time and len(market.extra_deaths):
        _copy(market.extra_deaths[time - 1, first:], state.extra_deaths, used)
    if time > market.stressed_from and len(market.inflation_factors):
        level, inflation = market.expense_factor[first:], market.inflation_factors[time - 1, first:]
        for j in range(used):
            state.expense_factor[j] = level[j] * inflation[j]


@_compiled
def _revalue_currency(
    state: Record, foreign: Record, rules: Record, unshocked_fx: np.ndarray, used: int
) -> None:
    """Book a shock to the exchange rate at time 0, and what the hedge pays for it."""
    for j in range(used):
        jump = state.fx[j] - unshocked_fx[j]
        hedge = -rules.currency_hedge * foreign.value[j] * jump
        state.cash[j] += hedge
        state.realised[j] += hedge + foreign.book[j] * jump


@_compiled
def _open_balance_sheet(
    state: Record, year: Record, bonds: np.ndarray, indices: np.ndarray, savings: float
) -> None:
    """Shareholders' equity starts as whatever balances the books."""
    _book_value(state, bonds, indices, state.total_assets)
    for j in range(LANES):
        state.reserves[j] = year.reserves[j]
        state.liabilities[j] = year.reserves[j] + savings
        book_assets = state.total_assets[j] - state.realised[j]
        state.equity[j] = book_assets - state.liabilities[j] - state.bonus_reserve[j]


# The members, as in `reference._Liabilities`


@_compiled
def _smooth_rates(state: Record, rules: Record) -> None:
    """Move the smoothed rate. The technical rate follows it down, but never up."""
    for j in range(LANES):
        state.opening_smoothed[j] = state.smoothed[j]
        state.smoothed[j] += rules.smoothing * (state.spot[j] - state.smoothed[j])
        prudent = max(state.smoothed[j] - rules.technical_margin, rules.technical_floor)
        state.technical_fall[j] = max(state.technical_fall[j], rules.technical_rate - prudent)


@_compiled
def _pay_annuities(
    state: Record, year: Record, annuities: np.ndarray, members: Members, time: int
) -> None:
    """Pay the survivors, and add up their reserves. At time 0 nobody has died yet."""
    for life in range(len(annuities)):
        if not members.may_have_annuity[time, life]:
            continue
        annuity = annuities[life]
        q = members.death_rates[life, time - 1] if time else 0.0
        least_q = 1.0 if q >= 1 else 0.0  # no stress lets a life outlast the table
        parabola = members.reserves[life, time]
        level, slope, curve = parabola[0], parabola[1], parabola[2]
        for j in range(LANES):
            stressed_q = q * state.death_factor[j] + state.extra_deaths[j]
            paid = annuity[j] * (1 - min(max(stressed_q, least_q), 1.0))
            fall = state.technical_fall[j]
            annuity[j] = paid
            year.annuities[j] += paid
            year.reserves[j] += paid * (level + fall * (slope + fall * curve))


@_compiled
def _save(
    tiles: Tiles, members: Members, segment: int, terms: Record, rules: Record, elapsed: int
) -> None:
    """Steps 1 to 3 for one segment, in the year that starts after `elapsed` years."""
    state, year, totals = tiles.state[0], tiles.year[0], tiles.segment[0]
    _set_segment_rates(state, terms)
    _clear(tiles.segment)
    for n in range(members.segment_starts[segment], members.segment_starts[segment + 1]):
        if elapsed >= members.retires[n]:
            continue
        point, life = tiles.points[n], members.life[n]
        full_premium, policies = members.premium[n], members.policies[n]
        q = members.death_rates[life, elapsed]
        least_q = 1.0 if q >= 1 else 0.0  # no stress lets a life outlast the table
        for j in range(LANES):
            # 1. Interest and premiums; 2. deaths, then lapses
            in_force, savings = point.in_force[j], point.savings[j]
            dying = min(max(q * state.death_factor[j] + state.extra_deaths[j], least_q), 1.0)
            staying = (1 - dying) * state.persistency[j]
            premium = in_force * full_premium
            closing_savings = (savings * state.savings_growth[j] + premium) * staying
            totals.opening_savings[j] += savings
            totals.premiums[j] += premium
            totals.policies[j] += in_force * policies
            totals.premiums_of_deaths[j] += premium * dying
            totals.closing_savings[j] += closing_savings
            point.in_force[j] = in_force * staying
            point.savings[j] = closing_savings
        if elapsed + 1 == members.retires[n]:
            parabola = members.reserves[life, elapsed + 1]
            _retire(state, year, point, tiles.annuities[life], parabola, terms, rules)
    expense = terms.expense * (1 + rules.expense_inflation) ** elapsed
    _add_segment(state, year, totals, terms, expense)


@_compiled
def _set_segment_rates(state: Record, terms: Record) -> None:
    """Last year's bonus is credited only now, which saves a pass over the model points."""
    for j in range(LANES):
        guaranteed = min(
            max(terms.guarantee_share * state.opening_smoothed[j], terms.guarantee_floor),
            terms.guarantee_cap,
        )
        bonus_rate = state.bonus_rate[j]
        gap = max(state.spot[j] - guaranteed - bonus_rate - terms.lapse_threshold, 0.0)
        lapse = min((terms.lapse + terms.lapse_slope * gap) * state.lapse_factor[j], 1.0)
        state.savings_growth[j] = (1 + bonus_rate) * (1 + guaranteed)
        state.persistency[j] = 1 - lapse
        state.interest_rate[j] = (1 + bonus_rate) * guaranteed


@_compiled
def _add_segment(
    state: Record, year: Record, totals: Record, terms: Record, expense: float
) -> None:
    """Add a segment's totals to the year's. `expense` is for each policy."""
    risk_loading, expense_loading = terms.risk_loading, terms.expense_loading
    death_benefit = terms.death_benefit
    for j in range(LANES):
        opening, closing = totals.opening_savings[j], totals.closing_savings[j]
        premiums = totals.premiums[j]
        year.interest[j] += opening * state.interest_rate[j]
        year.benefits[j] += opening * state.savings_growth[j] + premiums - closing
        year.savings[j] += closing
        year.savings_premiums[j] += premiums
        year.risk_premiums[j] += risk_loading * premiums
        year.cost_premiums[j] += expense_loading * premiums
        year.death_claims[j] += death_benefit * totals.premiums_of_deaths[j]
        year.expenses[j] += expense * totals.policies[j]


@_compiled
def _retire(
    state: Record,
    year: Record,
    point: Record,
    annuity: np.ndarray,
    parabola: np.ndarray,
    terms: Record,
    rules: Record,
) -> None:
    """3. Retirement: part of the savings is paid as a lump sum, and the rest buys an annuity."""
    level, slope, curve = parabola[0], parabola[1], parabola[2]
    reference_rate, conversion_floor = rules.reference_rate, terms.conversion_floor
    base_lump_sum_rate, lump_sum_slope = terms.lump_sum_rate, terms.lump_sum_slope
    base_conversion_rate, conversion_slope = terms.conversion_rate, terms.conversion_slope
    for j in range(LANES):
        spot_gap = state.spot[j] - reference_rate
        lump_sum_rate = min(max(base_lump_sum_rate + lump_sum_slope * spot_gap, 0.0), 1.0)
        smoothed_gap = state.opening_smoothed[j] - reference_rate
        conversion_rate = base_conversion_rate + conversion_slope * smoothed_gap
        savings = point.savings[j]
        converted = (1 - lump_sum_rate) * savings
        year.benefits[j] += lump_sum_rate * savings
        year.converted[j] += converted
        year.savings[j] -= savings
        bought = converted * max(conversion_rate, conversion_floor)
        fall = state.technical_fall[j]
        annuity[j] += bought
        year.reserves[j] += bought * (level + fall * (slope + fall * curve))


@_compiled
def _surrender(
    state: Record, points: np.ndarray, members: Members, shares: np.ndarray, time: int, used: int
) -> None:
    """9. A mass lapse: those `shares` [lane] of the savers are paid their savings out of cash."""
    for n in range(len(points)):
        if time >= members.retires[n]:
            continue
        point = points[n]
        for j in range(used):
            # The last bonus is theirs, though it has not been credited yet.
            paid = shares[j] * point.savings[j] * (1 + state.bonus_rate[j])
            state.cash[j] -= paid
            state.surrenders[j] += paid / state.one_year_price[j]
            point.savings[j] *= 1 - shares[j]
            point.in_force[j] *= 1 - shares[j]


@_compiled
def _report_surrenders(state: Record, out: Record) -> None:
    for j in range(LANES):
        out.policyholders[j] += state.surrenders[j]


# The surplus, as in `reference.project`


@_compiled
def _distribute(state: Record, year: Record, rules: Record, out: Record) -> None:
    """Share out the year's surplus, and write its results and flows to the accounts `out`."""
    for j in range(LANES):
        reserves, savings, annuities = year.reserves[j], year.savings[j], year.annuities[j]
        risk_premiums, cost_premiums = year.risk_premiums[j], year.cost_premiums[j]

        # 4. The year's results
        expenses = (year.expenses[j] + rules.annuity_expense * annuities) * state.expense_factor[j]
        investment_result = year.investment_income[j] - year.interest[j]
        risk_result = risk_premiums - year.death_claims[j]
        annuity_result = state.reserves[j] + year.converted[j] - annuities - reserves
        expense_result = cost_premiums - expenses
        surplus = investment_result + risk_result + expense_result + annuity_result

        # 5. The legal quote, and the bonus reserve's part in a loss
        income = max(year.investment_income[j] + risk_premiums + cost_premiums, 0.0)
        shared = max(surplus - (1 - rules.legal_quote) * income, 0.0)
        shared -= min(rules.loss_sharing * max(-surplus, 0.0), state.bonus_reserve[j])
        bonus_reserve = state.bonus_reserve[j] + shared

        # 6. A smoothed bonus: credited to savings, and paid out on annuities
        release = rules.bonus_release * bonus_reserve
        bonus_rate = min(release / max(savings + reserves, 1e-9), rules.bonus_cap)
        liabilities = savings * (1 + bonus_rate) + reserves

        # 7. Tax, dividends and capital injections
        profit = surplus - shared
        tax = rules.tax_rate * max(profit - state.losses_carried[j], 0.0)
        equity = state.equity[j] + profit - tax
        equity_kept = min(
            max(equity, rules.minimum_capital * liabilities), rules.target_capital * liabilities
        )
        dividend = equity - equity_kept

        # 8. Payments
        paid = year.benefits[j] + year.death_claims[j] + annuities + bonus_rate * reserves
        paid -= year.savings_premiums[j] + risk_premiums + cost_premiums
        state.cash[j] -= paid + expenses + tax + dividend

        state.bonus_reserve[j] = bonus_reserve - bonus_rate * (savings + reserves)
        state.losses_carried[j] = max(state.losses_carried[j] - profit, 0.0)
        state.reserves[j] = reserves
        state.bonus_rate[j] = bonus_rate
        state.equity[j] = equity_kept
        state.liabilities[j] = liabilities
        out.policyholders[j] = paid
        out.expenses[j] = expenses
        out.tax[j] = tax
        out.shareholders[j] = dividend
        out.investment_result[j] = investment_result
        out.risk_result[j] = risk_result
        out.expense_result[j] = expense_result
        out.annuity_result[j] = annuity_result


@_compiled
def _report_balance_sheet(
    state: Record, bonds: np.ndarray, indices: np.ndarray, out: Record
) -> None:
    _market_value(state, bonds, indices, out.assets)
    _book_value(state, bonds, indices, out.book_assets)
    for j in range(LANES):
        out.book_assets[j] -= state.realised[j]
        out.liabilities[j] = state.liabilities[j]
        out.bonus_reserve[j] = state.bonus_reserve[j]
        out.equity[j] = state.equity[j]


# The assets, as in `reference_assets.Portfolio`


@_compiled
def _advance_assets(
    tiles: Tiles, rules: Record, growth: np.ndarray, elapsed: int, first: int, used: int
) -> None:
    """Hold the assets for the year that starts after `elapsed` years, and book their income."""
    state, year = tiles.state[0], tiles.year[0]
    for j in range(LANES):
        interest = state.cash[j] * (1 / state.one_year_price[j] - 1)
        year.investment_income[j] = state.realised[j] + interest
        state.realised[j] = 0.0
        state.cash[j] += interest
    currencies, terms = tiles.ladders.shape
    for currency in range(currencies):
        foreign = currency == FOREIGN
        hedged = rules.currency_hedge if foreign else 0.0
        due = tiles.ladders[currency, elapsed % terms]
        _hold_bonds(state, year, tiles.bonds[currency], due, foreign, hedged)
    for n, income_rate in ((EQUITY, rules.equity_income), (PROPERTY, rules.property_income)):
        _copy(growth[n, elapsed, first:], state.index_growth, used)
        _hold_index(state, year, tiles.indices[n], income_rate, rules.realisation)


@_compiled
def _hold_bonds(
    state: Record, year: Record, bonds: Record, due: Record, foreign: bool, hedged: float
) -> None:
    """Collect the rung that is `due`, and settle the forward sale of the share that is `hedged`."""
    for j in range(LANES):
        before, after = (state.opening_fx[j], state.fx[j]) if foreign else (1.0, 1.0)
        sold = hedged * bonds.value[j]
        hedge = sold * (before / state.one_year_price[j] - after / bonds.one_year_price[j])
        received = hedge + due.payment[j] * after
        book = bonds.book[j] + due.book_change[j]
        year.investment_income[j] += received + book * after - bonds.book[j] * before
        state.cash[j] += received
        bonds.book[j] = book
    _fill(due.payment, 0.0)
    _fill(due.book_change, 0.0)


@_compiled
def _hold_index(
    state: Record, year: Record, index: Record, income_rate: float, realisation: float
) -> None:
    """Losses are written down at once; gains are realised bit by bit."""
    for j in range(LANES):
        total = index.value[j] * state.index_growth[j]
        index.value[j] = total * (1 - income_rate)
        unrealised = index.value[j] - index.book[j]
        written = unrealised if unrealised < 0 else realisation * unrealised
        index.book[j] += written
        state.cash[j] += total * income_rate
        year.investment_income[j] += total * income_rate + written


@_compiled
def _impair(ladders: np.ndarray, factors: np.ndarray, time: int, first: int, used: int) -> None:
    """Scale the bonds' payments by a credit stress. The books show each loss as it falls due."""
    currencies, terms = ladders.shape
    for currency, n in np.ndindex(currencies, terms):
        rung: Record = ladders[currency, (time + n) % terms]
        for j in range(used):
            rung.payment[j] *= factors[currency, n, first + j]


@_compiled
def _value_all_bonds(
    tiles: Tiles, prices: Any, new_term: int, time: int, first: int, used: int
) -> None:
    """Value each currency's ladder, and find the coupon of a par bond for `new_term` years."""
    currencies, terms = tiles.ladders.shape
    for currency in range(currencies):
        bonds, ladder = tiles.bonds[currency], tiles.ladders[currency]
        _fill(bonds.value, 0.0)
        _fill(bonds.annuity, 0.0)
        for n in range(terms):
            rung = ladder[(time + n) % terms]
            price = prices[currency * terms + n][time, first:]
            for j in range(used):
                bonds.annuity[j] += price[j]
                bonds.value[j] += rung.payment[j] * price[j]
            if n + 1 == new_term:
                for j in range(used):
                    bonds.par_rate[j] = (1 - price[j]) / bonds.annuity[j]
        _copy(prices[currency * terms][time, first:], bonds.one_year_price, used)
    _copy(tiles.bonds[DOMESTIC].one_year_price, tiles.state[0].one_year_price, LANES)


@_compiled
def _rebalance(
    state: Record,
    bonds: np.ndarray,
    ladders: np.ndarray,
    indices: np.ndarray,
    rules: Record,
    time: int,
) -> None:
    """8. Back to the target allocation."""
    _market_value(state, bonds, indices, state.total_assets)
    for j in range(LANES):
        state.total_assets[j] = max(state.total_assets[j], 0.0)
    for currency in range(len(ladders)):
        foreign = currency == FOREIGN
        share = rules.foreign_bonds if foreign else rules.domestic_bonds
        _trade(state, bonds[currency], share, foreign)
        _trade_ladder(state, bonds[currency], ladders[currency], time, rules.bond_term)
    _trade(state, indices[EQUITY], rules.equity, False)
    _trade(state, indices[PROPERTY], rules.property, False)


@_compiled
def _trade(state: Record, holding: Record, share: float, foreign: bool) -> None:
    """Bring a holding to its share of the assets. Sales are pro rata, and realise their gains."""
    for j in range(LANES):
        fx = state.fx[j] if foreign else 1.0
        value = holding.value[j] * fx
        target = share * state.total_assets[j]
        kept = target / max(value, 1e-300) if value > target else 1.0
        bought = max(target - value, 0.0) / fx
        state.realised[j] += (1 - kept) * (value - holding.book[j] * fx)
        state.cash[j] += value - target
        state.share_kept[j] = kept
        state.bought[j] = bought
        holding.value[j] = holding.value[j] * kept + bought
        holding.book[j] = holding.book[j] * kept + bought


@_compiled
def _trade_ladder(
    state: Record, bonds: Record, ladder: np.ndarray, time: int, new_term: int
) -> None:
    """Apply the last `_trade` to each year's flows. New bonds are bought at par."""
    for n in range(len(ladder)):
        rung = ladder[(time + n) % len(ladder)]
        pays_coupon = 1.0 if n < new_term else 0.0
        redeemed = 1.0 if n + 1 == new_term else 0.0
        for j in range(LANES):
            kept, bought = state.share_kept[j], state.bought[j]
            rung.payment[j] = rung.payment[j] * kept + bought * (
                pays_coupon * bonds.par_rate[j] + redeemed
            )
            rung.book_change[j] = rung.book_change[j] * kept - bought * redeemed


@_compiled
def _market_value(state: Record, bonds: np.ndarray, indices: np.ndarray, total: np.ndarray) -> None:
    domestic, foreign = bonds[DOMESTIC], bonds[FOREIGN]
    equity, estate = indices[EQUITY], indices[PROPERTY]
    for j in range(LANES):
        all_bonds = domestic.value[j] + foreign.value[j] * state.fx[j]
        total[j] = all_bonds + equity.value[j] + estate.value[j] + state.cash[j]


@_compiled
def _book_value(state: Record, bonds: np.ndarray, indices: np.ndarray, total: np.ndarray) -> None:
    domestic, foreign = bonds[DOMESTIC], bonds[FOREIGN]
    equity, estate = indices[EQUITY], indices[PROPERTY]
    for j in range(LANES):
        all_bonds = domestic.book[j] + foreign.book[j] * state.fx[j]
        total[j] = all_bonds + equity.book[j] + estate.book[j] + state.cash[j]


# Plain loops, which are faster in numba than assignments to slices


@_compiled
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@_compiled
def _fill(row: np.ndarray, value: float) -> None:
    for j in range(len(row)):
        row[j] = value


@_compiled
def _clear(tiles: np.ndarray) -> None:
    _fill(tiles.view(np.float64), 0.0)
