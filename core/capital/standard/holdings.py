"""Holdings as the standard formula sees them, and their values under its stresses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.durations import modified_durations
from ownfunds.core.assets.kinds import DEBT, DERIVATIVES, OPTIONS
from ownfunds.core.assets.market import unmoved
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.capital.standard import market, treatments
from ownfunds.core.capital.standard.parameters import Rules
from ownfunds.core.capital.standard.stresses import Factors, MarketStress
from ownfunds.core.risk.books import seen_from
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.shocks import Shocks, shocks_of


def classified(portfolio: Portfolio, stated_indices: treatments.Indices, rules: Rules) -> Portfolio:
    """The holdings gain their `treatment` and `spread_fall`, and whether they are `in_default`.

    That means the module of counterparty default risk.
    """
    holdings = portfolio.holdings
    treatment = treatments.treatments_of(holdings, stated_indices)
    loans = [
        treatments.MORTGAGE,
        *([treatments.DEFAULTED] if rules["defaulted_loan_floor"] else []),
    ]
    in_default = holdings["kind"].isin(["cash", *DERIVATIVES]) | treatment.isin(loans)
    computed = modified_durations(holdings, portfolio.flows, portfolio.market)
    durations = holdings["modified_duration"].fillna(pd.Series(computed, holdings.index))
    has_spread = (holdings["kind"].isin(DEBT) & ~in_default).to_numpy()
    falls = np.zeros(len(holdings))
    falls[has_spread] = market.spread_falls(
        durations.to_numpy(float)[has_spread],
        list(holdings["rating"][has_spread]),
        list(treatment[has_spread]),
        rules,
    )
    holdings = holdings.assign(
        calculated_duration=computed,
        is_treated=holdings["treatment"] != "",  # by the user
        treatment=treatment,
        in_default=in_default,
        modified_duration=durations,
        spread_fall=falls,
    )
    return Portfolio(holdings, portfolio.flows, portfolio.market)


def value_changes(portfolio: Portfolio, stress: MarketStress) -> Floats:
    """The rise [holding] in the domestic value of classified holdings."""
    holdings, flows = portfolio.holdings, portfolio.flows
    changes = _changes(holdings, flows, stress.factors(holdings, flows))
    if settings := stress.for_options():
        changes[holdings["kind"].isin(OPTIONS)] += _of_options(portfolio, settings)
    return changes


def scaled(
    holdings: pd.DataFrame, flows: pd.DataFrame, factors: Factors
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables with their market values changed. Book values stay."""
    values = holdings["value"] + _changes(holdings, flows, factors)
    return (
        holdings.assign(value=values, held=holdings["held"] * factors.held),
        flows.assign(value=flows["value"] * factors.flows),
    )


def _changes(holdings: pd.DataFrame, flows: pd.DataFrame, factors: Factors) -> Floats:
    places = holdings.index.get_indexer(flows["holding"])
    of_flows = np.bincount(places, flows["value"] * (factors.flows - 1), len(holdings))
    held = holdings["held"] * holdings["exchange_rate"] * (factors.held - 1)
    return np.asarray(of_flows + held.to_numpy(float))


def _of_options(portfolio: Portfolio, settings: Sequence[Setting]) -> Floats:
    home = portfolio.market.currency
    shocks = shocks_of([Setting(seen_from(d, home, home), value) for d, value in settings])

    def values(shocks: Shocks) -> Floats:
        each = (portfolio.option_values([one], shocks, 0.0, unmoved) for one in portfolio.options)
        return np.concatenate([np.zeros(0), *each])

    return values(shocks) - values(Shocks(1))
