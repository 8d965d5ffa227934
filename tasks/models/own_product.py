"""The adapter of the user's own products, which are written as formulas."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models import own_product as configured
from ownfunds.configs.models.own_product import FormulasConfig
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.own_product import OwnProduct, column_names
from ownfunds.core.valuation.model import require
from ownfunds.core.valuation.products.book import ProductBook
from ownfunds.core.valuation.products.declaration import Field, Formulas
from ownfunds.core.valuation.products.trials import try_extreme_policies, try_longest_policies
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import ITEM
from ownfunds.expectations.models import products as expect
from ownfunds.expectations.suite import Rule, Suite
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats import policies
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.products import ProductFiles, Products
from ownfunds.tasks.models.users_code import Loaded, UsersCode

_READ_ANYWAY = ("count", "age", "duration", "term")
_NOT_NUMBERS = ("id", "product", "sex", "year", "age_months", "duration_months")
_KINDS = {float: "a number", bool: "true or false", tuple: "a list of numbers"}


class Terms(Section):
    source: TableFile
    modules: dict[str, TableFile]
    market: dict[str, configured.MarketField]
    products: dict[str, configured.Product]


class Files(ProductFiles):
    formulas: Terms


class OwnProducts(Products[FormulasConfig, Files, Terms]):
    section = FormulasConfig

    def files(self, book: FormulasConfig, config: Config) -> Files:
        return Files.of(book, config, formulas=self.terms(book, config))

    def read_points(
        self, files: Files, intake: Intake, key: str, file: TableFile, more: tuple[Column, ...]
    ) -> tuple[Table, Suite]:
        products, sexes = self.products(files.formulas, intake.context), files.lives.sexes
        fields = _fields(next(iter(products.values())).formulas)
        defaults: dict[Field, dict[str, Any]] = {
            declared: {
                name: p.terms.get(declared.name, declared.default) for name, p in products.items()
            }
            for declared in fields
            if declared.name not in _READ_ANYWAY
        }
        columns = [policies.TERM, *_columns(defaults), *more]
        table = intake.read(key, file, policies.read_known_columns, products, sexes, *columns)
        terms = {name: product.term for name, product in products.items()}
        suite = expect.policies(table.frame, table.name, terms, sexes)
        if any(declared.name == "term" and declared.default is None for declared in fields):
            defaults[Field("term", float, (), None)] = terms
        return table, _with_fields(suite, table, defaults)

    def terms(self, book: FormulasConfig, _config: Config) -> Terms:
        return Terms(**{key: getattr(book, key) for key in Terms.model_fields})

    def products(self, terms: Terms, context: Context) -> dict[str, OwnProduct]:
        formulas = load_formulas(UsersCode.stored(context, terms.source, terms.modules))
        if formulas.has_funds and not terms.market:
            raise InputError(
                f"book.market: This key is missing, and the funds of {terms.source.file} need it "
                "for their growth."
            )
        return {
            name: OwnProduct(
                formulas,
                market={field: entry.quantity for field, entry in terms.market.items()},
                terms=_checked_terms(formulas, name, product, terms.source.file),
                base_lapses=product.lapse.base,
                **product.model_dump(include={"term", "expense_inflation", "indexation"}),
            )
            for name, product in terms.products.items()
        }

    def model(self, terms: Terms, context: Context, generator: Generator) -> ProductBook:
        book = super().model(terms, context, generator)
        try_longest_policies(book, generator.deterministic())
        return replace(book, itemises=True)

    def projection_suites(
        self, valuer: Valuer, scenarios: ScenarioSet, base: pd.DataFrame
    ) -> list[Suite]:
        """A mistake in the formulas is refused, and cannot be waived."""
        extremes = scenarios.take(np.array([base["bel"].argmin(), base["bel"].argmax()]))
        try_extreme_policies(require(valuer.model, ProductBook, "A trial"), extremes)
        return super().projection_suites(valuer, scenarios, base)

    def describe(self, book: Mapping[str, Any]) -> str:
        return f"The products are the formulas of {book['source']['file']}."

    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        return {
            name.removeprefix(ITEM).replace("_", " ").capitalize(): mean
            for name, mean in means.items()
            if name.startswith(ITEM)
        }


@lru_cache(8)
def _loaded(code: UsersCode) -> Loaded:
    """Its files last only as long as it is kept, and messages quote them."""
    return code.load()


@lru_cache(8)
def load_formulas(code: UsersCode) -> Formulas:
    loaded = _loaded(code)
    formulas = Formulas.of(loaded.module, loaded.names, (load_formulas, code))
    for name in (field.name for field in _fields(formulas) if field.name in _NOT_NUMBERS):
        raise InputError(
            f"{code.source.name}: The policies' table uses the name {name}. Rename it."
        )
    return formulas


def _fields(formulas: Formulas) -> list[Field]:
    return [*formulas.state, *formulas.terms]


def _checked_terms(
    formulas: Formulas, name: str, product: configured.Product, file: str
) -> dict[str, Any]:
    fields = {declared.name: declared for declared in _fields(formulas)}
    for key, value in product.terms.items():
        place = f"book.products.{name}.terms.{key}"
        if key in _READ_ANYWAY:
            raise InputError(f"{place}: The policies or the product give this. Remove it here.")
        if key not in fields:
            raise InputError(f"{place}: {file} has no such term. {suggest(key, fields)}")
        if type(value) is not fields[key].kind:
            raise InputError(f"{place}: {file} declares this as {_KINDS[fields[key].kind]}.")
    for key, declared in fields.items():
        if declared.kind is tuple and product.terms.get(key, declared.default) is None:
            raise InputError(f"book.products.{name}.terms.{key}: Give a list of numbers for this.")
    return dict(product.terms)


def _columns(defaults: Mapping[Field, Mapping[str, Any]]) -> Iterator[Column]:
    names = (
        n for f, values in defaults.items() for v in values.values() for n in column_names(f, v)
    )
    return (Column(name, "any", optional=True, blank=np.nan) for name in dict.fromkeys(names))


def _with_fields(suite: Suite, table: Table, defaults: Mapping[Field, Mapping[str, Any]]) -> Suite:
    frame = table.frame
    for column in (c.name for c in _columns(defaults) if c.name in frame):
        if not pd.api.types.is_numeric_dtype(frame[column]):
            raise InputError(
                f"{table.name}, {column}: Formulas need numbers here. Write 1 for yes and 0 for no."
            )
    for declared, by_product in defaults.items():
        name = declared.name
        lacking = frame["product"].isin([p for p, default in by_product.items() if default is None])
        if name not in frame and lacking.any():
            raise InputError(
                f"{table.name} has no column {name}, which the formulas need. Add it, or give "
                f"the product {frame['product'][lacking].iloc[0]} a value."
            )
        if name in frame:
            remedy = "Fill it, or give the product a value."
            suite = expect.with_filled(suite, frame[name], lacking, remedy)
        if name in frame and declared.kind is bool:
            rule = Rule(
                f"policy_{name}_switch",
                f"Each {name} is 1 or 0",
                f"{name}, off 1 or 0",
                "Write 1 for yes and 0 for no.",
                high=0,
            )
            suite = expect.with_rule(
                suite, rule, np.minimum(frame[name].abs(), (frame[name] - 1).abs()).fillna(0)
            )
    return suite
