"""Move scenarios to other curves and other index volatilities, path by path."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect, kind_of
from ownfunds.core.risk.shocks import Shocks

# By economy and whether the curve is real: ln(new / old discount factor) [time, path], of times.
CurveChanges = Mapping[tuple[str, bool], Callable[[Floats], Floats]]


def rescale(
    scenarios: ScenarioSet, shocks: Shocks, runs: tuple[Shocks, Ints] | None = None
) -> ScenarioSet:
    """The scenarios under market shocks, which have a path for each scenario or one for all.

    `runs` saves time where neighbouring scenarios share their shocks. It holds the shocks of each
    such run of scenarios, and the runs' lengths.
    """
    curves, lengths = runs or (shocks, None)
    for driver, values in shocks.moves:
        if isinstance(effect := kind_of(driver).effect, effects.ScenarioChange):
            scenarios = effect.apply(driver, values, scenarios)
    changes = {}
    for driver, _ in shocks.curve_moves():
        key = driver.economy or scenarios.currency
        changes[key, False] = partial(curves.log_discount_change, economy=driver.economy)
    for driver, _ in shocks.moves:
        if driver.va_response or has_effect(driver, effects.RealCurveMove):
            key = driver.economy or scenarios.currency
            changes[key, True] = partial(curves.real_log_discount_change, economy=driver.economy)
    return to_curves(scenarios, changes, lengths)


def moved_alike(curve: Curve, old: Curve, new: Curve) -> Curve:
    """The curve with each continuous zero rate moved as it is from `old` to `new`."""
    terms = np.unique(np.concatenate([curve.terms, old.terms, new.terms]).round(9))
    logs = curve.log_discount(terms) + new.log_discount(terms) - old.log_discount(terms)
    return Curve(terms, -logs / terms)


def to_curves(
    scenarios: ScenarioSet, changes: CurveChanges, lengths: Ints | None = None
) -> ScenarioSet:
    """The scenarios on changed curves, by factors that leave every martingale ratio as it was.

    With `lengths` [run], each path of the changes holds for that many scenarios in a row.
    """

    @cache
    def change(economy: str, real: bool = False, ahead: float = 0.0) -> Floats | float:
        moved = changes.get((economy, real))
        return moved(scenarios.times + ahead) if moved else 0.0

    def log_factor(key: Series) -> Floats | float:
        economy = key.economy
        real = key.kind == "real_zcb"
        match key.kind:
            case "deflator":
                return change(economy)
            case "zcb" | "real_zcb":
                return change(economy, real, key.term) - change(economy, real)
            case "cpi":
                return change(economy, True) - change(economy)
            case "fx":
                return change(economy) - change(scenarios.domestic)
        return -change(economy)

    series = dict(scenarios.series)
    for key, values in series.items():
        if np.ndim(logs := log_factor(key)):
            if lengths is None:
                series[key] = values * np.exp(logs)
            else:
                factors = np.repeat(np.exp(logs), lengths, axis=1)
                series[key] = np.multiply(factors, values, out=factors)
    return replace(scenarios, series=series)
