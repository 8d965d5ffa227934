"""The adapter of conventional business."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models import conventional as configured
from ownfunds.configs.models.conventional import ConventionalConfig
from ownfunds.configs.schema import Config
from ownfunds.core.liabilities.conventional.product import Product
from ownfunds.expectations.models import conventional as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats import policies
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.products import ProductFiles, Products

# Each benefit needs only some of them, which the suite tells row by row.
_COLUMNS = [
    replace(column, optional=True, blank=np.nan)
    for column in (
        policies.TERM,
        Column("sum_assured", fallbacks=("sum_insured",)),
        Column("premium", fallbacks=("annual_premium",)),
        Column("premium_term", fallbacks=("premium_paying_term", "ppt")),
        Column("annuity", fallbacks=("annual_annuity",)),
        Column("deferral"),
        policies.ACCOUNT_VALUE,
    )
]
_BEL_PARTS = {
    "death_benefits": ("Death benefits", 1),
    "maturities": ("Maturities", 1),
    "annuities": ("Annuities", 1),
    "surrenders": ("Surrenders", 1),
    "expenses": ("Expenses", 1),
    "commission": ("Commission", 1),
    "premiums": ("Premiums, less any that buy units", -1),
    "charges_kept": ("Charges kept", -1),
}


class Files(ProductFiles):
    benefits: dict[str, str]
    surrendered: list[str]  # the products whose surrender value is a share of the sum assured


class Terms(Section):
    products: dict[str, configured.Product]


class Conventional(Products[ConventionalConfig, Files, Terms]):
    section = ConventionalConfig

    def files(self, book: ConventionalConfig, config: Config) -> Files:
        products = book.products.items()
        return Files.of(
            book,
            config,
            benefits={name: product.benefit for name, product in products},
            surrendered=[
                name for name, p in products if any(p.surrender_share or ()) and not p.fund
            ],
        )

    def read_points(
        self, files: Files, intake: Intake, key: str, file: TableFile, more: tuple[Column, ...]
    ) -> tuple[Table, Suite]:
        benefits, sexes = files.benefits, files.lives.sexes
        table = intake.read(
            key, file, policies.read_known_columns, benefits, sexes, *_COLUMNS, *more
        )
        return table, expect.policies(table.frame, table.name, benefits, sexes, files.surrendered)

    def terms(self, book: ConventionalConfig, _config: Config) -> Terms:
        return Terms(products=book.products)

    def products(self, terms: Terms, _context: Context) -> dict[str, Product]:
        return {name: _product(product) for name, product in terms.products.items()}

    def describe(self, _book: Mapping[str, Any]) -> str:
        return "The model is that of conventional business, which it projects by month."

    def not_covered(self) -> list[str]:
        return ["Profit sharing, paid-up and other policyholder options but surrender, and tax."]

    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        return {
            label: sign * means[name] for name, (label, sign) in _BEL_PARTS.items() if name in means
        }


def _product(product: configured.Product) -> Product:
    return Product(
        **product.model_dump(exclude={"lapse", "fund"}, exclude_none=True),
        base_lapses=product.lapse.base if product.lapse else (0.0,),
        fund=product.fund.growth if product.fund else None,
    )
