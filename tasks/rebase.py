"""Step `rebase`: the recipe for each outer point's stressed scenarios."""

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.drivers import DriverRange
from ownfunds.configs.schema import Config
from ownfunds.core.rebase.design import inner_samples, outer_points
from ownfunds.core.rebase.diagnostics import rescaling_errors
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import market as expect
from ownfunds.tasks.handoff.drivers import drivers_document, resolved_driver
from ownfunds.tasks.handoff.scenarios import GENERATOR, SCENARIOS, load_generator, load_scenarios
from ownfunds.tasks.step import Context, Outcome, Step

_COMPONENTS = "calibrate/components.json"


class Settings(Section):
    seed: int
    drivers: dict[str, DriverRange]
    outer: int
    inner: int


def settings(config: Config) -> Settings | None:
    if not config.drivers:
        return None
    return Settings(
        seed=config.seed,
        drivers=config.ranges,
        outer=config.proxy.outer,
        inner=config.proxy.inner,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    scenarios, outer, inner = (
        load_scenarios(context, load_generator(context)),
        settings.outer,
        settings.inner,
    )
    components = context.document(_COMPONENTS) if context.has(_COMPONENTS) else None
    drivers = [resolved_driver(name, given, components) for name, given in settings.drivers.items()]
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


STEP = Step("rebase", settings, (GENERATOR, SCENARIOS, _COMPONENTS), compute)
