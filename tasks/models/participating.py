"""The adapter of the participating fund."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.participating import IN_PAYMENT, FundConfig, FundRules
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.participating.book import Fund, Holdings, Rules, Segment
from ownfunds.core.liabilities.participating.holdings import holdings_of
from ownfunds.core.liabilities.participating.members import members_of
from ownfunds.core.liabilities.participating.model import FundModel, reallocated
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.cash_flows import inflated
from ownfunds.core.valuation.values import Values
from ownfunds.expectations import assets as expect_assets
from ownfunds.expectations.models import participating as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts.assets import INSIDE, load_tables
from ownfunds.tasks.artefacts.book import POLICIES, load_mortality, load_new_business
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.holdings import NEEDS
from ownfunds.tasks.formats.intake.assets import as_table, read_holdings, stored
from ownfunds.tasks.formats.intake.lives import LivesFiles
from ownfunds.tasks.formats.intake.reader import Intake, Part, Tables
from ownfunds.tasks.formats.policies import read_members
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.models.adapter import HoldsAssets, InProcess, ListsCashFlows, WritesNewBusiness

_ASSET_COLUMNS = {
    "cash": (),
    **{
        kind: (*NEEDS[kind], "book_value")
        for kind in ("bond", "zero", "loan", "equity", "property")
    },
}


class Files(Section):
    lives: LivesFiles
    retirement_ages: dict[str, int]  # by segment
    assets: TableFile
    indices: dict[str, str]  # by the kind of asset
    currencies: list[str]  # of bonds, the domestic one first
    longest_term: int
    for_standard_formula: bool


class ParticipatingFund(
    InProcess[FundConfig, Files, FundRules], WritesNewBusiness, ListsCashFlows, HoldsAssets
):
    section = FundConfig

    def files(self, book: FundConfig, config: Config) -> Files:
        return Files(
            lives=LivesFiles.of(book.policies, book.mortality, config),
            retirement_ages=_retirement_ages(book),
            assets=as_table(book.assets),
            indices={"equity": book.equity_index, "property": book.property_index},
            currencies=book.currencies(config.book_markets.currency),
            for_standard_formula=config.standard_formula is not None,
            longest_term=book.longest_term,
        )

    def read(self, files: Files, intake: Intake) -> Iterator[Part]:
        def read_points(key: str, file: TableFile, more: tuple[Column, ...]) -> tuple[Table, Suite]:
            ages = files.retirement_ages
            sexes = files.lives.sexes
            table = intake.read(key, file, read_members, [*ages, IN_PAYMENT], sexes, *more)
            if key == "book.policies":
                intake.suites += expect.premiums(table.frame, table.name)
            return table, expect.members(table.frame, table.name, ages, IN_PAYMENT, sexes)

        yield from files.lives.parts(intake, read_points, has_durations=False)
        yield partial(_read_assets, files, intake)

    def terms(self, book: FundConfig, _config: Config) -> FundRules:
        return FundRules(**{key: value for key, value in book if key in FundRules.model_fields})

    def model(self, terms: FundRules, context: Context, generator: Generator) -> FundModel:
        holdings = _holdings(terms, generator, *load_tables(context, INSIDE))
        return _fund(context.table(POLICIES), holdings, terms, context, generator)

    def model_holding(
        self,
        terms: FundRules,
        context: Context,
        generator: Generator,
        holdings: pd.DataFrame,
        flows: pd.DataFrame,
    ) -> FundModel:
        rules = terms.model_copy(update={"alternatives": {}})
        held = _holdings(terms, generator, holdings, flows)
        return _fund(context.table(POLICIES), held, rules, context, generator)

    def new_business(
        self, terms: FundRules, context: Context, generator: Generator
    ) -> dict[int, FundModel]:
        """Each year's members start a fund of their own, with their savings in cash."""
        rules = terms.model_copy(update={"alternatives": {}})
        like = _holdings(terms, generator, *load_tables(context, INSIDE))
        empty = replace(like, bonds=np.zeros_like(like.bonds), market=np.zeros(2), book=np.zeros(2))
        funds = {}
        for year, rows in load_new_business(context).items():
            cash = float(rows["count"] @ rows["savings"])
            holdings = replace(empty, cash=cash, bonus_reserve=0.0, credit=None)
            funds[year] = _fund(rows, holdings, rules, context, generator, year)
        return funds

    def cash_flows(
        self,
        terms: FundRules,
        context: Context,
        generator: Generator,
        path: ScenarioSet,
        policy: str | None,
    ) -> tuple[Values, float]:
        if policy is not None:
            raise InputError(
                "--policy: A fund's members share its profits, so only the whole fund has cash "
                "flows. Leave this out."
            )
        _, reference = self.model(terms, context, generator).beside_reference()
        return reference.accounts(path), float(reference.value(path, Shocks(1))["bel"][0])

    def describe(self, book: Mapping[str, Any]) -> str:
        rate = book.get("smoothed_rate")
        start = "today's 10-year rate" if rate is None else f"{rate:.3%}"
        return (
            "The model is that of a participating fund. "
            f"Its smoothed rate starts at {start}, whatever the shock."
        )

    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        return {
            "Benefits less premiums": means["bel"] - means["expenses"],
            "Expenses": means["expenses"],
        }


def _retirement_ages(rules: FundRules) -> dict[str, int]:
    return {name: segment.retirement_age for name, segment in rules.segments.items()}


def _read_assets(files: Files, intake: Intake) -> Tables:
    key = "book.assets"
    table = read_holdings(
        intake,
        key,
        files.assets,
        _ASSET_COLUMNS,
        files.currencies[0],
        {},
        files.for_standard_formula,
    )
    frame = table.frame.assign(
        index=table.frame["kind"].map(files.indices).fillna(""), held_through=""
    )
    kinds = list(_ASSET_COLUMNS)
    intake.suites += expect_assets.assets(frame, table.name, kinds, files.currencies, False, key)
    intake.suites += expect.fund_assets(frame, table.name, files.longest_term)
    return stored(replace(table, frame=frame), key)


def _holdings(
    terms: FundRules, generator: Generator, holdings: pd.DataFrame, flows: pd.DataFrame
) -> Holdings:
    years = np.arange(1.0, terms.longest_term + 1)
    prices = {generator.currency: generator.home.rates.curve.discount(years)}
    if code := terms.foreign_currency:
        economy = generator.market.economies[code]
        prices[code] = economy.rates.curve.discount(years) * economy.spot
    if fx := generator.home.fx:  # the tables' values are in the run's currency
        holdings, flows = (t.assign(value=t["value"] / fx.spot) for t in (holdings, flows))
    indices = terms.equity_index, terms.property_index
    return holdings_of(holdings, flows, prices, terms.bonus_reserve, indices)


def _fund(
    members: pd.DataFrame,
    holdings: Holdings,
    terms: FundRules,
    context: Context,
    generator: Generator,
    year: int = 0,
) -> FundModel:
    """`year` is that at whose end the fund starts."""
    mortality = {sex: table.after(year) for sex, table in load_mortality(context).items()}
    segments = tuple(
        Segment(
            **segment.model_dump(exclude={"retirement_age", "expense"}),
            expense=inflated(segment.expense, terms.management.expense_inflation, year),
        )
        for segment in terms.segments.values()
    )

    def under(alternative: str | None) -> Fund:
        strategy = terms.strategy(alternative)
        rules = Rules(**dict(strategy.management), **dict(strategy.allocation))
        lives = members_of(members, _retirement_ages(terms), mortality, rules, generator.grid.years)
        fund = Fund(lives, segments, rules, holdings, terms.smoothed_rate)
        if strategy.allocation == terms.allocation:
            return fund
        return reallocated(fund, generator.deterministic())

    return FundModel(under(None), {name: under(name) for name in terms.alternatives})
