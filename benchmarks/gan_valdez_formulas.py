"""The 19 kinds of variable annuity of Gan and Valdez, as a user's formulas. Steps are months."""

from typing import Any, NamedTuple

from ownfunds.core.formulas import Charge, Funds, Guarantee, Outgo, Period, each


class State(NamedTuple):
    funds: Funds
    guarantee: Guarantee
    balance: float  # that is still to be withdrawn


class Terms(NamedTuple):
    fund_fees: tuple[float, ...]
    base_fee: float
    rider_fee: float
    roll_up: float
    withdrawal_rate: float
    annuity_ratio: float  # the market's price of the annuity, over its guaranteed price
    first_maturity: float  # the number of its month, from 0
    renewal: float  # months
    steps_up: bool
    on_death: bool
    at_maturity: bool
    renews: bool
    withdraws: bool


class Flows(NamedTuple):
    benefits: Outgo
    rider_fees: Charge


def grown(fund: float, growth: float, fee: float, years: float) -> float:
    return fund * growth * (1 - fee * years)


def rescaled(fund: float, before: float, after: float) -> float:
    return fund * (after / before) if before > 0 else 0.0


def step(state: State, terms: Terms, market: Any, period: Period) -> tuple[State, Flows, float]:
    funds = each(grown, state.funds, market.funds, terms.fund_fees, period.length)
    account = before = sum(funds)
    guarantee, balance = state.guarantee, state.balance
    fees = drawn = to_living = 0.0
    if period.anniversary:
        fees = account * terms.rider_fee
        account -= fees + account * terms.base_fee
        guarantee = max(guarantee * (1 + terms.roll_up), account if terms.steps_up else 0.0)
        if terms.withdraws:
            drawn = min(terms.withdrawal_rate * guarantee, balance)
            balance -= drawn
            account = max(account - drawn, 0.0)
            to_living = max(drawn - account, 0.0)

    owed = drawn + balance if terms.withdraws else guarantee
    to_dead = max(owed - account, 0.0) if terms.on_death else 0.0
    since = round(12 * period.time) - terms.first_maturity
    if period.last or (terms.renews and since >= 0 and since % terms.renewal == 0):
        if terms.at_maturity:
            to_living = max(owed * terms.annuity_ratio - account, 0.0)
        if terms.renews:
            guarantee = account = max(guarantee, account)

    survivors = 1 - period.deaths
    flows = Flows(period.deaths * to_dead + survivors * to_living, survivors * fees)
    return State(each(rescaled, funds, before, account), guarantee, balance), flows, survivors
