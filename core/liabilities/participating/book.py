"""The fund's policies, assets and rules, and what a projection returns.

Rates are annual decimals, and amounts are in the domestic currency unless they say otherwise.
docs/fund.md gives the formula in which each term and rule appears.
"""

from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.participating.credit import CreditMix
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks

SPOT_TERM = 10  # years: the market rate that the rules and the policyholders follow


class Segment(NamedTuple):
    """The terms of one kind of savings contract, and how its policyholders behave."""

    guarantee_share: float  # of the smoothed market rate
    guarantee_floor: float
    guarantee_cap: float
    conversion_rate: float  # at the reference rate
    conversion_slope: float
    conversion_floor: float
    lump_sum_rate: float  # share of savings taken in cash, at the reference rate
    lump_sum_slope: float
    lapse: float
    lapse_slope: float
    lapse_threshold: float
    risk_loading: float  # shares of the savings premium, paid on top of it
    expense_loading: float
    death_benefit: float  # a multiple of that premium, paid on top of the savings
    expense: float  # a policy, a year


class Rules(NamedTuple):
    """The fund's management rules and its target allocation, which hold for all segments."""

    reference_rate: float
    smoothing: float  # weight of the newest rate in the smoothed one
    technical_rate: float  # of today's annuity reserves
    technical_margin: float
    technical_floor: float
    legal_quote: float  # shareholders keep at most 1 less this share of gross income
    bonus_release: float  # share of the bonus reserve, each year
    bonus_cap: float
    loss_sharing: float  # share of a loss that the bonus reserve bears
    tax_rate: float
    target_capital: float  # shares of the liabilities
    minimum_capital: float
    annuity_expense: float  # share of annuities paid
    expense_inflation: float
    realisation: float  # share of unrealised gains on equity and property, each year
    currency_hedge: float  # share of foreign bonds that is sold a year forward
    bond_term: int  # of new bonds
    domestic_bonds: float  # target shares of the market value; cash is the rest
    foreign_bonds: float
    equity: float
    property: float
    equity_income: float  # shares of the value, paid out each year
    property_income: float


@dataclass(frozen=True)
class Members:
    """The fund's model points. Arrays are [point], and amounts are totals over its policies."""

    segment: Ints  # -1 for annuities in payment
    life: Ints  # row of `death_rates` and `reserves`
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
    """The fund's assets and its bonus reserve at time 0. Bonds are in their own currency."""

    bonds: Floats  # [nominal, coupons, book value][currency][years to maturity - 1]
    market: Floats  # [index]: the market values of equity and property
    book: Floats  # [index]: their book values
    cash: float
    bonus_reserve: float
    foreign: str | None  # the second currency
    indices: tuple[str, str]  # that equity and property follow
    realised: float = 0.0  # gains on assets just sold, which count in the first year's income
    credit: CreditMix | None = None


@dataclass(frozen=True)
class Fund:
    """All that a projection needs besides the market: members, contracts, rules and assets."""

    members: Members
    segments: tuple[Segment, ...]
    rules: Rules
    holdings: Holdings
    # At time 0, for all paths or [path]. Default: the market rate before any shock.
    smoothed_rate: Floats | float | None = None


@dataclass(frozen=True)
class Market:
    """The scenarios and shocks, as the fund needs them. The axis [index] is equity, property."""

    prices: list[list[Floats]]  # [currency][term - 1][time, path], of zero-coupon bonds
    fx: Floats  # [time, path]: the second currency's price, before any shock to it
    growth: Floats  # [index, year, path]: one plus the total return
    spot: Floats  # [time, path]: the annual rate for SPOT_TERM years
    opening_smoothed: Floats  # [path]: its smoothed value at time 0
    index_factors: Floats  # [index, path]: on the market values at time 0
    fx_factor: Floats  # [path]: on the exchange rate at all times
    lapse_factor: Floats  # [path]
    expense_factor: Floats  # [path]
    death_factors: Floats  # [year, path]
    stressed_from: int  # the time of a mass lapse; the lapse and expense factors apply from it
    # Each of these is None without its driver, and then costs no time.
    mass_lapse: Floats | None  # [path]: the share of the savers who leave at once
    extra_deaths: Floats | None  # [year, path]: added to the death rates, after their factors
    inflation_factors: Floats | None  # [year, path]: on expenses, from a rise in their inflation
    # [currency, years ahead - 1, path]: on the bonds' payments, at the time `stressed_from`
    credit_factors: Floats | None = None

    @classmethod
    def of(cls, fund: Fund, scenarios: ScenarioSet, shocks: Shocks) -> "Market":
        """Take from annual scenarios the series that this fund reads, and its shock factors."""
        holdings = fund.holdings
        years = len(scenarios.times) - 1
        economies = [scenarios]
        fx = np.ones_like(scenarios.deflator)
        if holdings.foreign:
            economies.append(scenarios.of(holdings.foreign))
            fx = economies[-1].fx
        terms = range(1, holdings.bonds.shape[2] + 1)
        levels = np.array([scenarios.index(name) for name in holdings.indices])
        deaths = shocks.death_factors("", years)
        return cls(
            prices=[[economy.bond(term) for term in terms] for economy in economies],
            fx=fx,
            growth=levels[:, 1:] / levels[:, :-1],
            spot=_annual_rate(np.log(scenarios.bond(SPOT_TERM))),
            opening_smoothed=_opening_smoothed(fund, scenarios, shocks),
            index_factors=np.array([shocks.index_factor(name) for name in holdings.indices]),
            fx_factor=shocks.exchange_factor(holdings.foreign or ""),
            lapse_factor=shocks.lapse_factor(),
            expense_factor=shocks.expense_factor(),
            death_factors=np.ones((years, scenarios.count)) if deaths is None else deaths,
            stressed_from=ceil(shocks.start - 1e-9),
            mass_lapse=shocks.mass_lapse() if shocks.of(effects.MassLapse) else None,
            extra_deaths=shocks.extra_deaths("", years),
            inflation_factors=_inflation_factors(fund.rules, shocks, years),
            credit_factors=holdings.credit.factors(shocks) if holdings.credit else None,
        )

    def under(self, rules: Rules, shocks: Shocks) -> "Market":
        """Return the market for the same fund under other rules, whose inflation may differ."""
        years = len(self.spot) - 1
        return replace(self, inflation_factors=_inflation_factors(rules, shocks, years))


def _inflation_factors(rules: Rules, shocks: Shocks, years: int) -> Floats | None:
    """A year's expenses are at the prices of its start."""
    if not shocks.of(effects.ExpenseInflation):
        return None
    starts = np.arange(years, dtype=float)
    return shocks.without(effects.Expenses).expense_stress("", starts, rules.expense_inflation)


def _opening_smoothed(fund: Fund, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
    """The smoothed rate [path] is an average of the past, so an instant shock leaves it alone."""
    if fund.smoothed_rate is not None:
        return np.full(scenarios.count, fund.smoothed_rate)
    if shocks.paths != scenarios.count:
        raise OwnfundsError("The shocks do not fit the scenarios.")
    (shock,) = shocks.log_discount_change(np.array([float(SPOT_TERM)]))
    return _annual_rate(np.log(scenarios.bond(SPOT_TERM)[0]) - shock)


def smoothed_at_end(fund: Fund, past: ScenarioSet) -> Floats:
    """Return the smoothed rate [path] at the last time of annual paths that start today."""
    smoothed = _opening_smoothed(fund, past, Shocks(past.count))
    for spot in _annual_rate(np.log(past.bond(SPOT_TERM)[1:])):
        smoothed = smoothed + fund.rules.smoothing * (spot - smoothed)
    return smoothed


def _annual_rate(log_price: Floats) -> Floats:
    return np.asarray(np.expm1(log_price / -SPOT_TERM))


class Accounts(NamedTuple):
    """The projected accounts, each [time, path] and not deflated.

    Flows fall at each year's end, and are zero at time 0. Balances are struck after them, and
    before a mass lapse. That is shown among the next year's benefits, with a year's interest.
    """

    policyholders: Floats  # benefits less premiums
    expenses: Floats
    tax: Floats
    shareholders: Floats  # dividends less capital injections
    assets: Floats  # at market value
    book_assets: Floats
    liabilities: Floats  # savings and annuity reserves
    bonus_reserve: Floats
    equity: Floats  # the shareholders', at book value
    investment_result: Floats  # net of guaranteed interest
    risk_result: Floats
    expense_result: Floats
    annuity_result: Floats  # with losses on conversion, and reserve strengthening


# The accounts that are paid out of the assets.
PAYMENTS = ("policyholders", "expenses", "tax", "shareholders")
