"""A regular-premium unit-linked policy: one month of it, as docs/conventional.md tells."""

from math import exp
from typing import NamedTuple

from ownfunds.core.formulas import (
    AtStart,
    Charge,
    Expense,
    FromFunds,
    Fund,
    Guarantee,
    Income,
    IntoFunds,
    Outgo,
    Period,
    by_year,
    lapsing,
)


class State(NamedTuple):
    """Of one policy in force."""

    account_value: Fund
    sum_assured: Guarantee  # the least that is paid on death


class Terms(NamedTuple):
    """Amounts are yearly, and terms are in policy years."""

    premium: float
    term: float
    premium_term: float
    allocation: tuple[float, ...]  # the share of the premium that buys units, by policy year
    fund_charge: float  # continuous
    fund_charge_kept: float
    expense: float
    commission: tuple[float, ...]  # the share of the premium, by policy year
    surrender_share: tuple[float, ...]  # of the account, by policy year


class Market(NamedTuple):
    """Growth is one plus the month's return."""

    fund: float


class Flows(NamedTuple):
    """For each policy in force at the month's start."""

    premiums: AtStart[Income]  # less what buys units
    units_bought: AtStart[IntoFunds]
    commission: AtStart[Outgo]
    expenses: AtStart[Expense]
    charges_kept: Charge  # with any deduction on surrender
    charges_passed_on: FromFunds
    death_benefits: Outgo  # above the account
    unit_benefits: FromFunds


def step(state: State, terms: Terms, market: Market, period: Period) -> tuple[State, Flows, float]:
    """Return the state after the month, its flows, and the share of policies that stay in force."""
    premium = terms.premium * period.length if period.policy_year <= terms.premium_term else 0.0
    bought = premium * by_year(terms.allocation, period)

    fund = (state.account_value + bought) * market.fund
    charges = fund * (1 - exp(-terms.fund_charge * period.length))
    fund -= charges

    survivors = 1 - period.deaths
    leaving = survivors * (1.0 if period.last else lapsing(period.lapse_rate, period))
    matures = period.last and period.duration >= terms.term
    deductions = 0.0 if matures else leaving * fund * (1 - by_year(terms.surrender_share, period))

    flows = Flows(
        premiums=premium - bought,
        units_bought=bought,
        commission=premium * by_year(terms.commission, period),
        expenses=terms.expense * period.length,
        charges_kept=charges * terms.fund_charge_kept + deductions,
        charges_passed_on=charges * (1 - terms.fund_charge_kept),
        death_benefits=period.deaths * max(state.sum_assured - fund, 0.0),
        unit_benefits=(period.deaths + leaving) * fund - deductions,
    )
    return State(fund, state.sum_assured), flows, survivors - leaving
