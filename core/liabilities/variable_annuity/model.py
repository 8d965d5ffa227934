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
from ownfunds.core.valuation.trading_gains import trading_gains
from ownfunds.core.valuation.values import CONTROL, PART, Values

Projection = Callable[[Product, Policies, ScenarioSet, Shocks], CashFlows]


@dataclass(frozen=True)
class AnnuityBook(
    TracesLeakage, RunsOff, HasControls, HasReference, HasSweep, HasJobSize, RollsForward, HasOutgo
):
    """Variable annuities as a cash-flow model, with any assets that back their guarantees.

    The BEL is that of the guarantees: claims and expenses, less the charges that the insurer keeps.
    Unit-linked funds are left out of both assets and liabilities, since they cancel.
    """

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
        """Build the book from a table with a row a model point, for a projection of `years`.

        `products` is keyed by the column `product`, and `mortality` by the column `sex`.
        """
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
        """Return present values [path] by name, summed over the products.

        Each product's own BEL is there too, as in `bel.GMWB`.
        """
        totals: Values = {}
        for name, (product, policies) in self.segments.items():
            for driver, settings in shocks.of(effects.ProductParameter, product=name):
                product = product.with_value(driver.parameter, float(settings[0]))
            flows = self.project(product, policies, scenarios, shocks)
            values = _values(flows, scenarios)
            if self.with_controls:
                values |= {f"{CONTROL}leakage.{name}": values["leakage"]}
                market = Market.of(product, scenarios)
                # In proportion to the lives in force, they stand for a hedge of the guarantees.
                exposures = {"funds": flows.funds, "lives": flows.in_force}
                values |= trading_gains(
                    {"equity": market.equity_growth, "bonds": market.bond_growth},
                    exposures,
                    scenarios,
                )
            totals |= {key: totals.get(key, 0.0) + amount for key, amount in values.items()}
            totals[PART + name] = values["bel"]
            covered = policies.count @ np.maximum(policies.account_value, policies.benefit_base)
            totals["covered"] = totals.get("covered", np.zeros(scenarios.count)) + covered
        if self.backing:
            totals["assets"] = self.backing.value(scenarios, shocks)
        return totals

    def job_paths(self) -> int:
        """Return how many paths make a job of some hundredths of a second."""
        return (1 << 20) // sum(len(policies.count) for _, policies in self.segments.values())

    def sweep(
        self, scenarios: ScenarioSet, drivers: Sequence[Driver], target: str
    ) -> Callable[[Shocks], Floats] | None:
        """Return a function that gives the target [point, scenario] at many points at once.

        It is None if the fused kernel cannot handle a product, a driver or the target.
        """
        incomes = any(product.guarantee == "income" for product, _ in self.segments.values())
        unusual = incomes or self.project is not fast.project or not all(map(can_sweep, drivers))
        if unusual or target not in ("bel", "own_funds", "pvfp"):
            return None
        bel = Sweep(self.segments.values(), scenarios)
        backing = self.backing

        def own_funds(shocks: Shocks) -> Floats:
            return (backing.swept(scenarios, shocks) if backing else 0.0) - bel(shocks)

        return bel if target == "bel" else own_funds

    def beside_reference(self) -> tuple["AnnuityBook", "AnnuityBook"]:
        """Return this model and its NumPy reference, both on at most 12 policies a product."""
        segments = {
            name: (product, policies.some(12))
            for name, (product, policies) in self.segments.items()
        }
        few = replace(self, segments=segments)
        return few, replace(few, project=reference.project)

    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        """Return each product's funds, benefits and lives [path] at the scenarios' last time.

        RETAINED is the present value of what the backing assets have paid by then, less the
        guarantees' net cost.
        """
        received = self.backing.received(scenarios) if self.backing else np.zeros(scenarios.count)
        state = {RETAINED: received}
        for name, flows in self._flows(scenarios, Shocks(scenarios.count)):
            state[RETAINED] -= present_value(flows.net, scenarios.deflator)
            state |= {
                f"{name} funds": flows.funds[-1],
                f"{name} benefits": flows.at_stake,
                f"{name} lives": flows.in_force[-1],
            }
        return state

    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return claims and expenses less charges kept and hedge payouts, [step, path]."""
        hedges = self.backing.hedges(scenarios, shocks) if self.backing else 0.0
        return np.asarray(sum(flows.net for _, flows in self._flows(scenarios, shocks)) - hedges)

    def run_off(self, scenarios: ScenarioSet) -> Floats:
        """Return the deflated sum [time, path] of all later claims, expenses and charges kept."""
        gross = np.zeros_like(scenarios.deflator)
        for _, flows in self._flows(scenarios, Shocks(scenarios.count)):
            amounts = flows.claims + flows.expenses + flows.charges_kept
            gross[:-1] += amounts * scenarios.deflator[1:]
        return np.cumsum(gross[::-1], axis=0)[::-1]

    def _flows(self, scenarios: ScenarioSet, shocks: Shocks) -> Iterator[tuple[str, CashFlows]]:
        for name, (product, policies) in self.segments.items():
            yield name, self.project(product, policies, scenarios, shocks)

    def for_fitting(self) -> "AnnuityBook":
        """Return the same model, whose values also hold control variates for a proxy's fit."""
        return replace(self, with_controls=True)

    def flows(self, scenarios: ScenarioSet) -> Values:
        """Return the unit-linked funds, and all that is paid out of them, [time, path]."""
        assets, paid = np.zeros((2, *scenarios.deflator.shape))
        for _, flows in self._flows(scenarios, Shocks(scenarios.count)):
            assets += flows.funds
            paid[1:] += flows.unit_benefits + flows.charges_kept + flows.charges_passed_on
        return {"assets": assets, "paid": paid}


def _values(flows: CashFlows, scenarios: ScenarioSet) -> Values:
    deflator = scenarios.deflator
    claims = present_value(flows.claims, deflator)
    expenses = present_value(flows.expenses, deflator)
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
