"""Capital as a conditional tail expectation (CTE).

It is the mean, over the worst paths, of the greatest present value of accumulated losses.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.assets.hedges import put_payouts
from ownfunds.core.assets.options import Option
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
        """Return the stressed paths and their shocks, with each index earning its risk premium.

        `points` is [path, driver], and risk premia are continuous yearly returns over cash.
        """
        paths, shocks = super().__call__(scenarios, points, picked)
        for driver, index in self.indices.items():
            if (key := Series(paths.currency, "index", name=index)) in paths.series:
                paths = moved_index(paths, key, np.outer(paths.times, shocks.value(driver)))
        return paths, shocks


@dataclass(frozen=True)
class GreatestLoss:
    """A model whose `bel` is the greatest present value of another's accumulated losses."""

    model: HasOutgo
    hedges: Sequence[Option] = ()

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Return as `bel` [path] the peak over time of the summed deflated outgo, at least 0."""
        outgo = self.model.outgo(scenarios, shocks) - put_payouts(self.hedges, scenarios, shocks)
        losses = np.cumsum(outgo * scenarios.deflator[1:], axis=0)
        return {"bel": np.maximum(losses.max(axis=0), 0)}


def tail_means(values: Floats, levels: Sequence[float]) -> Floats:
    """Return the CTE [level, point] of `values` [point, path].

    It is the mean of the largest share 1 - level of the values. The boundary path counts in part.
    """
    worst = -np.sort(-values, axis=1)
    sizes = (1 - np.array(levels)[:, None]) * values.shape[1]
    return np.asarray(np.clip(sizes - np.arange(values.shape[1]), 0, 1) / sizes @ worst.T)


def small_sample_bias(values: Floats, levels: Sequence[float]) -> Floats:
    """Estimate the bias [level, point] of `tail_means`, from `values` [point, path].

    The bias falls as one over the number of paths, so each half of them has twice as much.
    """
    halves = [tail_means(half, levels) for half in np.hsplit(values, 2)]
    return np.asarray(np.mean(halves, axis=0) - tail_means(values, levels))
