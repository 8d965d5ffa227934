"""Step `inputs`: read the user's files into clean tables, and state what they must satisfy."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Reading, Section, TableFile
from ownfunds.configs.book import Mortality
from ownfunds.configs.market import CurveHistory, CurveSource
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.models.mortality import MortalityTable
from ownfunds.expectations import inputs as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.formats.market import read_curve, read_history, read_swaptions
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.step import Context, Outcome, Step


class Settings(Section):
    valuation_date: date
    currency: str
    years: int
    files: dict[str, str]
    curve: CurveSource
    swaptions: TableFile | None
    history: CurveHistory | None
    policies: TableFile
    mortality: dict[str, Mortality]
    terms: dict[str, int | None]  # by product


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
    )


def compute(settings: Settings, context: Context) -> Outcome:
    reader = _Reader(settings, context)
    parts = {
        "curve.parquet": reader.curve,
        "swaptions.parquet": reader.swaptions,
        "history.parquet": reader.history,
        "mortality.parquet": reader.mortality,
        "policies.parquet": reader.policies,
    }
    outputs, origins = {}, {}
    for name, read in parts.items():
        before = len(reader.how)
        if (frame := read()) is not None:
            outputs[name] = frame
            origins[name] = [f"{SOURCE}/{key}" for key in list(reader.how)[before:]]
    return Outcome(outputs, reader.suites, figures={"files": reader.how}, origins=origins)


@dataclass
class _Reader:
    settings: Settings
    context: Context
    suites: list[Suite] = field(default_factory=list)
    how: dict[str, Any] = field(default_factory=dict)  # each file was read

    def curve(self) -> pd.DataFrame:
        curve, key = self.settings.curve, f"economies.{self.settings.currency}.curve"
        if curve.file is None:
            return pd.DataFrame(
                {"term": [1.0], "rate": curve.flat_rate, "compounding": curve.compounding}
            )
        table = self._noted(
            key, read_curve(self._source(key, curve), curve, self.settings.currency)
        )
        self.suites.append(expect.curve(table.frame, table.name))
        if curve.extrapolation is None:
            self.suites.append(expect.curve_reach(table.frame["term"].max(), self.settings.years))
        if "date" in table.how:
            self._check_date(table.name, date.fromisoformat(table.how["date"]))
        return table.frame.sort_values("term").assign(compounding=table.how["compounding"])

    def swaptions(self) -> pd.DataFrame | None:
        if (reading := self.settings.swaptions) is None:
            return None
        key = f"economies.{self.settings.currency}.rates.swaptions"
        table = self._noted(key, read_swaptions(self._source(key, reading)))
        self.suites.append(expect.swaptions(table.frame, table.name))
        return table.frame.sort_values(["expiry", "tenor"])[
            ["expiry", "tenor", "normal_volatility"]
        ]

    def history(self) -> pd.DataFrame | None:
        if (reading := self.settings.history) is None:
            return None
        key, day = f"economies.{self.settings.currency}.curve_history", self.settings.valuation_date
        table = self._noted(key, read_history(self._source(key, reading)))
        self.suites += expect.history(table.frame, table.name, day)
        return table.frame[table.frame["date"] <= day].sort_values("date")

    def mortality(self) -> pd.DataFrame:
        tables = self.settings.mortality.items()
        return pd.concat([self._death_rates(sex, table).assign(sex=sex) for sex, table in tables])

    def policies(self) -> pd.DataFrame:
        key, terms, sexes = "book.policies", self.settings.terms, list(self.settings.mortality)
        source = self._source(key, self.settings.policies)
        table = self._noted(key, read_policies(source, terms, sexes))
        self.suites.append(expect.policies(table.frame, table.name, terms, sexes))
        return table.frame

    def _death_rates(self, sex: str, mortality: Mortality) -> pd.DataFrame:
        if law := mortality.makeham:
            rates = MortalityTable.makeham(law.a, law.b, law.c).rates
            return pd.DataFrame({"age": np.arange(len(rates)), "q": rates})
        key = f"book.mortality.{sex}"
        table = self._noted(
            key, read_mortality(self._source(key, mortality), bool(mortality.ultimate))
        )
        self.suites.append(expect.mortality(table.frame, table.name, sex))
        frame = table.frame.sort_values("age")[["age", "q"]]
        closing = pd.DataFrame({"age": [frame["age"].max() + 1], "q": 1.0})
        return pd.concat([frame, closing]) if mortality.close else frame

    def _check_date(self, name: str, found: date) -> None:
        wanted = self.settings.valuation_date
        if found != wanted and not self.settings.curve.allow_other_date:
            raise InputError(
                f"{name} holds the curve of {found}, but the valuation date is {wanted}. "
                "Use that date's file, or set `allow_other_date: true` on the curve."
            )
        self.suites.append(expect.curve_date(found, wanted))

    def _source(self, key: str, reading: Reading) -> Source:
        return Source(self.settings.files[key], self.context.content(f"{SOURCE}/{key}"), reading)

    def _noted(self, key: str, table: Table) -> Table:
        self.how[key] = table.how
        return table


STEP = Step("inputs", settings, (f"{SOURCE}/*",), compute)
