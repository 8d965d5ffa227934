"""Step `rebase`: the recipe for each outer point's stressed scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.risk import DriverRange
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.rebase.design import inner_samples, outer_points
from ownfunds.core.rebase.diagnostics import rescaling_errors
from ownfunds.core.rebase.drivers import Driver
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import market as expect
from ownfunds.tasks.handoff.drivers import drivers_document
from ownfunds.tasks.handoff.market import GENERATOR, SCENARIOS, load_scenarios
from ownfunds.tasks.step import Context, Outcome, Step

_COMPONENTS = "calibrate/components.json"


class Settings(Section):
    seed: int
    drivers: dict[str, DriverRange]
    bases: dict[str, float]
    outer: int
    inner: int


def settings(config: Config) -> Settings | None:
    if not config.drivers:
        return None
    return Settings(
        seed=config.seed,
        drivers={name: driver.without_distribution() for name, driver in config.drivers.items()},
        bases={name: config.base_value(driver) for name, driver in config.drivers.items()},
        outer=config.proxy.outer,
        inner=config.proxy.inner,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    scenarios, outer, inner = load_scenarios(context), settings.outer, settings.inner
    drivers = [_driver(name, settings, context) for name in settings.drivers]
    points = outer_points(drivers, outer, stream(settings.seed, "outer points"))
    samples = inner_samples(scenarios.sample.weights, outer, inner, stream(settings.seed, "inner"))
    pairs = {"point": np.arange(outer).repeat(inner) + 1, "scenario": samples.ravel() + 1}
    outputs = {
        "drivers.json": drivers_document(drivers),
        "points.parquet": pd.DataFrame(points, columns=list(settings.drivers)),
        "samples.parquet": pd.DataFrame(pairs, dtype="int32"),
    }
    errors = rescaling_errors(scenarios, drivers)
    figures = {"effective_scenarios": scenarios.sample.effective_count}
    return Outcome(outputs, [expect.rescaling(errors)] if len(errors) else [], figures=figures)


def _driver(name: str, settings: Settings, context: Context) -> Driver:
    given = settings.drivers[name]
    driver = Driver(name, given.kind, *given.range, settings.bases[name], given.index or "")
    if given.component is None:
        return driver
    components = context.document(_COMPONENTS)
    if given.component > len(components["moves"]):
        raise InputError(
            f"risk_drivers.{name}.component: {given.component} must be at most "
            f"{len(components['moves'])}, the number of components in the curve history."
        )
    moves = components["moves"][given.component - 1]
    return replace(driver, terms=tuple(components["terms"]), moves=tuple(moves))


STEP = Step("rebase", settings, (GENERATOR, SCENARIOS, _COMPONENTS), compute)
