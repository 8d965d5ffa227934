"""The native scenario layout: a row for each scenario and time."""

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.generators import Grid


def to_frame(scenarios: ScenarioSet, currency: str) -> pd.DataFrame:
    times = scenarios.grid.times
    series = {
        "deflator": scenarios.deflator,
        **{f"zcb.{term!r}".removesuffix(".0"): prices for term, prices in scenarios.bonds.items()},
        **{f"index.{name}": levels for name, levels in scenarios.indices.items()},
    }
    columns = {
        "scenario": np.repeat(np.arange(1, scenarios.count + 1, dtype=np.int32), len(times)),
        "time": np.tile(times, scenarios.count),
        "weight": np.repeat(scenarios.sample.weights, len(times)),
        **{f"{currency}.{name}": values.T.ravel() for name, values in series.items()},
    }
    return pd.DataFrame(columns, copy=False)


def from_frame(frame: pd.DataFrame, currency: str, grid: Grid, antithetic: bool) -> ScenarioSet:
    """The inverse of `to_frame`, for files that it wrote."""

    def series(column: str) -> Floats:
        return np.ascontiguousarray(frame[column].to_numpy().reshape(-1, grid.steps + 1).T)

    def family(prefix: str) -> dict[str, Floats]:
        return {c.removeprefix(prefix): series(c) for c in frame.columns if c.startswith(prefix)}

    return ScenarioSet(
        grid,
        Sample(frame["weight"].to_numpy()[:: grid.steps + 1].copy(), antithetic),
        series(f"{currency}.deflator"),
        {float(term): prices for term, prices in family(f"{currency}.zcb.").items()},
        family(f"{currency}.index."),
    )
