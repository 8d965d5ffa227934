"""Assurances and annuities: one month of one policy. docs/conventional.md has the same steps."""

from typing import NamedTuple

from ownfunds.core.formulas import (
    AtStart,
    CededPremium,
    Expense,
    Income,
    Indexed,
    Outgo,
    Period,
    Recovery,
    by_year,
    lapsing,
)


class State(NamedTuple):
    """Nothing changes but the number of policies."""


class Terms(NamedTuple):
    """Amounts are yearly, but for the sum assured. Terms are in policy years."""

    sum_assured: float
    premium: float
    annuity: float
    term: float
    premium_term: float
    deferral: float  # before the annuity is paid
    expense: float
    commission: tuple[float, ...]  # the share of the premium, by policy year
    surrender_share: tuple[float, ...]  # by policy year
    quota_share: float
    reinsurance_commission: float
    is_endowment: bool
    is_annuity: bool
    has_surrender_value: bool
    is_reinsured: bool


class Flows(NamedTuple):
    """For each policy in force at the month's start."""

    premiums: AtStart[Income]
    commission: AtStart[Outgo]
    expenses: AtStart[Expense]
    death_benefits: Indexed[Outgo]
    annuities: Indexed[Outgo]
    maturities: Indexed[Outgo]
    surrenders: Indexed[Outgo]
    ceded_premiums: AtStart[CededPremium]  # less the reinsurer's commission
    recoveries: Indexed[Recovery]


def step(state: State, terms: Terms, _market: object, period: Period) -> tuple[State, Flows, float]:
    """Return the state after the month, its flows, and the share of policies that stay in force."""
    in_payment = terms.is_annuity and period.policy_year > terms.deferral

    # 1. Premiums and expenses
    premiums = terms.premium * period.length if period.policy_year <= terms.premium_term else 0.0
    commission = premiums * by_year(terms.commission, period)
    expenses = terms.expense * period.length

    # 2. Deaths. A deferred annuity's cover ends when its payments start.
    survivors = 1 - period.deaths
    deaths = 0.0 if in_payment and terms.deferral > 0 else period.deaths * terms.sum_assured

    # 3. Annuities and maturities
    annuities = survivors * terms.annuity * period.length if in_payment else 0.0
    matures = period.last and period.duration >= terms.term
    maturities = survivors * terms.sum_assured if terms.is_endowment and matures else 0.0

    # 4. Lapses. At a contract boundary, every policy counts as surrendered.
    lapses = survivors * (1.0 if period.last else lapsing(period.lapse_rate, period))
    starts_now = terms.is_annuity and period.length == 0 and period.duration >= terms.deferral
    if in_payment or matures or starts_now:
        lapses = 0.0
    surrenders = lapses * surrender_value(terms, period) if terms.has_surrender_value else 0.0

    # 5. Reinsurance
    ceded, recovered = 0.0, 0.0
    if terms.is_reinsured:
        ceded = terms.quota_share * (1 - terms.reinsurance_commission) * premiums
        recovered = terms.quota_share * (deaths + annuities + maturities + surrenders)

    flows = Flows(
        premiums, commission, expenses, deaths, annuities, maturities, surrenders, ceded, recovered
    )
    return state, flows, survivors - lapses


def surrender_value(terms: Terms, period: Period) -> float:
    """Return what a policy gets that lapses at the step's end."""
    value = by_year(terms.surrender_share, period) * terms.sum_assured
    if terms.is_endowment:
        return value * period.duration / terms.term
    if terms.is_annuity and terms.deferral > 0:
        return value * min(period.duration / terms.deferral, 1.0)
    return value
