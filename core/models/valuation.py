"""Run a model over stressed paths, a chunk at a time, on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.estimates import Sample
from ownfunds.core.models.interface import Model, Values
from ownfunds.core.rebase.drivers import VOLATILITY_KINDS, Driver, shocks_at
from ownfunds.core.rebase.rescale import rescale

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

    def unstressed(self, scenarios: ScenarioSet) -> Values:
        """[scenario]."""
        everything = np.arange(scenarios.count)[None]
        values = replace(self, drivers=()).on_samples(scenarios, np.zeros((1, 0)), everything)
        return {name: rows[0] for name, rows in values.items()}

    def on_all(self, scenarios: ScenarioSet, points: Floats) -> Values:
        """[point]: weighted means over the whole set, for driver values [point, driver]."""
        everything = np.broadcast_to(np.arange(scenarios.count), (len(points), scenarios.count))
        return self._reduced(scenarios, points, everything, scenarios.sample)

    def deterministic(self, scenario: ScenarioSet, points: Floats) -> Values:
        """[point], on the one scenario without volatility, which therefore has none to rescale."""
        kept = [n for n, driver in enumerate(self.drivers) if driver.kind not in VOLATILITY_KINDS]
        valuer = replace(self, drivers=[self.drivers[n] for n in kept])
        return valuer.on_all(scenario, points[:, kept])

    def means(self, scenarios: ScenarioSet, points: Floats, samples: Ints) -> Values:
        """[point]: `on_samples`, averaged."""
        return self._reduced(scenarios, points, samples, Sample.equal(samples.shape[1]))

    def _reduced(self, scenarios: ScenarioSet, points: Floats, samples: Ints, by: Sample) -> Values:
        """Never holds every path's values at once."""
        size = max(_HELD_PATHS // samples.shape[1], 1)
        parts = []
        for start in range(0, len(points), size):
            block = slice(start, start + size)
            values = self.on_samples(scenarios, points[block], samples[block])
            parts.append({name: by.mean(rows) for name, rows in values.items()})
        return {name: _joined(name, parts) for name in parts[0]}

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
            point, inner = np.divmod(paths, samples.shape[1])
            shocks = shocks_at(self.drivers, points[point])
            stressed = rescale(scenarios.take(samples[point, inner]), shocks)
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
