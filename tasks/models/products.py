"""What the adapters have in common whose products are written as formulas."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Protocol, Self, TypeVar

import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.products import ProductsConfig
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.stresses import OverHorizon
from ownfunds.core.valuation.model import require
from ownfunds.core.valuation.products.basis import Basis
from ownfunds.core.valuation.products.book import ProductBook
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.trials import try_longest_policies
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values
from ownfunds.expectations.models import products as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts.book import POLICIES, load_mortality, load_new_business
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.intake.lives import LivesFiles
from ownfunds.tasks.formats.intake.reader import Intake, Part
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.adapter import (
    ChecksProjection,
    InProcess,
    ListsCashFlows,
    Terms,
    WritesNewBusiness,
)


class ProductFiles(Section):
    """A subclass adds what it needs to read its policies."""

    lives: LivesFiles

    @classmethod
    def of(cls, book: ProductsConfig, config: Config, **more: object) -> Self:
        return cls(lives=LivesFiles.of(book.policies, book.mortality, config), **more)


class Product(Protocol):
    def segment_of(self, name: str, rows: pd.DataFrame, basis: Basis) -> Segment: ...


Book = TypeVar("Book", bound=ProductsConfig)
Files = TypeVar("Files", bound=ProductFiles)


class Products(InProcess[Book, Files, Terms], WritesNewBusiness, ListsCashFlows, ChecksProjection):
    @abstractmethod
    def read_points(
        self, files: Files, intake: Intake, key: str, file: TableFile, more: tuple[Column, ...]
    ) -> tuple[Table, Suite]:
        """The policies under a configuration key, with any `more` columns, and their suite."""

    @abstractmethod
    def products(self, terms: Terms, context: Context) -> Mapping[str, Product]:
        """By the names in the policies' column `product`."""

    def read(self, files: Files, intake: Intake) -> Iterator[Part]:
        yield from files.lives.parts(
            intake, partial(self.read_points, files, intake), has_durations=True
        )

    def model(self, terms: Terms, context: Context, generator: Generator) -> ProductBook:
        return self._book(context.table(POLICIES), terms, context, generator)

    def new_business(
        self, terms: Terms, context: Context, generator: Generator
    ) -> dict[int, ProductBook]:
        return {
            year: self._book(rows, terms, context, generator, year)
            for year, rows in load_new_business(context).items()
        }

    def cash_flows(
        self,
        terms: Terms,
        context: Context,
        generator: Generator,
        path: ScenarioSet,
        policy: str | None,
    ) -> tuple[Values, float]:
        policies = context.table(POLICIES)
        if not len(rows := policies[policies["id"] == policy]):
            advice = suggest(policy or "", list(policies["id"][:1000]))
            raise InputError(f"--policy: Give a policy's id. {advice}")
        book = self._book(rows, terms, context, generator)
        try_longest_policies(book, path)
        return book.statement(path)

    def projection_suites(
        self, valuer: Valuer, _scenarios: ScenarioSet, _base: pd.DataFrame
    ) -> list[Suite]:
        months = 12 * valuer.stress.years if isinstance(valuer.stress, OverHorizon) else 0
        segments = require(valuer.model, ProductBook, "The check of dates").segments.items()
        names = [
            name
            for name, segment in segments
            if segment.market and segment.formulas.has_guarantees
            if segment.points.months_left.min() < round(months)
        ]
        return [expect.ending_within_horizon(names)] if names else []

    def _book(
        self,
        table: pd.DataFrame,
        terms: Terms,
        context: Context,
        generator: Generator,
        year: int = 0,
    ) -> ProductBook:
        """`year` is that at whose end the policies are written."""
        home = generator.home
        real_curve = home.real.curve if home.real else None
        basis = Basis(load_mortality(context), generator.grid, real_curve, year)
        products = self.products(terms, context)
        for name in table.loc[~table["product"].isin(list(products)), "id"][:1]:
            raise InputError(f"Policy {name} lacks a product. Define it under book.products.")
        segments = {
            name: product.segment_of(name, rows, basis)
            for name, product in products.items()
            if len(rows := table[table["product"] == name])
        }
        return ProductBook(segments, home.rates.curve)
