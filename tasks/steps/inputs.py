"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from dataclasses import replace
from datetime import date
from functools import partial
from glob import escape

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.tasks.audit.manifest import SOURCE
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
        files=_own_files(config),
        economies={code: MarketFiles.of(e) for code, e in config.markets.domestic_first.items()},
        book=None if config.company else BookFiles.of(config),
        assets=AssetFiles.of(config) if config.outside_assets else None,
        heavy=HeavyFiles.of(config),
        drivers=list(config.drivers),
        targets=config.targets,
        risk_tables=RiskTables.of(config),
    )


def _own_files(config: Config) -> dict[str, str]:
    """A company's books read theirs on their branches, but for holdings outside a model."""
    of_books = tuple(f"{config.book_keys[name]}." for name in config.company)
    files = config.files().items()
    return {k: f for k, f in files if not k.startswith(of_books) or k in config.outside_assets}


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


def of_company(config: Config) -> Step[Settings]:
    return replace(STEP, reads=tuple(f"{SOURCE}/{escape(key)}" for key in _own_files(config)))


class BookInputs(Section):
    valuation_date: date
    currency: str
    files: dict[str, str]
    book: BookFiles


def _book_settings(config: Config) -> BookInputs:
    return BookInputs(
        valuation_date=config.valuation_date,
        currency=config.book_markets.currency,
        files={key: name for key, name in config.files().items() if key.startswith("book.")},
        book=BookFiles.of(config),
    )


def _read_book(settings: BookInputs, context: Context) -> Outcome:
    intake = Intake(context, settings.files, settings.valuation_date, [settings.currency])
    return intake.outcome(settings.book.read(intake))


OF_BOOK = Step("inputs", _book_settings, (f"{SOURCE}/book.*",), _read_book, memory=memory)
