"""Risk drivers and outer points as stored."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.rebase.drivers import Driver
from ownfunds.tasks.step import Context

DRIVERS, POINTS, SAMPLES = "rebase/drivers.json", "rebase/points.parquet", "rebase/samples.parquet"


def drivers_document(drivers: Sequence[Driver]) -> dict[str, Any]:
    return {"drivers": [asdict(driver) for driver in drivers]}


def load_drivers(context: Context) -> list[Driver]:
    """No drivers for a plain valuation."""
    stored = context.document(DRIVERS)["drivers"] if context.has(DRIVERS) else []
    return [Driver(**d | {"terms": tuple(d["terms"]), "moves": tuple(d["moves"])}) for d in stored]


def load_points(context: Context) -> Floats:
    """[point, driver]."""
    return context.table(POINTS).to_numpy(float)


def load_samples(context: Context) -> Ints:
    """Positions in the base set, [point, inner]."""
    table = context.table(SAMPLES)
    return table["scenario"].to_numpy("int64").reshape(table["point"].iloc[-1], -1) - 1
