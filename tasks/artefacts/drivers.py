"""Risk drivers and outer points as stored."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from ownfunds.configs.drivers import DriverRange
from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.continuation import stored_continuation
from ownfunds.core.errors import InputError
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import KINDS
from ownfunds.tasks.engine.context import Context

# From `rebase`, or in a run on files from `inputs`.
DRIVERS = ("rebase/drivers.json", "inputs/drivers.json")
POINTS = ("rebase/points.parquet", "inputs/points.parquet")
SAMPLES = "rebase/samples.parquet"
# The first format lacks these fields, so they are stored only if they are set.
_IF_SET = ("continuation", "ratings", "sectors", "va_response", "books")


def resolved_driver(
    name: str, section: DriverRange, components: Mapping[str, Any] | None
) -> Driver:
    """`section` has its range and base filled in."""
    low, high = section.range or (0.0, 0.0)
    driver = Driver(
        name,
        section.kind,
        float(low),
        float(high),
        section.base or 0.0,
        index=section.index or "",
        economy=section.economy or "",
        products=section.products or (),
        books=section.books or (),
        parameter=section.parameter or "",
        floor=KINDS[section.kind].floor,
        ratings=section.ratings or (),
        sectors=section.sectors or (),
    )
    if section.component is None or components is None:
        return driver
    if section.component > len(components["moves"]):
        raise InputError(
            f"risk_drivers.{name}.component: {section.component} must be at most "
            f"{len(components['moves'])}, the number of components in the curve history."
        )
    return replace(
        driver, terms=components["terms"], moves=components["moves"][section.component - 1]
    )


def drivers_document(drivers: Sequence[Driver]) -> dict[str, Any]:
    stored = (asdict(driver).items() for driver in drivers)
    return {"drivers": [{k: v for k, v in items if v or k not in _IF_SET} for items in stored]}


def load_drivers(context: Context) -> list[Driver]:
    """No drivers for a plain valuation."""
    stored = context.document(*DRIVERS)["drivers"] if context.has(*DRIVERS) else []
    return [_driver(**keys) for keys in stored]


def _driver(continuation: Mapping[str, Any] | None = None, **keys: Any) -> Driver:
    return Driver(**keys, continuation=stored_continuation(continuation) if continuation else None)


def load_points(context: Context) -> Floats:
    """[point, driver]."""
    return context.table(*POINTS).to_numpy(float)


def load_samples(context: Context) -> tuple[Ints, Floats | float]:
    """Positions in the base set [point, inner], and their base weights over the point's own."""
    table = context.table(SAMPLES)
    samples = table["scenario"].to_numpy("int64").reshape(table["point"].iloc[-1], -1) - 1
    return samples, table["ratio"].to_numpy().reshape(samples.shape) if "ratio" in table else 1.0
