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
from ownfunds.core.valuation.valuer import Valuer, ignore_progress, joined
from ownfunds.core.valuation.values import target_values

_JOB_PATHS = 1 << 14  # unless the model says otherwise


@dataclass
class Inner:
    """One inner scenario set under one model, which gives the value named by `target`.

    It is shared with every worker, which prepares it once.
    """

    valuer: Valuer
    scenarios: ScenarioSet
    target: str
    _sweeps: dict[tuple[int, int], Callable[..., Floats] | None] = field(default_factory=dict)

    def paths(self, points: Floats, first: int, last: int) -> Floats:
        """Return the target [point, scenario] on the scenarios from `first` to before `last`.

        `points` is [point, driver]. The values carry their scenarios' weights, so that their plain
        mean over the whole set is the estimate.
        """
        valuer = self.valuer
        part = np.arange(first, last)
        if (first, last) not in self._sweeps:
            self._sweeps[first, last] = self._sweep(part)
        if sweep := self._sweeps[first, last]:
            values = sweep(shocks_at(valuer.drivers, points))
        else:
            by_name = valuer.on_samples(self.scenarios, points, np.tile(part, (len(points), 1)))
            values = target_values(by_name, self.target)
        weights = self.scenarios.sample.weights
        if reweighting := self._reweighting:
            weights = np.array([reweighting(point) for point in points])
        return np.asarray(values * (self.scenarios.count * weights[..., first:last]))

    def weight_quality(self, points: Floats) -> Floats | None:
        """Return the mean of `Reweighting.quality` over the points, or None if none applies."""
        if not (reweighting := self._reweighting):
            return None
        qualities = [reweighting.quality(reweighting.tilt(point)) for point in points]
        return np.asarray(np.mean(qualities, axis=0))

    def _sweep(self, part: Ints) -> Callable[..., Floats] | None:
        model = self.valuer.model
        if type(self.valuer.stress) is not Stress or not isinstance(model, HasSweep):
            return None
        return model.sweep(self.scenarios.take(part), self.valuer.drivers, self.target)

    @cached_property
    def _reweighting(self) -> Reweighting | None:
        return reweighting_for(self.scenarios, self.valuer.drivers)


class Revaluer:
    """Losses at outer points, by full valuation on independent inner sets of equal size.

    A loss is `sign` times the target's change from the base point. Both are valued on the same
    paths, so most of their noise cancels. `paths_used` counts the work done. `exact` gives the
    value [point] of any holdings outside the model that count in the target.
    """

    def __init__(
        self,
        valuer: Valuer,
        sets: Sequence[ScenarioSet],
        target: str,
        sign: float,
        exact: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._exact = exact
        self.valuer, self.sign = valuer, sign
        self.paths_used = 0
        alone = replace(valuer, executor=Threads(), progress=ignore_progress)
        self.inner = [Inner(alone, scenarios, target) for scenarios in sets]
        self.count = sets[0].count
        base = base_point(valuer.drivers)[None]
        self.base = [inner.paths(base, 0, self.count)[0] for inner in self.inner]

    def sums(self, points: Floats, sets: Ints, first: int, last: int) -> Floats:
        """Return the sums of the losses and of their squares, as the rows of an array [2, point].

        `sets` [point] numbers the inner set of each of the `points` [point, driver]. The sums run
        over its scenarios from `first` to before `last`.
        """
        model = self.valuer.model
        job_paths = model.job_paths() if isinstance(model, HasJobSize) else _JOB_PATHS
        size = max(job_paths // max(last - first, 128), 1)
        batches, jobs = [], []
        for number, base in enumerate(self.base):
            on_this_set = np.flatnonzero(sets == number)
            for start in range(0, len(on_this_set), size):
                batch = on_this_set[start : start + size]
                batches.append(batch)
                jobs.append((sets[batch[0]], base[first:last], points[batch], first, last))
        sums = np.zeros((2, len(points)))
        results = self.valuer.executor.map(_sums, (self.inner,), jobs)
        for batch, result in zip(batches, results, strict=True):
            sums[:, batch] = self.sign * joined("loss", [result]), result["square"]
            self.valuer.progress(len(batch) * (last - first))
        self.paths_used += len(points) * (last - first)
        if self._exact:
            values = self._exact(np.vstack([base_point(self.valuer.drivers), points]))
            losses = self.sign * (values[1:] - values[0])
            sums[1] += losses * (2 * sums[0] + (last - first) * losses)
            sums[0] += (last - first) * losses
        return sums

    def on_each_set(self, points: Floats) -> Floats:
        """Return the mean loss [set, point] on every inner set, at `points` [point, driver]."""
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
    """Return the largest gap [point] between the fast model and its reference, on a few paths.

    It is a share of the largest reference value. A model without a reference gives None.
    """
    if not isinstance(inner.valuer.model, HasReference):
        return None
    count = min(inner.scenarios.count, inner.valuer.model.reference_paths())
    fast, plain = (
        Inner(replace(inner.valuer, model=model), inner.scenarios, inner.target).paths(
            points, 0, count
        )
        for model in inner.valuer.model.beside_reference()
    )
    return np.asarray(np.abs(fast - plain).max(axis=1) / max(np.abs(plain).max(), 1e-300))
