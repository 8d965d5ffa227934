"""The variable-annuity projection through the compiled kernel."""

from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.variable_annuity.book import CashFlows, Market, Policies, Product
from ownfunds.core.liabilities.variable_annuity.income import annuity_price
from ownfunds.core.liabilities.variable_annuity.kernel import Terms, compiled
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.rng.grid import Grid


def project(
    product: Product, policies: Policies, scenarios: ScenarioSet, shocks: Shocks
) -> CashFlows:
    """Project one product's cash flows. They match `reference.project` up to rounding."""
    grid, paths = scenarios.grid, scenarios.count
    market = Market.of(product, scenarios)
    # The kernel does not check bounds.
    if policies.death_rates.shape[1] < grid.years or shocks.paths != paths:
        raise OwnfundsError("The death rates or the shocks do not cover the scenarios.")
    totals, at_stake = np.empty((5, grid.steps + 1, paths)), np.empty(paths)
    death_factors = shocks.death_factors(product.name, grid.years)
    stressed = death_factors is not None
    compiled(*kind_of(product, grid), stressed, product.guarantee == "income")(
        *book_arguments(product, policies, grid, shocks, stressed),
        _packed(market.equity_growth, market.bond_growth, market.spot),
        shock_arguments(product, shocks),
        np.ones((0, 0)) if death_factors is None else death_factors,
        _incomes(product, policies, market, shocks, grid.steps_per_year),
        totals,
        at_stake,
    )
    charged, claims, benefits, funds, lives = totals
    charge = np.expm1(product.charge * grid.dt)  # as a share of what it leaves
    return CashFlows(
        claims=claims[1:],
        expenses=lives[:-1] * expenses(product, grid, shocks),
        charges_kept=charged[1:] * (charge * product.share_kept),
        charges_passed_on=charged[1:] * (charge * (1 - product.share_kept)),
        unit_benefits=benefits[1:],
        funds=funds,
        in_force=lives,
        at_stake=at_stake,
    )


def kind_of(product: Product, grid: Grid) -> tuple[str, int, bool, bool, bool]:
    """Return the first five arguments of `kernel.compiled`, which choose a kernel."""
    withdrawals = product.guarantee == "withdrawal"
    # A dynamic factor without a floor stops an empty fund's lapses anyway, and costs less.
    would_lapse = product.dynamic_lapse == "none" or product.lapse_floor > 0
    empty_funds_stay = product.pays_for_life and would_lapse
    kind = product.dynamic_lapse, grid.steps_per_year, withdrawals, product.death_guarantee
    return (*kind, empty_funds_stay)


def book_arguments(
    product: Product, policies: Policies, grid: Grid, shocks: Shocks, stressed_deaths: bool
) -> tuple[Any, ...]:
    """Return the kernel's first three arguments: the terms, base lapse rates and policies."""
    q = policies.death_rates
    if not stressed_deaths and grid.dt != 1:
        q = 1 - (1 - q) ** grid.dt
    amounts = policies.account_value, policies.benefit_base, policies.equity_share
    return (
        _terms(product, grid.steps_per_year, round(shocks.start / grid.dt)),
        np.array(product.base_lapses, dtype=float),
        _packed(policies.count, policies.duration, *amounts, policies.life, q),
    )


def shock_arguments(product: Product, shocks: Shocks) -> tuple[np.ndarray, ...]:
    """Return the factors [path] on the equity fund, the bond fund and the lapse rates."""
    lapses = shocks.lapse_factor(product.name)
    return _packed(shocks.index_factor(product.index), shocks.bond_fund_factor(), lapses)


def expenses(product: Product, grid: Grid, shocks: Shocks) -> Floats:
    """Return the expense [step, path] of one policy in force, with inflation and any stress."""
    years = np.arange(grid.steps) // grid.steps_per_year
    factor = shocks.expense_factor(product.name)
    amounts = product.expense * grid.dt * (1 + product.expense_inflation) ** years
    return amounts[:, None] * np.where(grid.times[:-1, None] >= shocks.start - 1e-9, factor, 1)


def _incomes(
    product: Product, policies: Policies, market: Market, shocks: Shocks, per_year: int
) -> Floats:
    """[life, path]: what the guaranteed annuity is worth at term, over the benefit base."""
    worth = np.zeros((len(policies.annuitants), shocks.paths))
    years = max((start + len(rates) for start, rates in policies.annuitants), default=0)
    factors = shocks.death_factors(product.name, years) if years else None
    factors = np.ones((years, shocks.paths)) if factors is None else factors
    for life, (start, rates) in enumerate(policies.annuitants):
        if start * per_year > len(market.spot):  # a rolled-forward book's paths end sooner
            continue
        spot = market.spot[start * per_year - 1]
        worth[life] = product.income_rate * annuity_price(rates, factors[start:], spot)
    return worth


def _packed(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Contiguous and writable, so that numba compiles one version."""
    return tuple(np.require(array, requirements=["C", "W"]) for array in arrays)


def _terms(product: Product, steps_per_year: int, stressed_from: int) -> Terms:
    return Terms(
        term=product.term,
        roll_up_years=product.roll_up_years,
        deferral=product.deferral,
        after_charges=float(np.exp(-product.charge / steps_per_year)),
        roll_up=float(product.roll_up),
        ratchet=float(product.ratchet),
        maturity_guarantee=float(product.guarantee == "accumulation"),
        withdrawal_rate=float(product.withdrawal_rate),
        lapse_floor=float(product.lapse_floor),
        stressed_from=stressed_from,
    )
