"""Tail-expectation capital: the mean of the worst greatest present values of accumulated losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.indices import moved_index
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.model import HasOutgo
from ownfunds.core.valuation.values import Values


@dataclass(frozen=True, kw_only=True)
class WithRiskPremia(Stress):
    """Real-world scenarios: risk-neutral ones under the cash account, whose indices earn more."""

    indices: Mapping[str, str]  # by the name of the driver whose value is that index's risk premium

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        paths, shocks = super().__call__(scenarios, points, picked)
        for driver, index in self.indices.items():
            if (key := Series(paths.currency, "index", name=index)) in paths.series:
                paths = moved_index(paths, key, np.outer(paths.times, shocks.value(driver)))
        return paths, shocks


@dataclass(frozen=True)
class GreatestLoss:
    """A model whose `bel` is that present value, which is never below 0."""

    model: HasOutgo

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        losses = np.cumsum(self.model.outgo(scenarios, shocks) * scenarios.deflator[1:], axis=0)
        return {"bel": np.maximum(losses.max(axis=0), 0)}


def tail_means(values: Floats, levels: Sequence[float]) -> Floats:
    """[level, point], of values [point, path]. The boundary path counts in part."""
    worst, sizes = -np.sort(-values, axis=1), (1 - np.array(levels)[:, None]) * values.shape[1]
    return np.asarray(np.clip(sizes - np.arange(values.shape[1]), 0, 1) / sizes @ worst.T)


def small_sample_bias(values: Floats, levels: Sequence[float]) -> Floats:
    """[level, point]. It falls as one over the paths, so halves have twice as much."""
    halves = [tail_means(half, levels) for half in np.hsplit(values, 2)]
    return np.asarray(np.mean(halves, axis=0) - tail_means(values, levels))
