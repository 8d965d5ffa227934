"""The fund, valued from its projected accounts, beside any alternative strategies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.participating import fast, reference
from ownfunds.core.liabilities.participating.book import SPOT_TERM, Accounts, Fund, Market
from ownfunds.core.liabilities.participating.reference_assets import Portfolio
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.martingales import trading_gains
from ownfunds.core.valuation.model import (
    RETAINED,
    TAX,
    HasAlternatives,
    HasControls,
    HasOutgo,
    HasReference,
    KeepsAccounts,
    RollsForward,
    RunsOff,
    TracesLeakage,
)
from ownfunds.core.valuation.values import ALTERNATIVE, CONTROL, Values

_PARTIES = Accounts._fields[:4]


@dataclass(frozen=True)
class FundModel(
    TracesLeakage,
    KeepsAccounts,
    RunsOff,
    HasControls,
    HasAlternatives,
    HasReference,
    RollsForward,
    HasOutgo,
):
    fund: Fund
    alternatives: Mapping[str, Fund] = field(default_factory=dict)
    project: Callable[[Fund, Market], Accounts] = fast.project
    with_controls: bool = False

    def beside_reference(self) -> tuple["FundModel", "FundModel"]:
        return self, replace(self, project=reference.project)

    def for_fitting(self) -> "FundModel":
        return replace(self, with_controls=True)

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        market = Market.of(self.fund, scenarios, shocks)
        accounts = self.project(self.fund, market)
        values = _values(self.fund, accounts, scenarios.deflator)
        for name, fund in self.alternatives.items():
            found = _values(fund, self.project(fund, market), scenarios.deflator)
            values |= {
                name + ALTERNATIVE + key: found[key]
                for key in ("bel", "pvfp", "own_funds", "leakage")
            }
        if shocks.of(effects.RateVolatility):
            # Weights misprice the fund's bond trading, and nearly all of that falls on the BEL.
            values["bel"] = values["assets"] - values["own_funds"]
        if self.with_controls:
            bonds = scenarios.bond(SPOT_TERM - 1)[1:] / scenarios.bond(SPOT_TERM)[:-1]
            growth = {"equity": market.growth[0], "property": market.growth[1], "bonds": bonds}
            values |= trading_gains(growth, {"assets": accounts.assets}, scenarios)
            values[f"{CONTROL}leakage"] = values["leakage"]
        return values

    def without_alternatives(self) -> "FundModel":
        return replace(self, alternatives={})

    def flows(self, scenarios: ScenarioSet) -> Values:
        accounts = self.accounts(scenarios)
        return {name: accounts[name] for name in ("assets", *_PARTIES)}

    def accounts(self, scenarios: ScenarioSet, shocks: Shocks | None = None) -> Values:
        market = Market.of(self.fund, scenarios, shocks or Shocks(scenarios.count))
        return self.project(self.fund, market)._asdict()

    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        accounts = self.accounts(scenarios)
        retained, tax = (
            present_value(accounts[n][1:], scenarios.deflator) for n in ("shareholders", "tax")
        )
        stocks = {name: accounts[name][-1] for name in Accounts._fields[4:9]}
        # As differences, since the amounts themselves are nearly alike.
        hidden = {"hidden gains": stocks.pop("assets") - stocks.pop("book_assets")}
        return {RETAINED: retained, TAX: tax, **hidden, **stocks}

    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        return -self.accounts(scenarios, shocks)["shareholders"][1:]

    def run_off(self, scenarios: ScenarioSet) -> Floats:
        return self.accounts(scenarios)["liabilities"] * scenarios.deflator


def reallocated(fund: Fund, today: ScenarioSet) -> Fund:
    """After the trades to its allocation, so that a shock strikes what it would then hold."""
    portfolio = Portfolio(fund, Market.of(fund, today, Shocks(today.count)))
    portfolio.rebalance(0)
    return replace(fund, holdings=portfolio.holdings(fund.holdings))


def _values(fund: Fund, accounts: Accounts, deflator: Floats) -> Values:
    policyholders, expenses, tax, shareholders = (
        present_value(flow[1:], deflator) for flow in accounts[:4]
    )
    # At the horizon the fund is wound up, and policyholders get their quote of any hidden gains.
    claims = accounts.liabilities[-1] + accounts.bonus_reserve[-1]
    hidden = accounts.assets[-1] - claims - accounts.equity[-1]
    claims = claims + fund.rules.legal_quote * np.maximum(hidden, 0)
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
