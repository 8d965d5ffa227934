"""Tail-expectation capital: the mean of the worst greatest present values of accumulated losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.models.interface import Values
from ownfunds.core.models.valuation import Stress
from ownfunds.core.rebase.drivers import Shocks
from ownfunds.core.rebase.rescale import moved_index

PREMIUM = "index-premium"  # the kind of a driver that only these scenarios have


class Losing(Protocol):
    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[step, path]: what the shareholders lose at each step's end."""
        ...


@dataclass(frozen=True)
class WithPremiums(Stress):
    """Real-world scenarios: risk-neutral ones under the cash account, whose indices earn more."""

    def __call__(
        self, scenarios: ScenarioSet, points: Floats, picked: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        paths, shocks = super().__call__(scenarios, points, picked)
        for driver, premiums in shocks.of(PREMIUM):
            if (key := Series(paths.currency, "index", name=driver.index)) in paths.series:
                paths = moved_index(paths, key, np.outer(paths.times, premiums))
        return paths, shocks


@dataclass(frozen=True)
class GreatestLoss:
    """A model whose `bel` is that present value, which is never below 0."""

    model: Losing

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
