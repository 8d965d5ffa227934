"""The standard formula, and what a company states of its balance sheet."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ownfunds.configs.base import Number, Section, Share, rate, refusal, require_known
from ownfunds.configs.market_data import NEW_RULE_FROM
from ownfunds.configs.markets import Markets
from ownfunds.core.assets.ratings import RATINGS, UNRATED, rating_of
from ownfunds.core.capital.standard.treatments import OF_INDEXED

Amount = Annotated[Number, Field(ge=0, le=1e15)]
Signed = Annotated[Number, Field(ge=-1e15, le=1e15)]


def _rating(text: Any) -> Any:
    rating = rating_of(str(text))
    require_known("rating", rating or str(text), RATINGS)
    return rating


def _treatment(name: str) -> str:
    require_known("treatment", name, OF_INDEXED)
    return name


Rating = Annotated[str, BeforeValidator(_rating, json_schema_input_type=str | int)]


class EquityIndex(Section):
    today: Number = Field(gt=0)
    average: Number = Field(gt=0)  # of the last 36 months


class Reinsurer(Section):
    rating: Rating = UNRATED
    share: Share = 1.0  # of every treaty
    collateral: Amount = 0.0
    pledged: bool = False


class StandardFormula(Section):
    rules: Literal["2016", "2027"] | None = None  # default: by valuation date
    symmetric_adjustment: Annotated[Number, rate(-0.13, 0.13)] | None = None
    equity_index: EquityIndex | None = None  # from which that adjustment follows
    # Of the last 12 months and of the 12 before, with any unit-linked business
    earned_premiums: Amount | None = None
    previous_earned_premiums: Amount | None = None
    unit_linked_premiums: Amount = 0.0
    previous_unit_linked_premiums: Amount = 0.0
    unit_linked_expenses: Amount | None = None
    indices: dict[str, Annotated[str, AfterValidator(_treatment)]] = Field(default_factory=dict)
    unit_bond_rating: Rating | Literal["exempt"] | None = None
    group_pension_funds: tuple[str, ...] = ()  # the books whose mass lapse is 70%
    reinsurers: dict[str, Reinsurer] = Field(default_factory=dict)
    # Given amounts
    disability: Amount = 0.0
    revision: Amount = 0.0
    add_on: Amount = 0.0
    mcr_floor: Amount | None = None  # default: EUR 4 million

    @field_validator("rules", mode="before")
    @classmethod
    def _as_text(cls, rules: Any) -> Any:
        return str(rules) if isinstance(rules, int) else rules

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.equity_index and self.symmetric_adjustment is not None:
            message = "It follows from `equity_index`. Remove one of the two."
            raise refusal(message, "symmetric_adjustment")
        has_premiums = self.earned_premiums is not None
        self.needed_for(has_premiums, "the growth of premiums", "previous_earned_premiums")
        self.only_for(has_premiums, "a run with `earned_premiums`", "previous_earned_premiums")
        for part, whole in (
            ("unit_linked_premiums", "earned_premiums"),
            ("previous_unit_linked_premiums", "previous_earned_premiums"),
        ):
            if getattr(self, part) > (getattr(self, whole) or 0):
                raise refusal(f"This is a part of `{whole}`, and cannot be larger.", part)
        total = sum(reinsurer.share for reinsurer in self.reinsurers.values())
        if self.reinsurers and abs(total - 1) > 1e-6:
            raise refusal(f"Their shares add up to {total:g}. Make that 1.", "reinsurers")
        return self

    def rules_on(self, day: date) -> str:
        return self.rules or ("2027" if day >= NEW_RULE_FROM else "2016")

    def check(self, markets: Markets, books: list[str]) -> None:
        for name in self.indices:
            require_known("index", name, index_names(markets), "indices", name)
        for book in self.group_pension_funds:
            require_known("book", book, books, "group_pension_funds")


def index_names(markets: Markets) -> dict[str, tuple[str, str]]:
    """Each index's currency and name, by how `indices` writes it: `equity` or `USD.equity`."""
    names = {
        f"{code}.{name}": (code, name)
        for code, economy in markets.domestic_first.items()
        for name in economy.indices
    }
    return {name: (markets.currency, name) for name in markets.domestic.indices} | names


class Tax(Section):
    rate: Annotated[Number, rate(0, 0.7)]
    deferred_liability: Signed | None = None  # net; an asset is negative
    equity: Signed | None = None  # in the tax accounts, from which that liability follows
    future_profits: Amount = 0.0

    @model_validator(mode="after")
    def _one_basis(self) -> Self:
        self.exactly_one("deferred_liability", "equity")
        return self


class BalanceSheet(Section):
    intangibles: Amount = 0.0
    receivables: Amount = 0.0
    overdue_receivables: Amount = 0.0
    other_assets: Amount = 0.0
    other_liabilities: Amount = 0.0
    share_capital: Amount = 0.0
    share_premium: Amount = 0.0
    foreseeable_dividends: Amount = 0.0
    restricted_tier_1: Amount = 0.0
    tier_2: Amount = 0.0
    tier_3: Amount = 0.0
    ancillary_tier_2: Amount = 0.0
    ancillary_tier_3: Amount = 0.0
    tax: Tax | None = None
