"""A savings plan that pays at least its premiums, or a share of its highest anniversary value."""

from typing import Any, NamedTuple

from ownfunds.core import formulas as f


class State(NamedTuple):  # of one policy; it opens from the columns of these names
    account_value: f.Fund
    guarantee: f.Guarantee


class Terms(NamedTuple):  # from the policy's columns, or else from the product's `terms`
    premium: float  # a year
    charge: float  # a year, as a share of the account
    lock_in: float  # the share of each anniversary's account that becomes guaranteed
    expense: float  # a year


class Flows(NamedTuple):  # for each policy in force at the step's start
    premiums: f.AtStart[f.IntoFunds]
    expenses: f.AtStart[f.Expense]
    charges: f.Charge
    claims: f.Outgo
    accounts_paid: f.FromFunds


def step(state: State, terms: Terms, market: Any, period: f.Period) -> tuple[State, Flows, float]:
    """Returns the new state, the step's flows, and the share of policies that stay in force."""
    premium = terms.premium * period.length
    account = (state.account_value + premium) * market.fund
    charges = account * f.per_step(terms.charge, period)
    account -= charges

    guarantee = state.guarantee + premium
    if period.anniversary:
        guarantee = max(guarantee, terms.lock_in * account)

    # The guarantee holds on death and at the term. Fewer lapse while it is worth something.
    survivors = 1 - period.deaths
    maturing = survivors if period.last else 0.0
    lapse_rate = period.lapse_rate * min(account / guarantee, 1.0)
    lapses = (survivors - maturing) * f.lapsing(lapse_rate, period)

    flows = Flows(
        premiums=premium,
        expenses=terms.expense * period.length,
        charges=charges,
        claims=(period.deaths + maturing) * max(guarantee - account, 0.0),
        accounts_paid=(period.deaths + maturing + lapses) * account,
    )
    return State(account, guarantee), flows, survivors - maturing - lapses
