"""The fund's policies, assets and rules, and what a projection returns.

Rules are named tuples of plain numbers, which the kernel takes as they are. Rates are annual.
"""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import Shocks

SPOT_TERM = 10  # years: the market rate that the rules and the policyholders follow


class Segment(NamedTuple):
    """A kind of savings contract."""

    guarantee_share: float  # of the smoothed market rate
    guarantee_floor: float
    guarantee_cap: float
    conversion_rate: float  # at the reference rate
    conversion_slope: float
    conversion_floor: float
    lump_sum_rate: float  # share of savings taken as capital, at the reference rate
    lump_sum_slope: float
    lapse: float
    lapse_slope: float
    lapse_threshold: float
    risk_loading: float  # shares of the savings premium, paid on top of it
    expense_loading: float
    death_benefit: float  # a multiple of that premium, paid on top of the savings
    expense: float  # a policy, a year


class Rules(NamedTuple):
    reference_rate: float
    smoothing: float  # weight of the newest rate in the smoothed one
    technical_rate: float  # of today's annuity reserves
    technical_margin: float
    technical_floor: float
    legal_quote: float
    bonus_release: float
    bonus_cap: float
    loss_sharing: float
    tax_rate: float
    target_capital: float  # shares of the liabilities
    minimum_capital: float
    annuity_expense: float  # share of annuities paid
    expense_inflation: float
    realisation: float  # share of hidden gains on equity and property, each year
    currency_hedge: float
    bond_term: int  # of new bonds
    domestic_bonds: float  # target shares of the market value; cash is the rest
    foreign_bonds: float
    equity: float
    property: float
    equity_income: float
    property_income: float


@dataclass(frozen=True)
class Members:
    """Model points. Amounts are totals over a point's policies, [point]."""

    segment: Ints  # -1 for annuities in payment
    life: Ints
    retires: Ints  # at the end of this projection year, counted from 1
    count: Floats
    savings: Floats
    premium: Floats
    annuity: Floats
    death_rates: Floats  # [life, year]
    # [life, time, power]: the reserve for an annuity of 1, as a polynomial in the fall of the
    # technical rate.
    reserves: Floats


@dataclass(frozen=True)
class Holdings:
    bonds: Floats  # [nominal, coupons, book value][currency][years to maturity - 1]
    market: Floats  # [equity, property]
    book: Floats
    cash: float
    bonus_reserve: float
    foreign: str | None  # the second currency
    indices: tuple[str, str]  # that equity and property follow
    realised: float = 0.0  # gains of sales just made, which count in the first year's income


@dataclass(frozen=True)
class Fund:
    members: Members
    segments: tuple[Segment, ...]
    rules: Rules
    holdings: Holdings


@dataclass(frozen=True)
class Market:
    """What the fund sees of the scenarios."""

    prices: list[list[Floats]]  # [currency][term - 1][time, path], of zero-coupon bonds
    fx: Floats  # [time, path]: the second currency's price, before any shock to it
    growth: Floats  # [equity, property][year, path]
    spot: Floats  # [time, path]
    shocks: Floats  # [equity, property, currency, lapse, expense][path]: factors
    death_factors: Floats  # [year, path]
    stressed_from: int  # the year from which the lapse and expense factors apply

    @classmethod
    def of(cls, fund: Fund, scenarios: ScenarioSet, shocks: Shocks) -> "Market":
        held, years = fund.holdings, len(scenarios.times) - 1
        economies = [scenarios, *([scenarios.of(held.foreign)] if held.foreign else [])]
        terms = range(1, held.bonds.shape[2] + 1)
        levels, deaths = (
            np.array([*map(scenarios.index, held.indices)]),
            shocks.death_factors("", years),
        )
        return cls(
            [[economy.bond(term) for term in terms] for economy in economies],
            economies[1].fx if held.foreign else np.ones_like(scenarios.deflator),
            levels[:, 1:] / levels[:, :-1],
            np.expm1(np.log(scenarios.bond(SPOT_TERM)) / -SPOT_TERM),
            np.array([
                *map(shocks.index_factor, held.indices),
                shocks.exchange_factor(held.foreign or ""),
                shocks.lapse_factor(),
                shocks.expense_factor(),
            ]),
            np.ones((years, scenarios.count)) if deaths is None else deaths,
            ceil(shocks.start - 1e-9),
        )  # fmt: skip


class Accounts(NamedTuple):
    """[time, path]. Flows fall at each year's end, and stocks are counted after them."""

    policyholders: Floats  # benefits less premiums
    expenses: Floats
    tax: Floats
    shareholders: Floats  # dividends less capital injections
    assets: Floats  # at market value
    book_assets: Floats
    liabilities: Floats  # savings and annuity reserves
    bonus_reserve: Floats
    equity: Floats
    investment_result: Floats  # net of guaranteed interest
    risk_result: Floats
    expense_result: Floats
    annuity_result: Floats  # with losses on conversion, and reserve strengthening
