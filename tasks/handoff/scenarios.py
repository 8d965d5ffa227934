"""The base scenario set as stored, and independent sets like it."""

from collections.abc import Collection
from dataclasses import replace

from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.tasks.formats.scenarios.native import read_own
from ownfunds.tasks.handoff.market import StoredGenerator
from ownfunds.tasks.step import Context

GENERATOR, SCENARIOS = "scenarios/generator.json", "scenarios/scenarios.parquet"


def load_generator(context: Context, needed: Collection[Series] | None = None) -> Generator:
    """Of just the series that a model needs, and those that rescaling needs for them."""
    generator = StoredGenerator(**context.document(GENERATOR)).built()
    if needed is None:
        return generator
    economies = {key.economy for key in needed}
    basics = {Series(code, kind) for code in economies for kind in ("deflator", "cash")}
    return replace(generator, series=tuple(k for k in generator.series if k in {*needed, *basics}))


def load_scenarios(context: Context, generator: Generator) -> ScenarioSet:
    like = generator.deterministic()
    like = replace(like, sample=replace(like.sample, antithetic=generator.source.antithetic))
    return read_own(context.path(SCENARIOS), like)
