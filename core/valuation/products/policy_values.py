"""Each model point's own present values, under a life shock or on its immediate death."""

from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.compiled import policy_values
from ownfunds.core.valuation.compiled.compiler import compiled_once
from ownfunds.core.valuation.compiled.kernels import LifeStress
from ownfunds.core.valuation.compiled.records import Policies
from ownfunds.core.valuation.compiled.roots import LOW_LAPSE_LIMIT
from ownfunds.core.valuation.products.across_policies import Kernel, working_memory
from ownfunds.core.valuation.products.life_stress import flow_indices
from ownfunds.core.valuation.products.path_kernels import PathKernels
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment

BEL, REINSURANCE = range(2)  # the kinds of value


def on_curve(segment: Segment, shock: LifeShock, prices: Floats) -> Floats:
    """[kind, policy]. `prices` [1 + month, flow] are of a flow of 1, first of one paid at once."""
    lives = segment.points.lives
    if shock.moves_deaths:
        lives = replace(lives, death_rates=shock.death_rates(lives.death_rates, 12))
    book = segment.packed.policies
    book = book._replace(
        death_rates=lives.monthly_rates, lapse_rates=shock.lapse_rates(book.lapse_rates)
    )
    instant = Kernel(is_instant=True).address(segment) if shock.mass_lapse else 0
    stress = LifeStress(mass_lapse=shock.mass_lapse)
    # The faster kernel gives NaN where the formulas raise a low rate beyond its limit.
    for is_low in (True, False) if book.lapse_rates.max() <= LOW_LAPSE_LIMIT else (False,):
        usual = Kernel(converts_deaths=True, for_low_lapses=is_low).address(segment)
        if np.isfinite(values := _by_lanes(segment, book, usual, instant, stress, prices)).all():
            break
    return _finite(segment, values)


def on_death(segment: Segment) -> Floats:
    """[kind, policy]: the values of what is paid if every life dies now."""
    book = segment.packed.policies
    book = book._replace(death_rates=np.ones_like(book.death_rates))
    instant = Kernel(converts_deaths=True, is_instant=True).address(segment)
    prices = np.ones((1, len(segment.kept_totals)))
    return _finite(segment, _by_lanes(segment, book, 0, instant, LifeStress(), prices))


def on_scenarios(segment: Segment, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
    """The mean BEL [policy]."""
    market = PathMarket.of(segment, scenarios, shocks)
    months = segment.points.step_months
    starts = np.arange(market.rows.shape[1] - 1) * months / 12
    indices = flow_indices(segment, shocks, starts, market.cash[:: 12 // months])
    deflated = market.deflator[1:] * scenarios.sample.weights
    weights = [flow.role.bel * indices[flow.indexed_by] * deflated for flow in segment.kept_totals]
    kernels = PathKernels(segment, market)
    memory = kernels.memory()
    memory.balances[:] = 0
    values = np.zeros(len(segment.points))
    arrays = market.rows, market.annuities, np.stack(weights, axis=1), values
    if compiled_once(policy_values.on_paths)(kernels.policies, kernels.plan(), memory, *arrays):
        values[:] = np.nan
    return _finite(segment, values)


def _by_lanes(
    segment: Segment, book: Policies, usual: int, instant: int, stress: LifeStress, prices: Floats
) -> Floats:
    signs = np.array([[flow.role.bel, flow.role.assets] for flow in segment.kept_totals]).T
    weights = np.ascontiguousarray(prices[:, None] * signs)
    in_order, values = np.zeros((2, len(signs), len(book.order)))
    arguments = working_memory(segment), np.array(stress), weights, in_order
    if compiled_once(policy_values.on_curve)(book, usual, instant, *arguments):
        in_order[:] = np.nan
    values[:, book.order] = in_order
    return np.asarray(values)


def _finite(segment: Segment, values: Floats) -> Floats:
    for policy in np.flatnonzero(~np.isfinite(np.atleast_2d(values)).all(axis=0))[:1]:
        raise OwnfundsError(
            f"Under the standard formula's life stresses, the formulas of {segment.name} give no "
            f"finite value from policy {segment.points.id_of(policy)} on. They must allow for a "
            "step of no length, for certain death, and for any lapse rate from 0 to 1."
        )
    return values
