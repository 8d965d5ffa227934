"""A toy liability model: a sum that is paid at a fixed date."""

from dataclasses import dataclass
from typing import Literal

from ownfunds.configs.base import Number, TableFile, Whole
from ownfunds.configs.models.base import BookConfig
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.valuation.model import Model
from ownfunds.expectations.suite import Rule, Suite
from ownfunds.tasks.artefacts.book import POLICIES
from ownfunds.tasks.formats.tables import Column, read_table
from ownfunds.tasks.models.adapter import InProcess


class EndowmentConfig(BookConfig):
    model: Literal["pure-endowment"]
    policies: TableFile
    expense: Number
    term: Whole

    def series(self, markets):
        return [Series(markets.currency, "deflator")]

    def outputs(self):
        return ("bel",)

    def effects(self):
        return (effects.Expenses,)


@dataclass(frozen=True)
class Endowment(Model):
    terms: EndowmentConfig
    sum_assured: float

    def value(self, scenarios, shocks):
        deflator = scenarios.deflator[scenarios.step(self.terms.term)]
        expenses = deflator * self.terms.expense * shocks.expense_factor()
        return {"bel": deflator * self.sum_assured + expenses, "expenses": expenses}


class PureEndowment(InProcess):
    section = EndowmentConfig

    def files(self, book, config):
        return book

    def read(self, files, intake):
        def policies():
            table = intake.read(
                "book.policies", files.policies, read_table, [Column("sum_assured")]
            )
            rule = Rule("sums", "Sums are not negative", "sum_assured", "Correct it.", low=0)
            intake.suites.append(Suite(table.frame, [rule], table.name))
            return {"policies.parquet": table.frame}

        return [policies]

    def terms(self, book, config):
        return book

    def model(self, terms, context, generator):
        return Endowment(terms, context.table(POLICIES)["sum_assured"].sum())

    def describe(self, book):
        return f"The model is a pure endowment of {book['term']} years."

    def bel_parts(self, means):
        return {"Sums assured": means["bel"] - means["expenses"], "Expenses": means["expenses"]}
