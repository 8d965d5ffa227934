"""Step `scenarios`: the base set of risk-neutral scenarios, and its tests."""

from collections.abc import Iterator
from datetime import date

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.scenarios import ScenarioFileSettings
from ownfunds.configs.schema import Config
from ownfunds.core.esg.diagnostics import FILE_ROUNDING, ScenarioTests, rmsre
from ownfunds.core.esg.fans import Fans
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.implied_market import SAME_CURVE, ImpliedMarket, curve_gap
from ownfunds.core.rng.generators import GeneratorName
from ownfunds.expectations import market as expect
from ownfunds.tasks.artefacts.market import (
    RATES,
    VOLATILITIES,
    StoredGenerator,
    StoredLognormal,
    load_economies,
)
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step, Streamed
from ownfunds.tasks.formats.scenarios.conforming import conformed, held_terms
from ownfunds.tasks.formats.scenarios.native import write_own
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile

_FILES = ("file", "validation_file")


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
    deterministic: bool
    needed_terms: tuple[float, ...]  # by the model
    files: dict[str, tuple[str, ScenarioFileSettings]]  # the user's, with their names, by key
    first_month: date | None  # that such a file must start in, if it is dated


def settings(config: Config) -> Settings:
    scenarios = config.scenarios
    names = config.files()
    economies = config.markets.domestic_first
    needed = {key.term for key in config.needed_series or () if key.kind == "zcb"}
    return Settings(**scenarios.model_dump(include=set(Settings.model_fields)) | {
        "seed": config.seed,
        "generator": "mt" if scenarios.is_deterministic else scenarios.generator,
        "deterministic": scenarios.is_deterministic,
        "needed_terms": sorted(needed),
        "files": {k: (names[f"scenarios.{k}"], f) for k in _FILES if (f := getattr(scenarios, k))},
        "first_month": config.valuation_date.replace(day=1) if scenarios.file else None,
        "numeraire": scenarios.numeraire_maturity,
        "lognormals": {c: StoredLognormal.of_economy(e) for c, e in economies.items()},
        "bond_terms": sorted({*needed, *scenarios.bond_terms}),
        "real_bond_terms": sorted({*scenarios.real_bond_terms}),
    })  # fmt: skip


def compute(settings: Settings, context: Context) -> Outcome:
    stored = _generator(settings, context)
    if settings.deterministic:
        return _deterministic(settings, context, stored.without_volatility())
    return (
        _adopted(settings, context, stored)
        if settings.files
        else _generated(settings, context, stored)
    )


def _deterministic(settings: Settings, context: Context, stored: StoredGenerator) -> Outcome:
    """Later steps find the curve here, and paths for any planning period."""
    scenarios = stored.built().simulate(settings.count, "scenarios")
    file = context.store.put_streamed(
        "scenarios.parquet", lambda stream: write_own(stream, [scenarios], stored.model_dump_json())
    )
    document = stored.model_dump(mode="json")
    return Outcome({"generator.json": document, "scenarios.parquet": Streamed(file)})


def _adopted(settings: Settings, context: Context, stored: StoredGenerator) -> Outcome:
    files = {
        key: ScenarioFile(context.path(f"{SOURCE}/scenarios.{key}"), reading, name)
        for key, (name, reading) in settings.files.items()
    }
    base = files["file"]
    economies = stored.economies
    terms = held_terms(base, list(economies), "zcb")
    real_terms = held_terms(base, [c for c, e in economies.items() if e.real], "real_zcb")
    stored = stored.model_copy(update={
        "from_file": True,
        "generator": "mt-antithetic" if base.reading.antithetic else "mt",
        "bond_terms": tuple(sorted({*settings.needed_terms, *terms})),
        "real_bond_terms": tuple(sorted(real_terms)),
        # Only so that the cash account is kept, where it is not the numeraire.
        "numeraire": settings.years if base.first.holds("cash") else None,
    })  # fmt: skip
    outcomes = [
        _tested_file(settings, context, key, file, stored.built()) for key, file in files.items()
    ]
    outcome = Outcome({"generator.json": stored.model_dump(mode="json")}) | outcomes[0]
    second = outcomes[-1].outputs["scenarios.parquet"]
    suites = [suite.under("validation_file.") for other in outcomes[1:] for suite in other.suites]
    return outcome | Outcome({"validation.parquet": second}, suites)


def _tested_file(
    settings: Settings, context: Context, key: str, file: ScenarioFile, like: Generator
) -> Outcome:
    curves = like.market.curves
    testing = ScenarioTests(None, curves)
    fans = Fans()
    implied = ImpliedMarket()

    def tested() -> Iterator[ScenarioSet]:
        for block in conformed(file, like):
            for gatherer in (testing, fans, implied):
                gatherer.add(block)
            yield block

    artefact = context.store.put_streamed(
        f"{key}.parquet", lambda stream: write_own(stream, tested(), None)
    )
    tests = testing.table(settings.significance, FILE_ROUNDING)
    gaps = {
        f"{c} {'real curve' if real else 'curve'}": curve_gap(file.first, c, real, curve)
        for (c, real), curve in curves.items()
    }
    volatilities = {
        str(k): (
            implied.volatility(k),
            like.market.economies[k.economy].indices[k.name].volatilities[0],
        )
        for k in like.series
        if k.kind == "index"
    }
    figures = {
        "tests": len(tests),
        "rmsre": rmsre(tests),
        "count": len(implied.weights),
        "interpolated": [
            str(k) for k in like.series if k.kind == "zcb" and k not in file.first.series
        ],
        "unused": [*file.unknown, *(str(k) for k in file.first.series if k not in like.series)],
    }
    doubts = list(file.warnings)
    if file.first_month not in (None, settings.first_month):
        doubts.append(
            f"{file.name} starts in {file.first_month:%B %Y}, not in the valuation's month."
        )
    corrupt = [text for key, text in file.outliers.items() if key in like.series or key.term]
    return Outcome(
        {
            "scenarios.parquet": Streamed(artefact),
            "tests.parquet": tests,
            "fans.parquet": fans.table(),
        },
        [
            *expect.users_file(gaps, SAME_CURVE, volatilities),
            *expect.as_read(corrupt, doubts),
            *expect.market_consistency(tests),
        ],
        figures=figures,
    )


def _generated(settings: Settings, context: Context, stored: StoredGenerator) -> Outcome:
    generator = stored.built()
    advance = context.progress(settings.count)
    testing = ScenarioTests((generator.market, generator.grid))
    fans = Fans()

    def tested() -> Iterator[ScenarioSet]:
        for block in generator.blocks(settings.count, "scenarios"):
            testing.add_simulation(block)
            fans.add(block.scenarios)
            yield block.scenarios
            advance(block.scenarios.count)

    file = context.store.put_streamed(
        "scenarios.parquet", lambda stream: write_own(stream, tested(), stored.model_dump_json())
    )
    tests = testing.table(settings.significance)
    count = settings.count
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
    economies = load_economies(context, settings.lognormals)
    shared = settings.model_dump(include=set(StoredGenerator.model_fields))
    return StoredGenerator(**shared, economies=economies)


STEP = Step(
    "scenarios",
    settings,
    (RATES, VOLATILITIES, f"{SOURCE}/scenarios.*"),
    compute,
    report=ReportPart(
        "ownfunds.tasks.report.sections.scenarios",
        ("scenarios/tests.parquet", "scenarios/fans.parquet"),
    ),
)
