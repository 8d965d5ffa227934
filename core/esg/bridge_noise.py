"""The noise with which a Brownian bridge reaches a date between two dates of the scenarios.

If a step changes a quantity by x, the first share s of it changes it by s x + sqrt(s (1 - s)) e.
The noise e must be independent of the path, with a mean of 0 and the variance of x. The difference
between two other paths' changes in that step, over the root of 2, is such a noise. It has the right
correlations too, and needs no model, so it also serves a user's own scenario file.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import NOT_RANDOM, ScenarioSet
from ownfunds.core.rng.streams import stream


class BridgeNoise:
    """The noise of some paths. Their origin alone decides it, so every stress shares it."""

    def __init__(self, scenarios: ScenarioSet) -> None:
        whole, paths, self._steps = scenarios.origin
        # Neighbours swap their two partners, so antithetic pairs stay antithetic.
        neighbours = (paths ^ 1) % whole.count
        bounds = np.cumsum(whole.sample.weights)
        quantiles = (_shuffled(whole.count)[[paths, neighbours]] + 0.5) / whole.count
        self._partners = [whole.take(row) for row in bounds.searchsorted(bounds[-1] * quantiles)]

    def of(self, changes: Callable[[ScenarioSet], Floats]) -> Floats:
        """Return the noise [step, path] of a quantity, from a function for its changes."""
        first, second = map(changes, self._partners)
        noise = (first - second)[self._steps] / 2**0.5
        noise[self._steps == NOT_RANDOM] = 0.0
        return np.asarray(noise)


def bridged(change: Floats, noise: Floats, jump: Floats, share: float) -> Floats:
    """Return the part of a step's `change` that falls in the first `share` of the step.

    So much of the change as is a `jump` falls at the step's very start.
    """
    return np.asarray(jump + share * (change - jump) + (share * (1 - share)) ** 0.5 * noise)


@lru_cache(4)
def _shuffled(count: int) -> Ints:
    """It needs no seed: the noise is as random as the scenarios that it is taken from."""
    return stream(0, "bridge partners").permutation(count)
