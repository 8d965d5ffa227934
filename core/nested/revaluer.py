"""Losses at outer points, from the cash-flow model itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.reweighting import Reweighting, reweighting_for
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.executor import Arrays, Threads
from ownfunds.core.valuation.model import HasJobSize, HasReference, HasSweep
from ownfunds.core.valuation.valuer import Valuer, joined, unheeded
from ownfunds.core.valuation.values import target_values

_JOB_PATHS = 1 << 14  # unless the model says otherwise


@dataclass
class Inner:
    """One inner set under one model. It is shared with every worker, which prepares it once."""

    valuer: Valuer
    scenarios: ScenarioSet
    target: str
    _sweeps: dict[tuple[int, int], Callable[..., Floats] | None] = field(default_factory=dict)

    def paths(self, points: Floats, first: int, last: int) -> Floats:
        """[point, scenario], weighted so that their plain mean over the whole set is the value."""
        valuer, part = self.valuer, np.arange(first, last)
        if (first, last) not in self._sweeps:
            self._sweeps[first, last] = self._sweep(part)
        if sweep := self._sweeps[first, last]:
            values = sweep(shocks_at(valuer.drivers, points))
        else:
            found = valuer.on_samples(self.scenarios, points, np.tile(part, (len(points), 1)))
            values = target_values(found, self.target)
        weights = (
            np.array([*map(self._weigh, points)]) if self._weigh else self.scenarios.sample.weights
        )
        return np.asarray(values * (self.scenarios.count * weights[..., first:last]))

    def weight_quality(self, points: Floats) -> Floats | None:
        """The mean of `Reweighting.quality` at the points, if they are reweighted."""
        if not (weigh := self._weigh):
            return None
        return np.asarray(np.mean([weigh.quality(weigh.tilt(point)) for point in points], axis=0))

    def _sweep(self, part: Ints) -> Callable[..., Floats] | None:
        model = self.valuer.model
        if type(self.valuer.stress) is not Stress or not isinstance(model, HasSweep):
            return None
        return model.sweep(self.scenarios.take(part), self.valuer.drivers, self.target)

    @cached_property
    def _weigh(self) -> Reweighting | None:
        return reweighting_for(self.scenarios, self.valuer.drivers)


class Revaluer:
    """A loss is measured against the base on the same paths, so most of their noise cancels."""

    def __init__(
        self, valuer: Valuer, sets: Sequence[ScenarioSet], target: str, sign: float
    ) -> None:
        self.valuer, self.sign, self.paths_used = valuer, sign, 0
        alone = replace(valuer, executor=Threads(), progress=unheeded)
        self.inner, self.count = (
            [Inner(alone, scenarios, target) for scenarios in sets],
            sets[0].count,
        )
        self.base = [
            own.paths(base_point(valuer.drivers)[None], 0, self.count)[0] for own in self.inner
        ]

    def sums(self, points: Floats, sets: Ints, first: int, last: int) -> Floats:
        """[2, point]: of the losses and their squares, over some scenarios of each point's set."""
        sums, model = np.zeros((2, len(points))), self.valuer.model
        job_paths = model.job_paths() if isinstance(model, HasJobSize) else _JOB_PATHS
        size = max(job_paths // max(last - first, 128), 1)
        places = [
            own[n : n + size]
            for number in range(len(self.inner))
            for own in [np.flatnonzero(sets == number)]
            for n in range(0, len(own), size)
        ]
        jobs = [
            (sets[own[0]], self.base[sets[own[0]]][first:last], points[own], first, last)
            for own in places
        ]
        for own, found in zip(
            places, self.valuer.executor.map(_sums, (self.inner,), jobs), strict=True
        ):
            sums[:, own] = self.sign * joined("loss", [found]), found["square"]
            self.valuer.progress(len(own) * (last - first))
        self.paths_used += len(points) * (last - first)
        return sums

    def on_each_set(self, points: Floats) -> Floats:
        """[set, point]: mean losses."""
        sets = np.arange(len(self.inner)).repeat(len(points))
        sums = self.sums(np.tile(points, (len(self.inner), 1)), sets, 0, self.count)
        return np.asarray(sums[0].reshape(len(self.inner), -1) / self.count)


def _sums(
    inner: list[Inner], number: int, base: Floats, points: Floats, first: int, last: int
) -> Arrays:
    changes = inner[number].paths(points, first, last)
    changes -= base
    return {"loss": changes.sum(axis=1), "square": np.square(changes, out=changes).sum(axis=1)}


def kernel_errors(inner: Inner, points: Floats) -> Floats | None:
    """[point]: the fast model's largest relative gap to its reference, if it has one."""
    if not isinstance(inner.valuer.model, HasReference):
        return None
    count = min(inner.scenarios.count, 32)
    fast, plain = (
        Inner(replace(inner.valuer, model=model), inner.scenarios, inner.target).paths(
            points, 0, count
        )
        for model in inner.valuer.model.beside_reference()
    )
    return np.asarray(np.abs(fast - plain).max(axis=1) / max(np.abs(plain).max(), 1e-300))
