"""The adapter of variable annuities."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models import variable_annuity as configured
from ownfunds.configs.models.variable_annuity import AnnuityConfig
from ownfunds.configs.schema import Config
from ownfunds.core.assets.backing import Backing
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.variable_annuity import reference
from ownfunds.core.liabilities.variable_annuity.book import FOR_LIFE, Product
from ownfunds.core.liabilities.variable_annuity.model import AnnuityBook
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.cash_flows import by_year, inflated
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.values import Values
from ownfunds.expectations.models import variable_annuity as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts.book import ASSETS, POLICIES, load_mortality, load_new_business
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.intake.assets import read_book_assets
from ownfunds.tasks.formats.intake.lives import LivesFiles
from ownfunds.tasks.formats.intake.reader import Intake, Part, Tables
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.adapter import InProcess, ListsCashFlows, WritesNewBusiness

_ASSET_COLUMNS = {"cash": (), "bond": ("term", "coupon"), "equity": (), "put": ("term", "strike")}


class _Assets(Section):
    file: TableFile
    currency: str
    indices: list[str]  # the default one first
    years: int
    steps_per_year: int


class Files(Section):
    lives: LivesFiles
    product_terms: dict[str, int | None]
    assets: _Assets | None


class Terms(Section):
    products: dict[str, configured.Product]


class VariableAnnuities(InProcess[AnnuityConfig, Files, Terms], WritesNewBusiness, ListsCashFlows):
    section = AnnuityConfig

    def files(self, book: AnnuityConfig, config: Config) -> Files:
        markets = config.markets
        assets = None
        if book.assets:
            assets = _Assets(
                file=book.assets,
                currency=config.currency,
                indices=sorted(markets.domestic.indices, key=lambda n: n != markets.default_index),
                years=config.scenarios.years,
                steps_per_year=config.scenarios.steps_per_year,
            )
        return Files(
            lives=LivesFiles.of(book.policies, book.mortality, config),
            product_terms={name: product.term for name, product in book.products.items()},
            assets=assets,
        )

    def read(self, files: Files, intake: Intake) -> Iterator[Part]:
        def read_points(key: str, file: TableFile, more: tuple[Column, ...]) -> tuple[Table, Suite]:
            terms = files.product_terms
            sexes = files.lives.sexes
            table = intake.read(key, file, read_policies, terms, sexes, *more)
            return table, expect.policies(table.frame, table.name, terms, sexes)

        yield from files.lives.parts(intake, read_points, has_durations=True)
        if files.assets:
            yield partial(_read_assets, files.assets, intake)

    def terms(self, book: AnnuityConfig, config: Config) -> Terms:
        return Terms(products=book.with_indices(config.markets))

    def model(self, terms: Terms, context: Context, generator: Generator) -> AnnuityBook:
        book = _book(context.table(POLICIES), terms, context, generator)
        if not context.has(ASSETS):
            return book
        holdings = context.table(ASSETS)[["kind", "amount", "term", "coupon", "strike", "index"]]
        home = generator.market.domestic
        dividends = {name: index.dividend_yield for name, index in home.indices.items()}
        return replace(book, backing=Backing(holdings, home.rates.curve, dividends))

    def new_business(
        self, terms: Terms, context: Context, generator: Generator
    ) -> dict[int, AnnuityBook]:
        return {
            year: _book(rows, terms, context, generator, year)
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
        (segment,) = _book(rows, terms, context, generator).segments.values()
        flows = reference.project(*segment, path, Shocks(1))
        columns = {f.name: getattr(flows, f.name) for f in fields(flows) if f.name != "at_stake"}
        columns |= {"net": flows.net, "net_deflated": flows.net * path.deflator[1:]}
        return by_year(columns, path.grid), float(present_value(flows.net, path.deflator)[0])

    def describe(self, _book: Mapping[str, Any]) -> str:
        return "The model is that of variable annuities."

    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        return {
            "Guarantee claims": means["claims"],
            "Expenses": means["expenses"],
            "Charges kept": -means["charges_kept"],
        }


def _read_assets(assets: _Assets, intake: Intake) -> Tables:
    table = read_book_assets(
        intake,
        assets.file,
        _ASSET_COLUMNS,
        [assets.currency],
        default_index=assets.indices[0],
        may_be_short=True,
    )
    intake.suites += expect.hedges(
        table.frame, table.name, assets.indices, assets.years, assets.steps_per_year
    )
    return {"assets.parquet": table.frame}


def _book(
    policies: pd.DataFrame, terms: Terms, context: Context, generator: Generator, year: int = 0
) -> AnnuityBook:
    """`year` is that at whose end the policies are written."""
    products = {name: _product(name, product, year) for name, product in terms.products.items()}
    return AnnuityBook.from_table(policies, products, load_mortality(context), generator.grid.years)


def _product(name: str, product: configured.Product, year: int) -> Product:
    return Product(
        name=name,
        guarantee=product.guarantee,
        index=str(product.index),
        bond_term=product.bond_term,
        term=product.term or FOR_LIFE,
        deferral=product.deferral or 0,
        roll_up=product.roll_up,
        ratchet=product.ratchet,
        withdrawal_rate=product.withdrawal_rate or 0.0,
        income_rate=product.income_rate or 0.0,
        death_guarantee=product.guarantee == "death" or bool(product.death_guarantee),
        guarantee_charge=product.guarantee_charge,
        fund_charge=product.fund_charge,
        fund_charge_kept=product.fund_charge_kept,
        expense=inflated(product.expense, product.expense_inflation, year),
        expense_inflation=product.expense_inflation,
        base_lapses=product.lapse.base,
        dynamic_lapse=product.lapse.dynamic,
        lapse_floor=product.lapse.floor,
    )
