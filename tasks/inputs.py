"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.book import Mortality
from ownfunds.configs.market import CurveHistory, CurveSource, Quotes
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.models.mortality import MortalityTable
from ownfunds.expectations import inputs as expect
from ownfunds.tasks.formats.market import read_curve, read_swaptions
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.handoff.intake import READS, Intake
from ownfunds.tasks.handoff.risk_tables import RiskTables
from ownfunds.tasks.step import Context, Outcome, Step

Tables = dict[str, pd.DataFrame]


class Settings(Section):
    valuation_date: date
    currency: str
    years: int
    files: dict[str, str]
    curve: CurveSource
    swaptions: Quotes | None
    history: CurveHistory | None
    policies: TableFile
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
        curve=config.economy.curve,
        swaptions=config.economy.rates.swaptions,
        history=config.economy.curve_history,
        policies=config.book.policies,
        mortality=config.book.mortality,
        terms={name: product.term for name, product in config.products.items()},
        drivers=list(config.drivers),
        targets=config.targets,
        risk_tables=RiskTables.of(config),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    intake, tables = Intake(context, settings.files), settings.risk_tables
    read = _Reader(settings, intake, f"economies.{settings.currency}")
    return intake.outcome([
        *(read.curve, read.swaptions, read.history, read.mortality, read.policies),
        lambda: tables.real_world(intake),
        lambda: tables.validation(intake, settings.drivers, settings.targets),
    ])  # fmt: skip


@dataclass(frozen=True)
class _Reader:
    settings: Settings
    intake: Intake
    economy: str  # its key

    def curve(self) -> Tables:
        curve = self.settings.curve
        if curve.file is None:
            flat = {"term": [1.0], "rate": curve.flat_rate, "compounding": curve.compounding}
            return {"curve.parquet": pd.DataFrame(flat)}
        table = self.intake.read(
            f"{self.economy}.curve", curve, read_curve, curve, self.settings.currency
        )
        self.intake.suites.append(expect.curve(table.frame, table.name))
        if curve.extrapolation is None:
            self.intake.suites.append(
                expect.curve_reach(table.frame["term"].max(), self.settings.years)
            )
        self._check_date("curve", table, curve.allow_other_date)
        return {
            "curve.parquet": table.frame.sort_values("term").assign(
                compounding=table.how["compounding"]
            )
        }

    def swaptions(self) -> Tables:
        if (reading := self.settings.swaptions) is None:
            return {}
        table = self.intake.read(f"{self.economy}.rates.swaptions", reading, read_swaptions)
        self.intake.suites.append(expect.swaptions(table.frame, table.name))
        self._check_date("swaptions", table, reading.allow_other_date)
        return {"swaptions.parquet": table.frame.sort_values(["expiry", "tenor"])}

    def history(self) -> Tables:
        if (reading := self.settings.history) is None:
            return {}
        key = f"{self.economy}.curve_history"
        return {"history.parquet": self.intake.history(key, reading, self.settings.valuation_date)}

    def mortality(self) -> Tables:
        tables = [
            self._death_rates(sex, t).assign(sex=sex) for sex, t in self.settings.mortality.items()
        ]
        return {"mortality.parquet": pd.concat(tables)}

    def policies(self) -> Tables:
        terms, sexes = self.settings.terms, list(self.settings.mortality)
        table = self.intake.read(
            "book.policies", self.settings.policies, read_policies, terms, sexes
        )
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

    def _check_date(self, what: str, table: Table, other_allowed: bool) -> None:
        if "date" not in table.how:
            return
        found, wanted = date.fromisoformat(table.how["date"]), self.settings.valuation_date
        if found != wanted and not other_allowed:
            raise InputError(
                f"{table.name} holds the {what} of {found}, but the valuation date is {wanted}. "
                "Use that date's file, or set `allow_other_date: true` beside `file`."
            )
        self.intake.suites.append(expect.market_date(what, found, wanted))


STEP = Step("inputs", settings, READS, compute)
