"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from datetime import date
from functools import partial

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.intake.assets import AssetFiles
from ownfunds.tasks.formats.intake.heavy import HeavyFiles
from ownfunds.tasks.formats.intake.market import MarketFiles, MarketReader, prefix_of
from ownfunds.tasks.formats.intake.reader import READS, Intake, Part
from ownfunds.tasks.formats.intake.risk_tables import RiskTables
from ownfunds.tasks.models.settings import BookFiles


class Settings(Section):
    valuation_date: date
    currency: str
    years: int
    files: dict[str, str]
    economies: dict[str, MarketFiles]
    book: BookFiles | None
    assets: AssetFiles | None
    heavy: HeavyFiles | None
    drivers: list[str]
    targets: tuple[str, ...]
    risk_tables: RiskTables


def settings(config: Config) -> Settings:
    return Settings(
        valuation_date=config.valuation_date,
        currency=config.currency,
        years=config.scenarios.years,
        files=config.files(),
        economies={code: MarketFiles.of(e) for code, e in config.markets.domestic_first.items()},
        book=BookFiles.of(config),
        assets=AssetFiles.of(config) if config.outside_assets else None,
        heavy=HeavyFiles.of(config),
        drivers=list(config.drivers),
        targets=config.targets,
        risk_tables=RiskTables.of(config),
    )


def memory(_config: object) -> Memory:
    return Memory(0, "nothing", tables=1)


def compute(settings: Settings, context: Context) -> Outcome:
    intake = Intake(context, settings.files, settings.valuation_date, [settings.currency])
    parts = list[Part]()
    for code, files in settings.economies.items():
        prefix = prefix_of(code, settings.currency)
        reader = MarketReader(intake, code, prefix, settings.valuation_date, settings.years)
        parts += reader.parts(files)
    if settings.book:
        parts += settings.book.read(intake)
    if settings.assets:
        parts += [partial(settings.assets.read, intake, key) for key in settings.assets.files]
    if settings.heavy:
        parts.append(partial(settings.heavy.read, intake))
    parts.append(partial(settings.risk_tables.real_world, intake))
    parts.append(
        partial(settings.risk_tables.validation, intake, settings.drivers, settings.targets)
    )
    return intake.outcome(parts)


STEP = Step(
    "inputs",
    settings,
    READS,
    compute,
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.inputs"),
)
