"""Variable-annuity products, their policies, and the cash flows that a projection returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet

DynamicLapse = Literal["none", "moneyness", "rate-spread"]
SPOT_TERM = 10.0  # years: the rate that `rate-spread` lapses react to
FOR_LIFE = 10_000  # a policy year that is never reached


@dataclass(frozen=True)
class Product:
    """The terms of one variable annuity, and how its policyholders lapse.

    Terms are in years. Rates are annual decimals, but the two charges are continuous.
    """

    guarantee: Literal["accumulation", "withdrawal", "death", "income"]
    index: str
    bond_term: float
    term: int = FOR_LIFE
    deferral: int = 0
    roll_up: float = 0.0
    ratchet: bool = False
    withdrawal_rate: float = 0.0
    income_rate: float = 0.0  # the annuity that is guaranteed at term, over the benefit base
    death_guarantee: bool = False
    guarantee_charge: float = 0.0
    fund_charge: float = 0.0
    fund_charge_kept: float = 0.0
    expense: float = 0.0
    expense_inflation: float = 0.0
    base_lapses: tuple[float, ...] = (0.0,)  # by policy year; the last repeats
    dynamic_lapse: DynamicLapse = "none"
    lapse_floor: float = 0.0
    name: str = ""

    def with_value(self, parameter: str, value: float) -> "Product":
        """Return the product with one parameter changed.

        `parameter` is named as in the configuration, such as `roll_up` or `lapse.base.2`.
        """
        if parameter.startswith("lapse.base."):
            rates = list(self.base_lapses)
            rates[int(parameter.removeprefix("lapse.base."))] = value
            return replace(self, base_lapses=tuple(rates))
        changes: dict[str, Any] = {parameter.replace(".", "_"): value}
        return replace(self, **changes)

    @property
    def roll_up_years(self) -> int:
        """The last policy year at whose end the benefit base rolls up."""
        return self.deferral if self.guarantee == "withdrawal" else self.term

    @property
    def pays_for_life(self) -> bool:
        """Whether it guarantees a lifetime income, which nobody gives up for an empty fund."""
        return self.guarantee in ("withdrawal", "income")

    @property
    def needs_spot(self) -> bool:
        """Whether lapses or benefits depend on the 10-year spot rate."""
        return self.dynamic_lapse == "rate-spread" or self.guarantee == "income"

    @property
    def charge(self) -> float:
        """The continuous yearly rate of all charges on the unit-linked fund."""
        return self.guarantee_charge + self.fund_charge

    @property
    def share_kept(self) -> float:
        """The share of all charges that the insurer keeps. The fund manager gets the rest."""
        kept = self.guarantee_charge + self.fund_charge_kept * self.fund_charge
        return kept / self.charge if self.charge else 0.0


@dataclass(frozen=True)
class Policies:
    """Model points of one product. Every array is [policy] unless it says otherwise."""

    count: Floats
    duration: Ints  # completed years
    account_value: Floats  # of one policy
    benefit_base: Floats
    equity_share: Floats
    life: Ints  # row of `death_rates`
    death_rates: Floats  # [life, projection year]: annual q
    # For an income guarantee, by life: the years to its term, and the death rates from then on.
    annuitants: Sequence[tuple[int, Floats]] = ()

    def some(self, most: int) -> "Policies":
        """Return at most so many model points, spread evenly over the table."""
        rows = slice(None, None, -(-len(self.count) // most))
        by_policy = ("count", "duration", "account_value", "benefit_base", "equity_share", "life")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_policy})


@dataclass(frozen=True)
class Market:
    """The scenarios as one product needs them, [step, path]. Growth is one plus the return."""

    equity_growth: Floats
    bond_growth: Floats
    spot: Floats  # the annual 10-year rate at the step's end; 0 where the product ignores it

    @classmethod
    def of(cls, product: Product, scenarios: ScenarioSet) -> "Market":
        """Take the product's index, and a bond fund of constant term, from the scenarios."""
        index = scenarios.index(product.index)
        term = product.bond_term
        bond_growth = scenarios.bond(term - scenarios.grid.dt)[1:] / scenarios.bond(term)[:-1]
        spot = np.zeros_like(bond_growth)
        if product.needs_spot:
            spot = np.exp(np.log(scenarios.bond(SPOT_TERM)[1:]) / -SPOT_TERM) - 1
        return cls(index[1:] / index[:-1], bond_growth, spot)


@dataclass(frozen=True)
class CashFlows:
    """Undiscounted totals over policies. Flows are [step, path], at the step's end."""

    claims: Floats  # guarantee payments, from the insurer
    expenses: Floats
    charges_kept: Floats
    charges_passed_on: Floats  # to the fund manager
    unit_benefits: Floats  # paid to policyholders out of their funds
    funds: Floats  # [time, path]
    in_force: Floats  # [time, path]
    at_stake: Floats  # [path]: at the horizon, the greater of fund and benefit base

    @property
    def net(self) -> Floats:
        """The insurer's claims and expenses less the charges that it keeps, [step, path]."""
        return self.claims + self.expenses - self.charges_kept
