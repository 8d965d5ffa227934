"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from datetime import date

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.formats.intake.market import MarketFiles, MarketReader, prefix_of
from ownfunds.tasks.formats.intake.reader import READS, Intake, Part
from ownfunds.tasks.formats.intake.risk_tables import RiskTables
from ownfunds.tasks.handoff.book_inputs import BookFiles, BookReader


class Settings(Section):
    valuation_date: date
    currency: str
    years: int
    files: dict[str, str]
    economies: dict[str, MarketFiles]
    book: BookFiles
    drivers: list[str]
    targets: tuple[str, ...]
    risk_tables: RiskTables


def settings(config: Config) -> Settings:
    return Settings(
        valuation_date=config.valuation_date,
        currency=config.currency,
        years=config.scenarios.years,
        files=config.files(),
        economies={code: MarketFiles.of(e) for code, e in config.all_economies.items()},
        book=BookFiles.of(config),
        drivers=list(config.drivers),
        targets=config.targets,
        risk_tables=RiskTables.of(config),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    intake, tables = Intake(context, settings.files), settings.risk_tables
    parts = list[Part]()
    for code, files in settings.economies.items():
        prefix = prefix_of(code, settings.currency)
        parts += MarketReader(intake, code, prefix, settings.valuation_date, settings.years).parts(
            files
        )
    parts += BookReader(settings.book, intake, settings.years).parts()
    return intake.outcome([
        *parts,
        lambda: tables.real_world(intake),
        lambda: tables.validation(intake, settings.drivers, settings.targets),
    ])  # fmt: skip


STEP = Step("inputs", settings, READS, compute)
