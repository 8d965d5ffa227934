"""A book of variable annuities, valued from its projected cash flows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.backing import Backing
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.variable_annuity import fast, reference
from ownfunds.core.liabilities.variable_annuity.book import CashFlows, Market, Policies, Product
from ownfunds.core.liabilities.variable_annuity.sweep import Sweep, can_sweep
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.martingales import trading_gains
from ownfunds.core.valuation.model import (
    RETAINED,
    HasControls,
    HasJobSize,
    HasOutgo,
    HasReference,
    HasSweep,
    RollsForward,
    RunsOff,
    TracesLeakage,
)
from ownfunds.core.valuation.values import CONTROL, PART, Values

Projection = Callable[[Product, Policies, ScenarioSet, Shocks], CashFlows]


@dataclass(frozen=True)
class AnnuityBook(
    TracesLeakage, RunsOff, HasControls, HasReference, HasSweep, HasJobSize, RollsForward, HasOutgo
):
    segments: Mapping[str, tuple[Product, Policies]]
    project: Projection = fast.project
    with_controls: bool = False  # they take time, and only a fit needs them
    backing: Backing | None = None

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        products: Mapping[str, Product],
        mortality: Mapping[str, MortalityTable],
        years: int,
    ) -> "AnnuityBook":
        """`table` has a row a model point; `mortality` is keyed by its `sex` column."""
        known = table["product"].isin(list(products)) & table["sex"].isin(list(mortality))
        terms = table["product"].map({name: product.term for name, product in products.items()})
        if (unusable := table.loc[~known | (table["duration"] >= terms), "id"]).size:
            raise InputError(
                f"Policy {unusable.iloc[0]} has matured, or lacks a product or a mortality table."
            )
        return cls({
            name: (product, _policies(rows, product, mortality, years))
            for name, product in products.items()
            if len(rows := table[table["product"] == name])
        })  # fmt: skip

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        totals: Values = {}
        for name, (product, policies) in self.segments.items():
            for driver, settings in shocks.of(effects.ProductParameter, product=name):
                product = product.with_value(driver.parameter, float(settings[0]))
            flows = self.project(product, policies, scenarios, shocks)
            values = _values(flows, scenarios)
            if self.with_controls:
                values |= {f"{CONTROL}leakage.{name}": values["leakage"]}
                # In proportion to the lives in force, they stand for a hedge of the guarantees.
                market, held = (
                    Market.of(product, scenarios),
                    {"funds": flows.funds, "lives": flows.in_force},
                )
                values |= trading_gains(
                    {"equity": market.equity_growth, "bonds": market.bond_growth}, held, scenarios
                )
            totals |= {key: totals.get(key, 0.0) + amount for key, amount in values.items()}
            totals[PART + name] = values["bel"]
            covered = policies.count @ np.maximum(policies.account_value, policies.benefit_base)
            totals["covered"] = totals.get("covered", np.zeros(scenarios.count)) + covered
        return totals | ({"assets": self.backing.value(scenarios, shocks)} if self.backing else {})

    def job_paths(self) -> int:
        """So many take some hundredths of a second."""
        return (1 << 20) // sum(len(policies.count) for _, policies in self.segments.values())

    def sweep(
        self, scenarios: ScenarioSet, drivers: Sequence[Driver], target: str
    ) -> Callable[[Shocks], Floats] | None:
        """A faster way to a target [point, scenario] at many points, where there is one."""
        incomes = any(product.guarantee == "income" for product, _ in self.segments.values())
        unusual = incomes or self.project is not fast.project or not all(map(can_sweep, drivers))
        if unusual or target not in ("bel", "own_funds", "pvfp"):
            return None
        bel, backing = Sweep(self.segments.values(), scenarios), self.backing

        def own_funds(shocks: Shocks) -> Floats:
            return (backing.swept(scenarios, shocks) if backing else 0.0) - bel(shocks)

        return bel if target == "bel" else own_funds

    def beside_reference(self) -> tuple["AnnuityBook", "AnnuityBook"]:
        """This model and the reference, on few enough policies for the reference."""
        few = replace(
            self,
            segments={
                name: (product, own.some(12)) for name, (product, own) in self.segments.items()
            },
        )
        return few, replace(few, project=reference.project)

    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        found = {
            RETAINED: self.backing.received(scenarios)
            if self.backing
            else np.zeros(scenarios.count)
        }
        for name, flows in self._flows(scenarios, Shocks(scenarios.count)):
            found[RETAINED] -= present_value(flows.net, scenarios.deflator)
            found |= {
                f"{name} funds": flows.funds[-1],
                f"{name} benefits": flows.at_stake,
                f"{name} lives": flows.in_force[-1],
            }
        return found

    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        hedges = self.backing.hedges(scenarios, shocks) if self.backing else 0.0
        return np.asarray(sum(flows.net for _, flows in self._flows(scenarios, shocks)) - hedges)

    def run_off(self, scenarios: ScenarioSet) -> Floats:
        """[time, path], deflated: all claims, expenses and charges that are yet to come."""
        gross = np.zeros_like(scenarios.deflator)
        for _, flows in self._flows(scenarios, Shocks(scenarios.count)):
            gross[:-1] += (flows.claims + flows.expenses + flows.charges_kept) * scenarios.deflator[
                1:
            ]
        return np.cumsum(gross[::-1], axis=0)[::-1]

    def _flows(self, scenarios: ScenarioSet, shocks: Shocks) -> Iterator[tuple[str, CashFlows]]:
        for name, (product, policies) in self.segments.items():
            yield name, self.project(product, policies, scenarios, shocks)

    def for_fitting(self) -> "AnnuityBook":
        return replace(self, with_controls=True)

    def flows(self, scenarios: ScenarioSet) -> Values:
        """Of the unit funds."""
        assets, paid = np.zeros((2, *scenarios.deflator.shape))
        for _, flows in self._flows(scenarios, Shocks(scenarios.count)):
            assets += flows.funds
            paid[1:] += flows.unit_benefits + flows.charges_kept + flows.charges_passed_on
        return {"assets": assets, "paid": paid}


def _values(flows: CashFlows, scenarios: ScenarioSet) -> Values:
    deflator = scenarios.deflator
    claims, expenses = (
        present_value(flows.claims, deflator),
        present_value(flows.expenses, deflator),
    )
    kept = present_value(flows.charges_kept, deflator)
    shareholders = kept - claims - expenses
    policyholders = present_value(flows.unit_benefits, deflator) + claims
    third_parties = present_value(flows.charges_passed_on, deflator) + expenses
    paid_out = policyholders + shareholders + third_parties
    return {
        "bel": claims + expenses - kept,
        "claims": claims,
        "expenses": expenses,
        "charges_kept": kept,
        "unit_funds": flows.funds[0],
        "leakage": flows.funds[0] - paid_out - flows.funds[-1] * deflator[-1],
        "left": flows.at_stake * deflator[-1],
        "in_force_left": flows.in_force[-1],
    }


def _policies(
    rows: pd.DataFrame, product: Product, mortality: Mapping[str, MortalityTable], years: int
) -> Policies:
    covered = np.minimum(product.term - rows["duration"], years)
    selected = np.minimum(rows["duration"], max(table.select_years for table in mortality.values()))
    life, lives = pd.MultiIndex.from_arrays(
        [rows["sex"], rows["age"], covered, selected]
    ).factorize()
    death_rates = np.zeros((len(lives), years))
    for rates, (sex, age, span, duration) in zip(death_rates, lives, strict=True):
        rates[: int(span)] = mortality[sex].for_life(int(age), int(span), int(duration))
    return Policies(
        count=rows["count"].to_numpy(float),
        duration=rows["duration"].to_numpy(np.int64),
        account_value=rows["account_value"].to_numpy(float),
        benefit_base=rows["benefit_base"].to_numpy(float),
        equity_share=rows["equity_share"].to_numpy(float),
        life=life.astype(np.int64),
        death_rates=death_rates,
        annuitants=[
            (int(span), mortality[sex].for_life(int(age + span), 131 - min(int(age + span), 130)))
            for sex, age, span, _ in (lives if product.guarantee == "income" else ())
        ],
    )
