"""The adapter of variable annuities."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models import variable_annuity as configured
from ownfunds.configs.models.variable_annuity import AnnuityConfig
from ownfunds.configs.schema import Config
from ownfunds.core.liabilities.variable_annuity.product import FUND_COLUMN, NamedFund, Product
from ownfunds.expectations.models import variable_annuity as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats import ages, policies
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.products import ProductFiles, Products

_NUMBERS = ("term", "deferral", "renews_every", "expense")  # the other keys by policy are rates


class Files(ProductFiles):
    product_terms: dict[str, int | None]
    funds: list[str]
    by_policy: dict[str, list[str]]  # each key, with the products that have no use for it
    limited: list[str]  # the products whose withdrawals have a total


class Terms(Section):
    products: dict[str, configured.Product]
    funds: dict[str, configured.Fund] | None
    by_policy: tuple[str, ...] | None


class VariableAnnuities(Products[AnnuityConfig, Files, Terms]):
    section = AnnuityConfig

    def files(self, book: AnnuityConfig, config: Config) -> Files:
        return Files.of(
            book,
            config,
            product_terms={name: product.term for name, product in book.products.items()},
            funds=list(book.funds or ()),
            by_policy={
                key: [n for n, p in book.products.items() if not p.uses(key)]
                for key in book.by_policy or ()
            },
            limited=[name for name, product in book.products.items() if product.limited_total],
        )

    def read_points(
        self, files: Files, intake: Intake, key: str, file: TableFile, more: tuple[Column, ...]
    ) -> tuple[Table, Suite]:
        table = intake.read(key, file, _read_policies, files, more)
        funds = [FUND_COLUMN + name for name in files.funds]
        options = files.product_terms, files.lives.sexes, funds, files.limited, files.by_policy
        return table, expect.policies(table.frame, table.name, *options)

    def terms(self, book: AnnuityConfig, config: Config) -> Terms:
        products = book.with_indices(config.book_markets)
        return Terms(products=products, funds=book.funds, by_policy=book.by_policy)

    def products(self, terms: Terms, _context: Context) -> dict[str, Product]:
        return {name: _product(product, terms) for name, product in terms.products.items()}

    def describe(self, _book: Mapping[str, Any]) -> str:
        return "The model is that of variable annuities."

    def not_covered(self) -> list[str]:
        return ["Further premiums, switches between funds, surrender charges, reinsurance and tax."]

    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        return {
            "Guarantee claims": means["claims"],
            "Expenses": means["expenses"],
            "Charges kept": -means["charges_kept"],
        }


def _read_policies(source: Source, files: Files, more: tuple[Column, ...]) -> Table:
    columns = [*more, *map(_by_policy, files.by_policy)]
    if files.limited:
        columns.append(Column("withdrawal_balance", blank=np.nan))
    read = policies.read_policies
    if files.funds:
        read = policies.read_known_columns
        columns += [
            replace(policies.ACCOUNT_VALUE, optional=True, harmless=True),
            policies.BENEFIT_BASE,
        ]
        columns += [Column(FUND_COLUMN + name, aliases=(name,), blank=0.0) for name in files.funds]
    table = read(source, files.product_terms, files.lives.sexes, *columns)
    if files.funds:  # every column that is not read has had its warning
        return table
    unread = table.how["ignored_columns"]
    for column in (*ages.stand_ins([ages.DURATION]), Column("withdrawal_balance")):
        for header in filter(column.matches, unread):
            table = table.warning(policies.NOT_READ.format(table.name, header))
    for key in get_args(configured.ByPolicy):
        for header in filter(_by_policy(key).matches, unread):
            table = table.warning(
                f"{table.name}: The column '{header}' is not read, so each policy has its "
                f"product's {key}. Add {key} to `book.by_policy`, or map the column to ignore."
            )
    return table


def _by_policy(key: str) -> Column:
    return Column(key, "number" if key in _NUMBERS else "rate", blank=np.nan)


def _product(product: configured.Product, terms: Terms) -> Product:
    stated = product.model_dump(exclude={"lapse", "death_guarantee"}, exclude_none=True)
    return Product(
        **stated,
        death_guarantee=product.guarantee == "death" or bool(product.death_guarantee),
        base_lapses=product.lapse.base,
        dynamic_lapse=product.lapse.dynamic,
        lapse_floor=product.lapse.floor,
        funds={
            name: NamedFund(fund.growth, fund.fee) for name, fund in (terms.funds or {}).items()
        },
        by_policy=terms.by_policy or (),
    )
