"""The fund, valued from its projected accounts, beside any alternative strategies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.participating import fast, reference, selection
from ownfunds.core.liabilities.participating.book import (
    PAYMENTS,
    SPOT_TERM,
    Accounts,
    Fund,
    Market,
    smoothed_at_end,
)
from ownfunds.core.liabilities.participating.reference_assets import Portfolio
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.discounting import present_value, still_to_come
from ownfunds.core.valuation.model import (
    RETAINED,
    TAX,
    HasAlternatives,
    HasControls,
    HasLiabilityFlows,
    HasOutgo,
    HasReference,
    KeepsAccounts,
    RemembersMarkets,
    RollsForward,
    RunsOff,
    TracesLeakage,
)
from ownfunds.core.valuation.stress_abilities import (
    GUARANTEED,
    LifeLosses,
    SelectsPolicies,
    SharesProfits,
    ValuesRunOffs,
    valued,
)
from ownfunds.core.valuation.trading_gains import trading_gains
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import ALTERNATIVE, CONTROL, Values


@dataclass(frozen=True)
class FundModel(
    TracesLeakage,
    KeepsAccounts,
    RunsOff,
    HasLiabilityFlows,
    HasControls,
    HasAlternatives,
    HasReference,
    RollsForward,
    RemembersMarkets,
    HasOutgo,
    SelectsPolicies,
    SharesProfits,
    ValuesRunOffs,
):
    """The participating fund as a cash-flow model.

    `alternatives` are the same fund under other strategies, by name. They are valued on the same
    paths, so that the differences carry little noise.
    """

    fund: Fund
    alternatives: Mapping[str, Fund] = field(default_factory=dict)
    project: Callable[[Fund, Market], Accounts] = fast.project
    with_controls: bool = False
    splits_benefits: bool = False  # whether the guaranteed ones are valued too

    def beside_reference(self) -> tuple["FundModel", "FundModel"]:
        """Return this model, and the same one projected in plain NumPy."""
        return self, replace(self, project=reference.project)

    def for_fitting(self) -> "FundModel":
        """Return the same model, whose values also hold control variates for a proxy's fit."""
        return replace(self, with_controls=True)

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Return present values [path] by name, such as `bel`, `pvfp`, `tax` and `leakage`.

        An alternative strategy's values have its name in front, as in `more-equity/bel`.
        """
        market = Market.of(self.fund, scenarios, shocks)
        accounts = self.project(self.fund, market)
        values = _values(self.fund, accounts, scenarios.deflator)
        for name, fund in self.alternatives.items():
            projected = self.project(fund, market.under(fund.rules, shocks))
            alternative = _values(fund, projected, scenarios.deflator)
            values |= {
                name + ALTERNATIVE + key: alternative[key]
                for key in ("bel", "pvfp", "own_funds", "leakage")
            }
        if shocks.of(effects.RateVolatility):
            # Weights misprice the fund's bond trading, and nearly all of that falls on the BEL.
            values["bel"] = values["assets"] - values["own_funds"]
        if self.splits_benefits:
            values[GUARANTEED] = self._guaranteed(market, scenarios.deflator)
        if self.with_controls:
            bonds = scenarios.bond(SPOT_TERM - 1)[1:] / scenarios.bond(SPOT_TERM)[:-1]
            equity, estate = market.growth
            growth = {"equity": equity, "property": estate, "bonds": bonds}
            values |= trading_gains(growth, {"assets": accounts.assets}, scenarios)
            values[f"{CONTROL}leakage"] = values["leakage"]
        return values

    def with_guaranteed(self) -> "FundModel":
        """Return the same model, which also values the fund as if it never paid a bonus."""
        return replace(self, splits_benefits=True)

    def _guaranteed(self, market: Market, deflator: Floats) -> Floats:
        rules = self.fund.rules._replace(bonus_cap=0.0)
        accounts = self.project(replace(self.fund, rules=rules), market)
        paid = present_value((accounts.policyholders + accounts.expenses)[1:], deflator)
        return np.asarray(paid + accounts.liabilities[-1] * deflator[-1])

    def life_losses(
        self, shocks: Mapping[str, LifeShock], valuer: Valuer, scenarios: ScenarioSet
    ) -> LifeLosses:
        """Return those of each shock, on the groups of members where it causes one."""

        def value(fund: Fund, paths: ScenarioSet, settings: Sequence[Setting]) -> Values:
            return valued(valuer, paths, settings, replace(self, fund=fund))

        return selection.life_losses(self.fund, shocks, scenarios, value)

    def without_alternatives(self) -> "FundModel":
        """Return the same model without the other strategies, which each cost a projection."""
        return replace(self, alternatives={})

    def flows(self, scenarios: ScenarioSet) -> Values:
        """Return the assets at market value, and each payment out of them, [time, path]."""
        accounts = self.accounts(scenarios)
        return {name: accounts[name] for name in ("assets", *PAYMENTS)}

    def accounts(self, scenarios: ScenarioSet, shocks: Shocks | None = None) -> Values:
        """Return each field of `Accounts` by name, [time, path] and not deflated."""
        market = Market.of(self.fund, scenarios, shocks or Shocks(scenarios.count))
        return self.project(self.fund, market)._asdict()

    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        """Return the closing balances [path], and the present values of net dividends and tax."""
        accounts = self.accounts(scenarios)
        closing = {name: account[-1] for name, account in accounts.items()}
        return {
            RETAINED: present_value(accounts["shareholders"][1:], scenarios.deflator),
            TAX: present_value(accounts["tax"][1:], scenarios.deflator),
            # As a difference, since market and book values are nearly alike.
            "unrealised gains": closing["assets"] - closing["book_assets"],
            "liabilities": closing["liabilities"],
            "bonus_reserve": closing["bonus_reserve"],
            "equity": closing["equity"],
        }

    def starting_after(self, past: ScenarioSet) -> "FundModel":
        """Return the fund with the smoothed rate that today's members have at the paths' end."""
        return replace(
            self, fund=replace(self.fund, smoothed_rate=smoothed_at_end(self.fund, past))
        )

    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return capital injections less dividends, [year, path] and not deflated."""
        return -self.accounts(scenarios, shocks)["shareholders"][1:]

    def liability_flows(self, scenarios: ScenarioSet) -> Floats:
        """Return the deflated net outgo [year, path]. The last has the claims on winding up."""
        accounts = Accounts(**self.accounts(scenarios))
        paid = accounts.policyholders + accounts.expenses
        paid[-1] += _final_claims(self.fund, accounts)
        return np.asarray(paid * scenarios.deflator)[1:]

    def run_off(self, scenarios: ScenarioSet) -> Floats:
        """Return the deflated savings and annuity reserves [time, path], which capital follows."""
        return self.accounts(scenarios)["liabilities"] * scenarios.deflator

    def run_offs(self, scenarios: ScenarioSet) -> Values:
        """Return that as `flows`, and what is still to come of the BEL and of the expenses."""
        expenses = self.accounts(scenarios)["expenses"] * scenarios.deflator
        return {
            "flows": self.run_off(scenarios),
            "provisions": still_to_come(self.liability_flows(scenarios)),
            "expenses": still_to_come(expenses[1:]),
        }


def reallocated(fund: Fund, today: ScenarioSet) -> Fund:
    """Return the fund after it has traded to its target allocation at today's prices.

    A shock then strikes the assets that the fund would hold under that allocation.
    """
    portfolio = Portfolio(fund, Market.of(fund, today, Shocks(today.count)))
    portfolio.rebalance(0)
    return replace(fund, holdings=portfolio.holdings(fund.holdings))


def _final_claims(fund: Fund, accounts: Accounts) -> Floats:
    """At the horizon the fund is wound up. Policyholders get their quote of unrealised gains."""
    claims = accounts.liabilities[-1] + accounts.bonus_reserve[-1]
    unrealised = accounts.assets[-1] - claims - accounts.equity[-1]
    return np.asarray(claims + fund.rules.legal_quote * np.maximum(unrealised, 0))


def _values(fund: Fund, accounts: Accounts, deflator: Floats) -> Values:
    policyholders = present_value(accounts.policyholders[1:], deflator)
    expenses = present_value(accounts.expenses[1:], deflator)
    tax = present_value(accounts.tax[1:], deflator)
    shareholders = present_value(accounts.shareholders[1:], deflator)
    claims = _final_claims(fund, accounts)
    pvfp = shareholders + (accounts.assets[-1] - claims) * deflator[-1]
    bel = policyholders + expenses + claims * deflator[-1]
    return {
        "bel": bel,
        "expenses": expenses,
        "tax": tax,
        "pvfp": pvfp,
        "own_funds": pvfp + tax,  # assets less BEL on average, with far less noise
        "assets": accounts.assets[0],
        "leakage": accounts.assets[0] - bel - tax - pvfp,
        "left": accounts.liabilities[-1] * deflator[-1],
        "covered": accounts.liabilities[0],
    }
