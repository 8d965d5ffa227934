"""Run a model over stressed paths, a chunk at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.reweighting import reweighting_for
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.executor import Executor, Threads
from ownfunds.core.valuation.model import HasAlternatives, HasControls, Model
from ownfunds.core.valuation.values import Values, is_control

_CHUNK_NUMBERS = 3 << 14  # an array of a chunk then stays in the processor's cache
_CHUNK_MULTIPLE = 256
_BLOCK_PATHS = 1 << 18  # whose values are in memory at once


def ignore_progress(_paths: int) -> None:
    """Do nothing with a report of progress."""


@dataclass(frozen=True)
class Valuer:
    """A model that is valued at points: rows of values of the risk drivers.

    Each method returns the model's present values by name. `progress` is told the number of paths
    in each finished chunk. Neither `executor` nor `chunk` changes a bit of any result.
    """

    model: Model
    stress: Stress = field(default_factory=Stress)
    executor: Executor = field(default_factory=Threads)
    progress: Callable[[int], None] = field(default=ignore_progress)
    chunk: int | None = None

    @property
    def drivers(self) -> Sequence[Driver]:
        """The risk drivers, in the order of a point's columns."""
        return self.stress.drivers

    def without_alternatives(self) -> "Valuer":
        """Return a valuer that skips a fund's other strategies, which each cost a projection."""
        if isinstance(self.model, HasAlternatives):
            return replace(self, model=self.model.without_alternatives())
        return self

    def for_fitting(self) -> "Valuer":
        """Return a valuer whose values also hold the model's control variates, if it has any."""
        if isinstance(self.model, HasControls):
            return replace(self, model=self.model.for_fitting())
        return self

    def unstressed(self, scenarios: ScenarioSet) -> Values:
        """Return today's values [scenario], with no risk driver applied."""
        plain = replace(self, stress=Stress((), self.stress.series))
        return plain.at(scenarios, np.zeros(0))

    def at(self, scenarios: ScenarioSet, point: Floats) -> Values:
        """Return the values [scenario] at one `point` [driver]."""
        values = self.on_samples(scenarios, point[None], np.arange(scenarios.count)[None])
        return {name: rows[0] for name, rows in values.items()}

    def on_all(self, scenarios: ScenarioSet, points: Floats, parts: int = 0) -> Values:
        """Return the weighted means [point] over the whole set, at `points` [point, driver].

        With `parts`, the set is cut into so many stretches, and each gives an estimate
        [point, part]. Their average is the whole set's mean, and their spread shows its error.
        """
        everything = np.broadcast_to(np.arange(scenarios.count), (len(points), scenarios.count))
        reweighting = reweighting_for(scenarios, self.drivers)
        cuts = np.linspace(0, scenarios.count // 2, parts, endpoint=False).astype(int) * 2

        def estimates(rows: Floats, weights: Floats) -> Floats:
            mean = np.sum(rows * weights, axis=1, keepdims=True)
            if not parts:
                return np.asarray(mean[:, 0])
            return np.asarray(mean + parts * np.add.reduceat((rows - mean) * weights, cuts, axis=1))

        def reduced(block: slice, values: Values) -> Values:
            weights = scenarios.sample.weights
            if reweighting:
                weights = np.array([reweighting(point) for point in points[block]])
            return {name: estimates(rows, weights) for name, rows in values.items()}

        return self._reduced(scenarios, points, everything, reduced)

    def deterministic(self, scenario: ScenarioSet, points: Floats) -> Values:
        """Return the values [point] on the deterministic scenario, at `points` [point, driver].

        The shocks are instant. Drivers of volatility are ignored, since that scenario has none.
        """
        kept = [n for n, d in enumerate(self.drivers) if not has_effect(d, *effects.VOLATILITIES)]
        valuer = replace(self, stress=Stress([self.drivers[n] for n in kept], self.stress.series))
        return valuer.on_all(scenario, points[:, kept])

    def means(
        self, scenarios: ScenarioSet, points: Floats, samples: Ints, ratios: Floats | float = 1.0
    ) -> Values:
        """Return the means [point] of `on_samples` over each point's scenarios.

        `ratios` [point, inner] are the base set's weights over those that the samples were drawn
        by. They apply to the controls alone, which then keep their mean of zero.
        """
        scales = np.broadcast_to(ratios, samples.shape)

        def reduced(block: slice, values: Values) -> Values:
            return {
                name: (rows * scales[block] if is_control(name) else rows).mean(axis=1)
                for name, rows in values.items()
            }

        return self._reduced(scenarios, points, samples, reduced)

    def on_samples(self, scenarios: ScenarioSet, points: Floats, samples: Ints) -> Values:
        """Return the values [point, inner] at `points` [point, driver].

        `samples` [point, inner] holds the numbers of the scenarios that each point is valued on.
        """
        # A large book on few paths must still make several chunks.
        fitting = min(_CHUNK_NUMBERS // scenarios.grid.steps, samples.size // 4) // _CHUNK_MULTIPLE
        size = self.chunk or max(fitting, 1) * _CHUNK_MULTIPLE
        inner = samples.shape[1]
        # A model takes one value of a parameter at a time, so such chunks end with their point.
        by_point = any(has_effect(driver, effects.ProductParameter) for driver in self.drivers)
        span = inner if by_point else samples.size
        cuts = [s + offset for s in range(0, samples.size, span) for offset in range(0, span, size)]
        rows = np.split(np.arange(samples.size) // inner, cuts[1:])
        jobs = [
            (points[chunk_rows], picked)
            for chunk_rows, picked in zip(rows, np.split(samples.ravel(), cuts[1:]), strict=True)
        ]
        chunks = []
        for chunk in self.executor.map(_value, (self.model, self.stress, scenarios), jobs):
            chunks.append(chunk)
            self.progress(len(chunk["bel"]))
        return {name: joined(name, chunks).reshape(samples.shape) for name in chunks[0]}

    def _reduced(
        self,
        scenarios: ScenarioSet,
        points: Floats,
        samples: Ints,
        reduce: Callable[[slice, Values], Values],
    ) -> Values:
        """Never holds every path's values at once."""
        size = max(_BLOCK_PATHS // samples.shape[1], 1)
        blocks = [slice(start, start + size) for start in range(0, len(points), size)]
        parts = [reduce(b, self.on_samples(scenarios, points[b], samples[b])) for b in blocks]
        return {name: joined(name, parts) for name in parts[0]}


def _value(
    model: Model, stress: Stress, scenarios: ScenarioSet, points: Floats, picked: Ints
) -> Values:
    values = model.value(*stress(scenarios, points, picked))
    for name in ("bel", *values):
        if np.shape(values.get(name, 0.0)) != picked.shape:
            raise OwnfundsError(f"The model must give '{name}' as a number for each path.")
    # Copied, so that no view keeps a chunk's cash flows alive.
    return {name: rows.copy() for name, rows in values.items()}


def joined(name: str, chunks: list[Values]) -> Floats:
    """Concatenate the chunks' values of that name. Missing or non-finite values are refused."""
    if any(name not in chunk or len(chunk) != len(chunks[0]) for chunk in chunks):
        raise OwnfundsError(
            "The model gave other values on some paths than on others. Give the same."
        )
    values = np.concatenate([chunk[name] for chunk in chunks])
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise OwnfundsError(
            f"The model gave no finite '{name}' on {bad:,} of {values.size:,} paths. "
            "Check the volatilities and the risk drivers' ranges."
        )
    return values
