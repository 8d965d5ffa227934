"""Run a model over stressed paths, a chunk at a time, on several threads."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.models.interface import Model, Values, is_control
from ownfunds.core.rebase.drivers import (
    RATE_VOLATILITY,
    VOLATILITY_KINDS,
    Driver,
    Shocks,
    shocks_at,
)
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.rebase.weighing import weigher_for

_CHUNK_NUMBERS = 3 << 14  # an array of a chunk then stays in the processor's cache
_CHUNK_MULTIPLE = 128
_HELD_PATHS = 1 << 18


@dataclass(frozen=True)
class Valuer:
    """Neither `workers` nor `chunk` changes a bit of any result."""

    model: Model
    drivers: Sequence[Driver] = ()
    workers: int = 1
    progress: Callable[[int], None] = lambda _paths: None
    chunk: int | None = None
    series: Collection[Series] | None = None  # that the model reads, if not all

    def unstressed(self, scenarios: ScenarioSet) -> Values:
        """[scenario]."""
        everything = np.arange(scenarios.count)[None]
        values = replace(self, drivers=()).on_samples(scenarios, np.zeros((1, 0)), everything)
        return {name: rows[0] for name, rows in values.items()}

    def on_all(self, scenarios: ScenarioSet, points: Floats, parts: int = 0) -> Values:
        """[point]: weighted means over the whole set, for driver values [point, driver].

        With `parts`, [point, part]: estimates from so many stretches of the set, with that mean.
        """
        everything = np.broadcast_to(np.arange(scenarios.count), (len(points), scenarios.count))
        weigh = weigher_for(scenarios, self.drivers)
        cuts = np.linspace(0, scenarios.count // 2, parts, endpoint=False).astype(int) * 2

        def reduced(block: slice, values: Values) -> Values:
            weights = np.array([*map(weigh, points[block])]) if weigh else scenarios.sample.weights
            means = {name: np.sum(rows * weights, axis=1) for name, rows in values.items()}
            return (
                means
                if not parts
                else {
                    name: mean[:, None]
                    + parts
                    * np.add.reduceat((values[name] - mean[:, None]) * weights, cuts, axis=1)
                    for name, mean in means.items()
                }
            )

        return self._reduced(scenarios, points, everything, reduced)

    def deterministic(self, scenario: ScenarioSet, points: Floats) -> Values:
        """[point], on the one scenario without volatility, which therefore has none to rescale."""
        kept = [
            n
            for n, driver in enumerate(self.drivers)
            if driver.kind not in (*VOLATILITY_KINDS, RATE_VOLATILITY)
        ]
        valuer = replace(self, drivers=[self.drivers[n] for n in kept])
        return valuer.on_all(scenario, points[:, kept])

    def means(
        self, scenarios: ScenarioSet, points: Floats, samples: Ints, ratios: Floats | float = 1.0
    ) -> Values:
        """[point]: `on_samples`, averaged.

        `ratios` [point, inner] are the base set's weights over those that the samples were drawn
        by. Under them, controls keep their mean of zero.
        """
        scales = np.broadcast_to(ratios, samples.shape)

        def reduced(block: slice, values: Values) -> Values:
            return {
                name: (rows * scales[block] if is_control(name) else rows).mean(axis=1)
                for name, rows in values.items()
            }

        return self._reduced(scenarios, points, samples, reduced)

    def _reduced(
        self,
        scenarios: ScenarioSet,
        points: Floats,
        samples: Ints,
        reduce: Callable[[slice, Values], Values],
    ) -> Values:
        """Never holds every path's values at once."""
        size = max(_HELD_PATHS // samples.shape[1], 1)
        blocks = [slice(start, start + size) for start in range(0, len(points), size)]
        parts = [reduce(b, self.on_samples(scenarios, points[b], samples[b])) for b in blocks]
        return {name: _joined(name, parts) for name in parts[0]}

    def stressed(
        self, scenarios: ScenarioSet, points: Floats, samples: Ints, paths: Ints
    ) -> tuple[ScenarioSet, Shocks]:
        """`paths` count through `samples`, point by point."""
        point, inner = np.divmod(paths, samples.shape[1])
        shocks, read = (
            shocks_at(self.drivers, points[point]),
            scenarios.only(self.series or scenarios.series),
        )
        return rescale(read.take(samples[point, inner]), shocks), shocks

    def on_samples(self, scenarios: ScenarioSet, points: Floats, samples: Ints) -> Values:
        """[point, inner], where `samples` [point, inner] picks each point's scenarios."""
        fitting = _CHUNK_NUMBERS // scenarios.grid.steps // _CHUNK_MULTIPLE
        size = self.chunk or max(fitting, 1) * _CHUNK_MULTIPLE

        # A model takes one value of a parameter at a time, so such chunks end with their point.
        one_by_one = any(driver.kind == "parameter" for driver in self.drivers)
        span = samples.shape[1] if one_by_one else samples.size
        starts = [
            s + offset for s in range(0, samples.size, span) for offset in range(0, span, size)
        ]

        def value(start: int) -> Values:
            paths = np.arange(start, min(start + size, (start // span + 1) * span))
            stressed, shocks = self.stressed(scenarios, points, samples, paths)
            # Copied, so that no view keeps a chunk's cash flows alive.
            return {name: rows.copy() for name, rows in self.model.value(stressed, shocks).items()}

        chunks, pool = [], ThreadPoolExecutor(self.workers)
        try:
            for chunk in pool.map(value, starts):
                chunks.append(chunk)
                self.progress(len(chunk["bel"]))
        finally:
            pool.shutdown(cancel_futures=True)
        return {name: _joined(name, chunks).reshape(samples.shape) for name in chunks[0]}


def _joined(name: str, chunks: list[Values]) -> Floats:
    values = np.concatenate([chunk[name] for chunk in chunks])
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise OwnfundsError(
            f"The model gave no finite '{name}' on {bad:,} of {values.size:,} paths. "
            "Check the volatilities and the risk drivers' ranges."
        )
    return values
