"""Step `scenarios`: the base set of risk-neutral scenarios, and its tests."""

from collections.abc import Iterator

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.schema import Config
from ownfunds.core.esg.diagnostics import Examination, rmsre
from ownfunds.core.esg.fans import Fans
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rng.generators import GeneratorName
from ownfunds.expectations import market as expect
from ownfunds.tasks.formats.scenarios.native import write_own
from ownfunds.tasks.handoff.book import needed_series
from ownfunds.tasks.handoff.market import RATES, VOLATILITIES, StoredGenerator, StoredLognormal
from ownfunds.tasks.step import Context, Outcome, Step, Streamed


class Settings(Section):
    seed: int
    generator: GeneratorName
    start: int
    count: int
    years: int
    steps_per_year: int
    numeraire: int | None
    lognormals: dict[str, dict[str, StoredLognormal]]
    correlations: Correlations
    bond_terms: tuple[float, ...]
    real_bond_terms: tuple[float, ...]
    significance: float


def settings(config: Config) -> Settings:
    scenarios = config.scenarios
    needed = {key.term for key in needed_series(config) if key.kind == "zcb"}
    return Settings(**scenarios.model_dump(include=set(Settings.model_fields)) | {
        "seed": config.seed,
        "numeraire": scenarios.numeraire_maturity,
        "lognormals": {c: StoredLognormal.of_economy(e) for c, e in config.all_economies.items()},
        "bond_terms": sorted({*needed, *scenarios.bond_terms}),
        "real_bond_terms": sorted({*scenarios.real_bond_terms}),
    })  # fmt: skip


def compute(settings: Settings, context: Context) -> Outcome:
    stored = _generator(settings, context)
    generator, advance = stored.built(), context.progress(settings.count)
    examination, fans = Examination((generator.market, generator.grid)), Fans()

    def tested() -> Iterator[ScenarioSet]:
        for block in generator.blocks(settings.count, "scenarios"):
            examination.add_simulation(block)
            fans.add(block.scenarios)
            yield block.scenarios
            advance(block.scenarios.count)

    file = context.store.put_streamed(
        "scenarios.parquet", lambda stream: write_own(stream, tested(), stored.model_dump_json())
    )
    tests, count = examination.table(settings.significance), settings.count
    figures = {"tests": len(tests), "rmsre": rmsre(tests), "factors": generator.market.factors}
    if settings.generator.startswith("sobol") and count & (count - 1):
        figures["suggested_count"] = 1 << count.bit_length()
    return Outcome(
        {
            "generator.json": stored.model_dump(mode="json"),
            "scenarios.parquet": Streamed(file),
            "tests.parquet": tests,
            "fans.parquet": fans.table(),
        },
        expect.market_consistency(tests),
        figures=figures,
    )


def _generator(settings: Settings, context: Context) -> StoredGenerator:
    fitted = context.document(VOLATILITIES)["economies"] if context.has(VOLATILITIES) else {}
    economies = {
        code: models | {"lognormals": settings.lognormals[code] | fitted.get(code, {})}
        for code, models in context.document(RATES)["economies"].items()
    }
    shared = settings.model_dump(include=set(StoredGenerator.model_fields))
    return StoredGenerator(**shared, economies=economies)


STEP = Step("scenarios", settings, (RATES, VOLATILITIES), compute)
