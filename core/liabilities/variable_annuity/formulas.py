"""The variable annuity: one step of one policy. The numbers are those of docs/valuation.md."""

from math import exp
from typing import NamedTuple

from ownfunds.core.formulas import (
    Charge,
    Expense,
    FromFunds,
    Fund,
    Guarantee,
    IntoFunds,
    Outgo,
    Period,
    each,
    lapsing,
)


class State(NamedTuple):
    """Of one policy in force."""

    account_value: Fund
    benefit_base: Guarantee
    fund_shares: tuple[float, ...] = ()  # of the account, in each named fund
    withdrawal_balance: float = 0.0  # what is left of a guaranteed total


class Terms(NamedTuple):
    """Rates are annual decimals, but the charges are continuous. Times are policy years."""

    equity_share: float  # where there are no named funds
    guarantee_charge: float
    fund_charge: float
    fund_charge_kept: float
    fund_fees: tuple[float, ...]  # of each named fund, on top of those charges
    expense: float
    roll_up: float
    deferral: float
    withdrawal_rate: float
    income_rate: float
    guarantee_years: tuple[float, ...]  # before the term
    renews_every: float
    lapse_floor: float
    ratchet: bool
    death_guarantee: bool
    accumulation: bool
    income: bool
    withdrawals: bool
    limited_total: bool
    renews: bool
    moneyness_lapses: bool
    rate_spread_lapses: bool


class Market(NamedTuple):
    """Growth is one plus the step's return. `market_of` says where each comes from."""

    equity: float
    bonds: float
    funds: tuple[float, ...]  # the growth of each named fund
    spot: float  # the annual 10-year rate
    annuity: float  # the price of a life annuity of 1, at the term


class Flows(NamedTuple):
    """For each policy in force at the step's start."""

    claims: Outgo  # under the guarantees
    expenses: Expense
    charges_kept: Charge
    charges_passed_on: FromFunds  # to the fund managers
    unit_benefits: FromFunds  # to the policyholder
    top_ups: IntoFunds  # those claims that are paid into the account


def step(state: State, terms: Terms, market: Market, period: Period) -> tuple[State, Flows, float]:
    """Return the state after the step, its flows, and the share of policies that stay in force."""
    base, balance = state.benefit_base, state.withdrawal_balance

    # 1. Growth, and 2. charges
    fund, shares, fees = grown(state, terms, market, period)
    rate = terms.guarantee_charge + terms.fund_charge
    charged = (1 - exp(-rate * period.length)) / rate if rate > 0 else 0.0
    kept = fund * (charged * (terms.guarantee_charge + terms.fund_charge_kept * terms.fund_charge))
    passed_on = fund * (charged * (1 - terms.fund_charge_kept) * terms.fund_charge) + fees
    fund *= 1 - charged * rate

    # 3. Expenses, and 4. deaths
    expenses = terms.expense * period.length
    survivors = 1 - period.deaths
    benefits = period.deaths * fund
    claims = period.deaths * max(base - fund, 0.0) if terms.death_guarantee else 0.0

    # 5. The anniversary
    top_ups = 0.0
    if period.anniversary:
        if not terms.withdrawals or period.policy_year <= terms.deferral:
            base *= 1 + terms.roll_up
        if terms.ratchet:
            base = max(base, fund)
        if terms.withdrawals:
            drawn = withdrawal(base, balance, terms, period)
            from_fund = min(drawn, fund)
            claims += survivors * (drawn - from_fund)
            benefits += survivors * from_fund
            fund = max(fund - drawn, 0.0)
            balance = max(balance - drawn, 0.0) if terms.limited_total else balance
        elif terms.income and period.last:
            claims += survivors * max(terms.income_rate * base * market.annuity - fund, 0.0)
        elif terms.accumulation and period.last:
            claims += survivors * max(base - fund, 0.0)
        elif terms.accumulation and is_guarantee_date(terms, period):
            top_ups = survivors * max(base - fund, 0.0)
            claims += top_ups
            fund = max(base, fund)
            base = fund if terms.renews else base

    # 6. Lapses, and the policy's end
    leaving = lapsing(lapse_rate(fund, base, terms, market, period), period)
    if (terms.withdrawals or terms.income) and fund <= 0:
        leaving = 0.0  # nobody gives up an income for nothing
    if period.last or (terms.limited_total and balance <= 0):
        leaving = 1.0
    benefits += survivors * leaving * fund
    flows = Flows(claims, expenses, kept, passed_on, benefits, top_ups)
    return State(fund, base, shares, balance), flows, survivors - survivors * leaving


def grown(
    state: State, terms: Terms, market: Market, period: Period
) -> tuple[float, tuple[float, ...], float]:
    """Return the account after the step's returns, its new shares, and the named funds' fees."""
    if len(state.fund_shares) == 0:
        growth = terms.equity_share * market.equity + (1 - terms.equity_share) * market.bonds
        return state.account_value * growth, state.fund_shares, 0.0
    gross = each(_times, state.fund_shares, market.funds)
    net = each(_less_fee, gross, terms.fund_fees, period.length)
    growth = sum(net)
    shares = each(_times, net, 1 / growth) if growth > 0 else state.fund_shares
    return state.account_value * growth, shares, state.account_value * (sum(gross) - sum(net))


def withdrawal(base: float, balance: float, terms: Terms, period: Period) -> float:
    """Return what a survivor draws on an anniversary. The term brings the rest of a total."""
    amount = base * (terms.withdrawal_rate if period.policy_year > terms.deferral else 0.0)
    if not terms.limited_total:
        return amount
    # A last payment takes any remainder that is only rounding.
    return balance if period.last or amount > balance * (1 - 1e-9) else amount


def is_guarantee_date(terms: Terms, period: Period) -> bool:
    """Return whether the account is topped up on this anniversary, before the term."""
    if terms.renews:
        return period.policy_year % terms.renews_every == 0
    return sum(each(_same, terms.guarantee_years, period.policy_year)) > 0


def lapse_rate(fund: float, base: float, terms: Terms, market: Market, period: Period) -> float:
    """Return the annual lapse rate."""
    rate = period.lapse_rate
    if terms.moneyness_lapses:
        rate *= min(2 * fund / base - 1, 1.4)
    if terms.rate_spread_lapses:
        spread = market.spot + 0.02 - terms.withdrawal_rate * (base / fund)
        rate = rate * (100 / 3) * min(spread, 0.06)
    # An empty fund makes the rate negative or undefined, and either gives the floor.
    return max(terms.lapse_floor, rate)


def _times(amount: float, factor: float) -> float:
    return amount * factor


def _less_fee(amount: float, fee: float, years: float) -> float:
    return amount * exp(-fee * years)


def _same(first: float, second: float) -> float:
    return 1.0 if first == second else 0.0
