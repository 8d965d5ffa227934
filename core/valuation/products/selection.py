"""Life shocks on just those model points of a product whose provisions they raise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.valuation.executor import Arrays, Executor
from ownfunds.core.valuation.products import policy_values
from ownfunds.core.valuation.products.policy_values import BEL, REINSURANCE
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.stress_abilities import (
    SELECTING_SCENARIOS,
    LifeLosses,
    changes_between,
)
from ownfunds.core.valuation.values import Values

Value = Callable[[Segment, Sequence[Setting]], Values]  # on every scenario
_ROUNDING = 1e-12  # of a policy's BEL


def losses_on_curve(
    segment: Segment,
    shocks: Mapping[str, LifeShock],
    prices: Floats,
    paths: int,
    executor: Executor,
) -> LifeLosses:
    """One projection for each shock gives its loss exactly. `prices` are `policy_values`'."""
    base = policy_values.on_curve(segment, LifeShock(), prices)
    acting = _acting(segment, shocks)
    sums = executor.map(_loss_on_curve, (segment, prices, base), [(s,) for s in acting.values()])
    changes = {
        name: {key: amount.repeat(paths) for key, amount in amounts.items()}
        for name, amounts in zip(acting, sums, strict=True)
    }
    return LifeLosses(changes, _at_risk(segment, base[BEL] - base[REINSURANCE]))


def losses_on_scenarios(
    segment: Segment,
    shocks: Mapping[str, LifeShock],
    scenarios: ScenarioSet,
    value: Value,
    executor: Executor,
) -> LifeLosses:
    """Some scenarios choose the model points, and all of them then give the loss."""
    some = scenarios.at_most(SELECTING_SCENARIOS)
    acting = _acting(segment, shocks)
    jobs = [(shock,) for shock in (LifeShock(), *acting.values())]
    base, *stressed = (a["bel"] for a in executor.map(_bel_on_scenarios, (segment, some), jobs))
    changes = {}
    for (name, shock), bel in zip(acting.items(), stressed, strict=True):
        if len(losing := np.flatnonzero(_rises(base, bel))):
            chosen = replace(segment, points=segment.points.take(losing))
            changes[name] = changes_between(value(chosen, ()), value(*_shocked(chosen, shock)))
    return LifeLosses(changes, _at_risk(segment, base))


def _acting(segment: Segment, shocks: Mapping[str, LifeShock]) -> dict[str, LifeShock]:
    has_lapses = any(segment.base_lapses) or bool(segment.lapse_terms)
    return {name: s for name, s in shocks.items() if has_lapses or s.lapse_factor == 1}


def _rises(before: Floats, after: Floats) -> np.ndarray:
    return np.asarray(after - before > _ROUNDING * np.abs(before))


def _loss_on_curve(segment: Segment, prices: Floats, base: Floats, shock: LifeShock) -> Arrays:
    stressed = policy_values.on_curve(segment, shock, prices)
    bel, assets = ((stressed - base) * _rises(base[BEL], stressed[BEL])).sum(axis=1, keepdims=True)
    return {"bel": bel, "assets": assets, "own_funds": assets - bel}


def _bel_on_scenarios(segment: Segment, scenarios: ScenarioSet, shock: LifeShock) -> Arrays:
    segment, settings = _shocked(segment, shock)
    points = np.tile([value for _, value in settings], (scenarios.count, 1))
    shocks = shocks_at([driver for driver, _ in settings], points)
    return {"bel": policy_values.on_scenarios(segment, scenarios, shocks)}


def _shocked(segment: Segment, shock: LifeShock) -> tuple[Segment, list[Setting]]:
    """Lapse rates change in the product's terms, where their fall can be limited."""
    settings = replace(shock, lapse_factor=1.0).settings()
    if shock.lapse_factor == 1:
        return segment, settings
    terms, columns = dict(segment.terms), dict(segment.points.columns)
    for name in segment.lapse_terms:
        terms[name] = float(shock.lapse_rates(np.array(terms[name])))
        if name in columns:
            columns[name] = shock.lapse_rates(columns[name])
    return replace(
        segment,
        terms=terms,
        points=replace(segment.points, columns=columns),
        base_lapses=tuple(shock.lapse_rates(np.array(segment.base_lapses)).tolist()),
    ), settings


def _at_risk(segment: Segment, net_bel: Floats) -> float:
    """Any unit-linked fund is in neither the benefit nor the BEL, and so cancels."""
    paid = policy_values.on_death(segment)
    return float(np.maximum(paid[BEL] - paid[REINSURANCE] - net_bel, 0).sum())
