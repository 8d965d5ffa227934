"""Our own cash-flow models, from the configuration and the stored tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.models import variable_annuity as configured
from ownfunds.configs.models.participating import FundRules
from ownfunds.core.assets.backing import Backing
from ownfunds.core.esg.generator import Generator
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.participating.book import Fund, Holdings, Rules, Segment
from ownfunds.core.liabilities.participating.members import members_of
from ownfunds.core.liabilities.participating.model import FundModel, reallocated
from ownfunds.core.liabilities.variable_annuity.model import AnnuityBook
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.handoff.products import product_of

POLICIES, MORTALITY, ASSETS, SALES = (
    f"inputs/{n}.parquet" for n in ("policies", "mortality", "assets", "new_business")
)


def load_annuities(
    context: Context, products: Mapping[str, configured.Product], generator: Generator
) -> AnnuityBook:
    book = annuities_of(context.table(POLICIES), context, products, generator)
    if not context.has(ASSETS):
        return book
    holdings = context.table(ASSETS)[["kind", "amount", "term", "coupon", "strike", "index"]]
    home = generator.market.domestic
    dividends = {name: index.dividend_yield for name, index in home.indices.items()}
    return replace(book, backing=Backing(holdings, home.rates.curve, dividends))


def load_fund(context: Context, given: FundRules, generator: Generator) -> FundModel:
    holdings = _holdings(context.table(ASSETS), given)
    return _fund(context.table(POLICIES), holdings, context, given, generator)


def load_sales(
    context: Context,
    products: Mapping[str, configured.Product] | None,
    rules: FundRules | None,
    generator: Generator,
) -> dict[int, AnnuityBook | FundModel]:
    """Each year's new business as a book of its own. A fund's starts with its savings in cash."""

    def book(year: int, rows: pd.DataFrame) -> AnnuityBook | FundModel:
        def inflated(part: Any, rate: float) -> Any:
            return part.model_copy(update={"expense": part.expense * (1 + rate) ** year})

        if rules is None:
            later = {name: inflated(p, p.expense_inflation) for name, p in (products or {}).items()}
            return annuities_of(rows, context, later, generator)
        rate = rules.management.expense_inflation
        segments = {name: inflated(segment, rate) for name, segment in rules.segments.items()}
        own = rules.model_copy(
            update={"bonus_reserve": 0.0, "segments": segments, "alternatives": {}}
        )
        cash = pd.DataFrame(
            [{"kind": "cash", "amount": rows["count"] @ rows["savings"], "book_value": 0.0}]
        )
        return _fund(rows, _holdings(cash, own), context, own, generator)

    return {int(year): book(int(year), rows) for year, rows in context.table(SALES).groupby("year")}


def annuities_of(
    table: pd.DataFrame,
    context: Context,
    products: Mapping[str, configured.Product],
    generator: Generator,
) -> AnnuityBook:
    terms = {name: product_of(name, product) for name, product in products.items()}
    return AnnuityBook.from_table(table, terms, _mortality(context), generator.grid.years)


def _fund(
    table: pd.DataFrame,
    holdings: Holdings,
    context: Context,
    given: FundRules,
    generator: Generator,
) -> FundModel:
    mortality = _mortality(context)
    segments = tuple(
        Segment(**s.model_dump(exclude={"retirement_age"})) for s in given.segments.values()
    )
    ages = {name: segment.retirement_age for name, segment in given.segments.items()}

    def fund(alternative: str | None) -> Fund:
        strategy = given.strategy(alternative)
        rules = Rules(**dict(strategy.management), **dict(strategy.allocation))
        members = members_of(table, ages, mortality, rules, generator.grid.years)
        own = Fund(members, segments, rules, holdings)
        same = strategy.allocation == given.strategy().allocation
        return own if same else reallocated(own, generator.deterministic())

    return FundModel(fund(None), {name: fund(name) for name in given.alternatives})


def _holdings(table: pd.DataFrame, rules: FundRules) -> Holdings:
    ladder = np.zeros((3, 1 + bool(rules.foreign_currency), rules.longest_term))
    for bond in table[table["kind"] == "bond"].itertuples():
        place = int(bond.currency == rules.foreign_currency), int(bond.term) - 1
        ladder[:, *place] += bond.amount, bond.amount * bond.coupon, bond.book_value
    totals = (
        table.groupby("kind")[["amount", "book_value"]]
        .sum()
        .reindex(["equity", "property", "cash"])
        .fillna(0)
    )
    market, book = totals.to_numpy(float, copy=True).T.copy()
    indices = rules.equity_index, rules.property_index
    return Holdings(
        ladder,
        market[:2],
        book[:2],
        float(market[2]),
        rules.bonus_reserve,
        rules.foreign_currency,
        indices,
    )


def _mortality(context: Context) -> dict[str, MortalityTable]:
    def table(sex: str, rows: pd.DataFrame) -> MortalityTable:
        select, ultimate = rows[rows["duration"] >= 0], rows[rows["duration"] < 0]
        early = select.set_index(["age", "duration"])["q"].to_dict()
        return MortalityTable(
            f"The mortality table '{sex}'", ultimate["age"].min(), ultimate["q"].to_numpy(), early
        )

    return {str(sex): table(sex, rows) for sex, rows in context.table(MORTALITY).groupby("sex")}
