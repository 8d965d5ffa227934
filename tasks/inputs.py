"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.book import Mortality
from ownfunds.configs.schema import Config
from ownfunds.core.models.mortality import MortalityTable
from ownfunds.expectations import inputs as expect
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.handoff.intake import READS, Intake, Part
from ownfunds.tasks.handoff.market_inputs import MarketFiles, MarketReader, Tables, prefix_of
from ownfunds.tasks.handoff.risk_tables import RiskTables
from ownfunds.tasks.step import Context, Outcome, Step


class Settings(Section):
    valuation_date: date
    currency: str
    years: int
    files: dict[str, str]
    economies: dict[str, MarketFiles]
    policies: TableFile | None
    mortality: dict[str, Mortality]
    terms: dict[str, int | None]  # by product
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
        policies=config.book.policies if config.book else None,
        mortality=config.book.mortality if config.book else {},
        terms={name: product.term for name, product in config.products.items()},
        drivers=list(config.drivers),
        targets=config.targets,
        risk_tables=RiskTables.of(config),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    intake, tables = Intake(context, settings.files), settings.risk_tables
    book, parts = _Reader(settings, intake), list[Part]()
    for code, files in settings.economies.items():
        prefix = prefix_of(code, settings.currency)
        parts += MarketReader(intake, code, prefix, settings.valuation_date, settings.years).parts(
            files
        )
    if policies := settings.policies:
        parts += [book.mortality, lambda: book.policies(policies)]
    return intake.outcome([
        *parts,
        lambda: tables.real_world(intake),
        lambda: tables.validation(intake, settings.drivers, settings.targets),
    ])  # fmt: skip


@dataclass(frozen=True)
class _Reader:
    settings: Settings
    intake: Intake

    def mortality(self) -> Tables:
        tables = [
            self._death_rates(sex, t).assign(sex=sex) for sex, t in self.settings.mortality.items()
        ]
        return {"mortality.parquet": pd.concat(tables)}

    def policies(self, file: TableFile) -> Tables:
        terms, sexes = self.settings.terms, list(self.settings.mortality)
        table = self.intake.read("book.policies", file, read_policies, terms, sexes)
        self.intake.suites.append(expect.policies(table.frame, table.name, terms, sexes))
        return {"policies.parquet": table.frame}

    def _death_rates(self, sex: str, mortality: Mortality) -> pd.DataFrame:
        if law := mortality.makeham:
            rates = MortalityTable.makeham(law.a, law.b, law.c).rates
            return pd.DataFrame({"age": np.arange(len(rates)), "q": rates})
        table = self.intake.read(
            f"book.mortality.{sex}", mortality, read_mortality, bool(mortality.ultimate)
        )
        self.intake.suites.append(expect.mortality(table.frame, table.name, sex))
        frame = table.frame.sort_values("age")
        closing = pd.DataFrame({"age": [frame["age"].max() + 1], "q": 1.0})
        return pd.concat([frame, closing]) if mortality.close else frame


STEP = Step("inputs", settings, READS, compute)
