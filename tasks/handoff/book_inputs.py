"""A book's files: reading them into clean tables, and what they must satisfy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.participating import IN_PAYMENT, FundBook
from ownfunds.configs.models.variable_annuity import Book, Mortality
from ownfunds.configs.own_models import PythonModel
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.expectations import holdings as expect_held
from ownfunds.expectations import inputs as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.formats.holdings import read_any, read_assets, read_members
from ownfunds.tasks.formats.intake.market import Tables
from ownfunds.tasks.formats.intake.reader import Intake, Part
from ownfunds.tasks.formats.mortality import ULTIMATE, read_mortality
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.formats.tables import Column, Table

_BOND = ("term", "coupon")
_FUND_ASSETS = {
    "cash": (),
    "bond": (*_BOND, "book_value"),
    "equity": ("book_value",),
    "property": ("book_value",),
}
_BACKING = {"cash": (), "bond": _BOND, "equity": (), "put": ("term", "strike")}


class BookFiles(Section):
    policies: TableFile | None = None
    sales: TableFile | None = None
    mortality: dict[str, Mortality] | None = None
    terms: dict[str, int | None] | None = None  # by product
    retirement_ages: dict[str, int] | None = None  # by a fund's segment
    assets: TableFile | None = None
    currencies: list[str] | None = None  # of bonds
    longest_term: int | None = None
    indices: list[str] | None = None  # the default one first
    steps_per_year: int = 1
    tables: dict[str, TableFile] | None = None  # of the user's own model

    @classmethod
    def of(cls, config: Config) -> Self:
        book, currencies = config.book, [config.currency]
        if not isinstance(book, Book | FundBook):
            return cls(tables=book.tables if isinstance(book, PythonModel) else None)
        common = {"policies": book.policies, "mortality": book.mortality, "assets": book.assets}
        if sales := config.orsa and config.orsa.new_business:
            common["sales"] = TableFile(**sales.model_dump(exclude={"cut"}))
        if isinstance(book, FundBook):
            ages = {name: segment.retirement_age for name, segment in book.segments.items()}
            currencies += filter(None, [book.foreign_currency])
            return cls(
                **common,
                retirement_ages=ages,
                currencies=currencies,
                longest_term=book.longest_term,
            )
        backing = {
            "currencies": currencies,
            "indices": sorted(
                config.economy.indices, key=lambda name: name != config.default_index
            ),
            "steps_per_year": config.scenarios.steps_per_year,
        }
        return cls(
            **common,
            terms={n: p.term for n, p in book.products.items()},
            **backing if book.assets else {},
        )


@dataclass(frozen=True)
class BookReader:
    files: BookFiles
    intake: Intake
    years: int

    def parts(self) -> Iterator[Part]:
        files = self.files
        if files.mortality and files.policies:
            yield partial(self._mortality, files.mortality)
            yield partial(self._policies, files.policies, list(files.mortality))
        if files.mortality and files.sales:
            yield partial(self._sales, files.sales, list(files.mortality))
        if files.assets and files.currencies:
            yield partial(self._assets, files.assets, files.currencies)
        yield from (partial(self._table, name, file) for name, file in (files.tables or {}).items())

    def _mortality(self, tables: dict[str, Mortality]) -> Tables:
        rates = [self._death_rates(sex, table).assign(sex=sex) for sex, table in tables.items()]
        return {"mortality.parquet": pd.concat(rates)}

    def _policies(self, file: TableFile, sexes: list[str]) -> Tables:
        table, suite = self._model_points("book.policies", file, sexes)
        self.intake.suites.append(suite)
        return {"policies.parquet": table.frame}

    def _sales(self, file: TableFile, sexes: list[str]) -> Tables:
        table, suite = self._model_points("orsa.new_business", file, sexes, Column("year", "whole"))
        self.intake.suites.append(expect_held.sales(suite, table.frame))
        return {"new_business.parquet": table.frame}

    def _model_points(
        self, key: str, file: TableFile, sexes: list[str], *more: Column
    ) -> tuple[Table, Suite]:
        if ages := self.files.retirement_ages:
            table = self.intake.read(key, file, read_members, [*ages, IN_PAYMENT], sexes, *more)
            return table, expect_held.members(table.frame, table.name, ages, IN_PAYMENT, sexes)
        terms = self.files.terms or {}
        table = self.intake.read(key, file, read_policies, terms, sexes, *more)
        return table, expect.policies(table.frame, table.name, terms, sexes)

    def _assets(self, file: TableFile, currencies: list[str]) -> Tables:
        longest, indices = self.files.longest_term, self.files.indices or [""]
        needs = _FUND_ASSETS if longest else _BACKING
        table = self.intake.read("book.assets", file, read_assets, needs)
        frame = table.frame.replace({"currency": {"": currencies[0]}, "index": {"": indices[0]}})
        self.intake.suites += expect_held.assets(
            frame, table.name, list(needs), currencies, not longest
        )
        if longest:
            self.intake.suites += expect_held.fund_assets(frame, table.name, longest)
        else:
            self.intake.suites += expect_held.hedges(
                frame, table.name, indices, self.years, self.files.steps_per_year
            )
        return {"assets.parquet": frame}

    def _table(self, name: str, file: TableFile) -> Tables:
        return {
            f"table.{name}.parquet": self.intake.read(f"book.tables.{name}", file, read_any).frame
        }

    def _death_rates(self, sex: str, mortality: Mortality) -> pd.DataFrame:
        if law := mortality.makeham:
            rates = MortalityTable.makeham(law.a, law.b, law.c).rates
            return pd.DataFrame({"age": np.arange(len(rates)), "q": rates, "duration": ULTIMATE})
        table = self.intake.read(
            f"book.mortality.{sex}",
            mortality,
            read_mortality,
            bool(mortality.ultimate),
            mortality.select_by,
        )
        select = table.frame[table.frame["duration"] != ULTIMATE]
        if len(select) and self.files.retirement_ages:
            raise InputError(
                f"{table.name} is a select table, and a fund's members have no duration. Set "
                "`ultimate: true` on it."
            )
        frame = table.frame[table.frame["duration"] == ULTIMATE]
        self.intake.suites.append(expect.mortality(frame, table.name, sex))
        self.intake.suites += [expect.select_rates(select, table.name, sex)] if len(select) else []
        closing = pd.DataFrame({"age": [frame["age"].max() + 1], "q": 1.0, "duration": ULTIMATE})
        return pd.concat([select, frame.sort_values("age"), *[closing] * bool(mortality.close)])
