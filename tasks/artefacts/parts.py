"""A company's parts and their losses, from its branches and its holdings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.capital.standard import holdings as standard
from ownfunds.core.capital.standard.company import HOLDINGS, Change, Part
from ownfunds.core.capital.standard.stresses import CurrencyStress, MarketStress
from ownfunds.core.valuation.pooling import Pools
from ownfunds.core.valuation.values import PART, REINSURANCE_OF
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts.company import Books
from ownfunds.tasks.artefacts.stresses import PATHS, PRODUCTS, MarketSettings
from ownfunds.tasks.engine.context import Context

_NO_HOLDINGS = pd.DataFrame(
    {name: pd.Series(dtype=str) for name in ("id", "book", "kind", "currency", "index", "issuer")}
    | {name: pd.Series(dtype=str) for name in ("rating", "sector", "treatment")}
    | {name: pd.Series(dtype=float) for name in ("amount", "value", "exchange_rate", "collateral")}
    | {"spread_fall": 0.0, "modified_duration": 0.0, "calculated_duration": 0.0}
    | {"in_default": False, "is_treated": False, "is_inside": False}
)


@dataclass(frozen=True)
class Parts:
    """The books' products, then each book's outside holdings, and last the company's own."""

    company: Books
    markets: MarketSettings
    context: Context

    @cached_property
    def parts(self) -> list[Part]:
        outside = self._holdings[~self._holdings["is_inside"]].groupby("book")["value"].sum()
        owners = [*(name for name in self.company.books if name in outside), ""]
        held = [Part(name, HOLDINGS, investments=outside.get(name, 0.0)) for name in owners]
        return [*self._products(), *held]

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """Classified, each with its `part`."""
        places = {(part.book, part.name): place for place, part in enumerate(self.parts)}
        keys = self._holdings[["book", "is_inside"]].itertuples(False)
        parts = [places[book, "" if is_inside else HOLDINGS] for book, is_inside in keys]
        return self._holdings.assign(part=np.array(parts, int))

    @cached_property
    def by_holding(self) -> dict[str, Floats]:
        """By market stress, the rise [holding] in value. A model has taken that of its own."""
        if self._portfolio is None:
            return {}
        is_outside = ~self.holdings["is_inside"].to_numpy()
        stresses = self._stresses.items()
        return {n: standard.value_changes(self._portfolio, s) * is_outside for n, s in stresses}

    @cached_property
    def changes(self) -> dict[str, Change]:
        summaries = [s for book in self._documents.values() for s in book["products"].values()]
        names = dict.fromkeys([*self._stresses, *(n for s in summaries for n in s["losses"])])
        return {name: self._change(name, summaries) for name in names}

    def errors(self) -> dict[str, dict[str, float]]:
        """The classical standard errors of each stress's `gross` and `net` loss."""
        books = self.company.books
        tables = [books[name].spot * own.table(PATHS) for name, own in self._contexts.items()]
        errors: dict[str, dict[str, float]] = {}
        for column, losses in pd.concat(tables).groupby(level=0).sum().items():
            stress, basis = column.split()
            error = self._pools.sample.std_error(losses.to_numpy()) if np.ptp(losses) else 0.0
            errors.setdefault(stress, {})[basis] = float(error)
        return errors

    @property
    def moved_indices(self) -> list[tuple[str, str]]:
        """Those that some book's value depends on."""
        return sorted({tuple(key) for book in self._documents.values() for key in book["indices"]})

    def _change(self, stress: str, summaries: list[Any]) -> Change:
        change = Change.none(len(self.parts))
        for place, (part, summary) in enumerate(zip(self.parts, summaries, strict=False)):
            spot = self.company.books[part.book].spot
            if losses := summary["losses"].get(stress):
                is_reinsurance = self._documents[part.book]["assets_are_reinsurance"]
                rises = change.recoverables if is_reinsurance else change.investments
                rises[place] = spot * losses["assets"]
                change.net[place] = spot * losses["net"]
                change.gross[place] = spot * losses["gross"]
                change.unit_funds[place] = spot * losses["unit_funds"]
        if isinstance(market := self._stresses.get(stress), CurrencyStress):
            change = change.plus(Change.by_conversion(self.parts, market.currency, market.change))
        if stress in self.by_holding:
            held = np.bincount(self.holdings["part"], self.by_holding[stress], len(self.parts))
            change = change.plus(Change.of_investments(held.astype(float)))
        return change

    def _products(self) -> Iterator[Part]:
        for name, document in self._documents.items():
            book = self.company.books[name]
            estimator = self._pools.estimator(name)
            means = {key: estimator.estimate(key)["value"] for key in estimator.base}
            for product, summary in document["products"].items():
                yield replace(
                    _valued(name, product, means),
                    line=summary["line"],
                    currency=book.currency,
                    has_guarantees=summary["has_guarantees"],
                    run_offs={n: book.spot * np.array(v) for n, v in summary["run_offs"].items()},
                    **{
                        n: book.spot * summary[n]
                        for n in ("unit_funds", "discretionary", "capital_at_risk")
                    },
                )

    @cached_property
    def _holdings(self) -> pd.DataFrame:
        return self._portfolio.holdings if self._portfolio else _NO_HOLDINGS

    @cached_property
    def _portfolio(self) -> Portfolio | None:
        portfolio = assets.load_portfolio(self.context, assets.OUTSIDE, assets.INSIDE)
        markets = self.markets
        return portfolio and standard.classified(portfolio, markets.stated, markets.in_force)

    @cached_property
    def _stresses(self) -> dict[str, MarketStress]:
        return self.markets.stresses(self.context)

    @cached_property
    def _pools(self) -> Pools:
        return self.company.pools(self.context)

    @cached_property
    def _contexts(self) -> dict[str, Context]:
        return self.company.contexts(self.context)

    @cached_property
    def _documents(self) -> dict[str, Any]:
        return {name: own.document(PRODUCTS) for name, own in self._contexts.items()}


def _valued(book: str, product: str, means: Mapping[str, float]) -> Part:
    if not product:
        return Part(book, "", investments=means.get("assets", 0.0), bel=means["bel"])
    recoverables = means.get(REINSURANCE_OF + product, 0.0)
    return Part(book, product, recoverables=recoverables, bel=means[PART + product])
