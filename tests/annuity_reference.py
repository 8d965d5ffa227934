"""The variable annuity in plain NumPy, written apart from its formulas as a check on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints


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


@dataclass(frozen=True)
class Market:
    """The scenarios as one product needs them, [step, path]. Growth is one plus the return."""

    equity_growth: Floats
    bond_growth: Floats
    spot: Floats  # the annual 10-year rate at the step's end

    @classmethod
    def of(cls, product, scenarios):
        """Take the product's index, and a bond fund of constant term, from the scenarios."""
        index = scenarios.index(product.index)
        term = product.bond_term
        bond_growth = scenarios.bond(term - scenarios.grid.dt)[1:] / scenarios.bond(term)[:-1]
        spot = scenarios.bond(10.0)[1:] ** -0.1 - 1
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
    def out_of_funds(self):
        return self.charges_passed_on + self.unit_benefits

    @property
    def net(self) -> Floats:
        """The insurer's claims and expenses less the charges that it keeps, [step, path]."""
        return self.claims + self.expenses - self.charges_kept


def project(product, policies, scenarios, shocks, name=""):
    """Project one product's cash flows on every path, a policy and a step at a time."""
    steps, paths = scenarios.grid.steps, scenarios.count
    by_step, by_time = np.zeros((5, steps, paths)), np.zeros((2, steps + 1, paths))
    flows = CashFlows(*[*by_step, *by_time, np.zeros(paths)])
    market = Market.of(product, scenarios)
    for policy in range(len(policies.count)):
        _add_policy(
            flows, product, policies, policy, market, shocks, scenarios.grid.steps_per_year, name
        )
    return flows


def _add_policy(
    flows,
    product,
    policies,
    policy,
    market,
    shocks,
    steps_per_year,
    name,
):
    dt = 1 / steps_per_year
    charge = product.guarantee_charge + product.fund_charge
    share_kept = (product.guarantee_charge + product.fund_charge_kept * product.fund_charge) / (
        charge or 1
    )
    share = policies.equity_share[policy]
    shock = share * shocks.index_factor(product.index) + (1 - share) * shocks.bond_fund_factor()
    fund = policies.account_value[policy] * shock
    base = np.full_like(fund, policies.benefit_base[policy])
    lives = np.full_like(fund, policies.count[policy])
    factors = [shocks.lapse_factor(name), shocks.expense_factor(name)]
    death_factors = shocks.death_factors(name, len(market.spot) // steps_per_year)
    flows.funds[0] += lives * fund
    flows.in_force[0] += lives

    for step in range(len(market.spot)):
        year = step // steps_per_year
        policy_year = policies.duration[policy] + year + 1
        lapse_factor, expense_factor = factors if step >= round(shocks.start / dt) else (1.0, 1.0)

        # 1. Growth
        fund = fund * (share * market.equity_growth[step] + (1 - share) * market.bond_growth[step])

        # 2. Charges
        charges = fund * -np.expm1(-charge * dt)
        fund = fund - charges
        flows.charges_kept[step] += lives * charges * share_kept
        flows.charges_passed_on[step] += lives * charges * (1 - share_kept)

        # 3. Expenses
        expense = product.expense * dt * (1 + product.expense_inflation) ** year
        flows.expenses[step] += lives * (expense * expense_factor)

        # 4. Deaths
        q = policies.death_rates[policies.life[policy], year]
        if death_factors is not None and q < 1:  # the table's end stays its end
            q = np.minimum(q * death_factors[year], 1)
        deaths = lives * _per_step(q, dt)
        lives = lives - deaths
        flows.unit_benefits[step] += deaths * fund
        if product.death_guarantee:
            flows.claims[step] += deaths * np.maximum(base - fund, 0)

        # 5. The anniversary
        if (step + 1) % steps_per_year == 0:
            if product.guarantee != "withdrawal" or policy_year <= product.deferral:
                base = base * (1 + product.roll_up)
            if product.ratchet:
                base = np.maximum(base, fund)
            if policy_year == product.term:
                flows.unit_benefits[step] += lives * fund
                if product.guarantee == "accumulation":
                    flows.claims[step] += lives * np.maximum(base - fund, 0)
                if product.guarantee == "income":
                    price = _annuity(product, policies, policy, shocks, market.spot[step], name)
                    flows.claims[step] += lives * np.maximum(
                        product.income_rate * base * price - fund, 0
                    )
                return
            if product.guarantee == "withdrawal" and policy_year > product.deferral:
                withdrawal = product.withdrawal_rate * base
                from_fund = np.minimum(withdrawal, fund)
                fund = fund - from_fund
                flows.unit_benefits[step] += lives * from_fund
                flows.claims[step] += lives * (withdrawal - from_fund)

        # 6. Lapses
        base_rate = product.base_lapses[min(policy_year, len(product.base_lapses)) - 1]
        dynamic = _dynamic_factor(product, fund, base, market.spot[step])
        rate = np.clip(base_rate * lapse_factor * dynamic, product.lapse_floor, 1)
        if product.guarantee in ("withdrawal", "income"):
            rate = np.where(fund > 0, rate, 0)
        lapses = lives * _per_step(rate, dt)
        lives = lives - lapses
        flows.unit_benefits[step] += lapses * fund

        flows.funds[step + 1] += lives * fund
        flows.in_force[step + 1] += lives

    flows.at_stake[:] += lives * np.maximum(fund, base)


def _annuity(product, policies, policy, shocks, spot, name):
    """The price [path] of 1 a year for life, in arrears, at the market's 10-year rate."""
    start, rates = policies.annuitants[policies.life[policy]]
    factors = shocks.death_factors(name, start + len(rates))
    price = 0 * spot
    alive = 1.0
    for year, q in enumerate(rates):
        alive *= 1 - (q if factors is None or q == 1 else np.minimum(q * factors[start + year], 1))
        price += alive / (1 + spot) ** (year + 1)
    return price


def _per_step(annual_rate, dt):
    return annual_rate if dt == 1 else 1 - (1 - annual_rate) ** dt


def _dynamic_factor(product, fund, base, spot):
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if product.dynamic_lapse == "moneyness":
            return np.where(fund > 0, np.clip(2 * fund / base - 1, 0, 1.4), 0)
        if product.dynamic_lapse == "rate-spread":
            spread = spot - product.withdrawal_rate * base / fund
            return np.where(fund > 0, np.clip((spread + 0.02) * 100 / 3, 0, 2), 0)
    return 1.0
