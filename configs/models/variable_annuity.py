"""A book of variable annuities: its policies, their products, and the funds that they hold."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import (
    Name,
    Number,
    Share,
    SmallRate,
    Whole,
    refusal,
    require_distinct,
    require_known,
    within,
)
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.products import (
    BaseLapse,
    FundMix,
    InflationRate,
    ProductKeys,
    ProductsConfig,
    require_bond_lasts,
)
from ownfunds.core.liabilities.variable_annuity.market import market_of
from ownfunds.core.valuation.products.quantities import MarketFields

Years = Annotated[Whole, Field(ge=1, le=150)]
ByPolicy = Literal[
    "term",
    "deferral",
    "renews_every",
    "withdrawal_rate",
    "income_rate",
    "roll_up",
    "guarantee_charge",
    "fund_charge",
    "expense",
]


class Lapse(BaseLapse):
    dynamic: Literal["none", "moneyness", "rate-spread"] = "none"
    floor: Share = 0.0


class Fund(FundMix):
    fee: SmallRate = 0.0  # continuous, for its manager


class Product(ProductKeys):
    guarantee: Literal["accumulation", "withdrawal", "death", "income"]
    term: Years | None = None
    deferral: Whole | None = Field(None, ge=0, le=150)
    withdrawal_rate: SmallRate | None = None
    limited_total: bool | None = None  # withdrawals end with the policy's `withdrawal_balance`
    income_rate: SmallRate | None = None
    guarantee_years: tuple[Years, ...] | None = Field(None, min_length=1)
    renews_every: Years | None = None
    roll_up: SmallRate = 0.0
    ratchet: bool = False
    death_guarantee: bool | None = None
    guarantee_charge: SmallRate = 0.0
    fund_charge: SmallRate = 0.0
    fund_charge_kept: Share = 0.0
    index: str | None = None
    bond_term: Number | None = Field(None, gt=0, le=100)
    expense: Number = Field(0.0, ge=0, le=1e12)
    expense_inflation: InflationRate = 0.0
    lapse: Lapse = Lapse()

    @model_validator(mode="after")
    def _fits_guarantee(self) -> Self:
        withdrawal = self.guarantee == "withdrawal"
        accumulation = self.guarantee == "accumulation"
        self.needed_for(accumulation and not self.renews_every, "an accumulation guarantee", "term")
        self.only_for(accumulation, "an accumulation guarantee", "guarantee_years", "renews_every")
        self.only_for(not self.renews_every, "a guarantee that does not renew", "guarantee_years")
        self.needed_for(self.guarantee == "income", "an income guarantee", "term", "income_rate")
        self.only_for(self.guarantee == "income", "an income guarantee", "income_rate")
        self.needed_for(withdrawal, "a withdrawal guarantee", "withdrawal_rate")
        of_withdrawals = "withdrawal_rate", "deferral", "limited_total"
        self.only_for(withdrawal, "a withdrawal guarantee", *of_withdrawals)
        if self.guarantee == "death" and self.death_guarantee is False:
            raise refusal("This contradicts `guarantee: death`. Remove it.", "death_guarantee")
        if withdrawal and self.roll_up and not self.deferral:
            raise refusal("The base rolls up only during `deferral`, which is 0.", "roll_up")
        if self.term and (self.deferral or 0) >= self.term:
            raise refusal("Withdrawals must start before the `term`. Lower this.", "deferral")
        if self.term and max(self.guarantee_years or [0]) > self.term:
            raise refusal("These must not lie after the `term`.", "guarantee_years")
        return self

    def uses(self, key: str) -> bool:
        """Whether a policy's own value of that key would count."""
        if key == "deferral":
            return self.guarantee == "withdrawal"
        return key == "term" or getattr(self, key) is not None

    def parameters(self) -> dict[str, float]:
        numbers = {n: v for n, v in self if isinstance(v, float) and n != "bond_term"}
        return numbers | self.lapse.parameters() | {"lapse.floor": self.lapse.floor}


class AnnuityConfig(ProductsConfig):
    model: Literal["variable-annuity"] = "variable-annuity"
    products: dict[str, Product] = Field(min_length=1)
    funds: dict[Name, Fund] | None = Field(None, min_length=1, max_length=50)
    by_policy: tuple[ByPolicy, ...] | None = None  # keys that the policies' cells replace

    tolerates_idle_drivers = True

    @model_validator(mode="after")
    def _funds_are_given_once(self) -> Self:
        require_distinct("funds", self.funds or ())
        for name, product in self.products.items():
            with within("products", name):
                product.needed_for(not self.funds, "a book without `funds`", "bond_term")
                product.only_for(not self.funds, "a book without `funds`", "bond_term", "index")
        return self

    def with_indices(self, markets: Markets) -> dict[str, Product]:
        """The products, each with its index filled in where it needs one."""
        index = None if self.funds else markets.default_index
        return {
            name: product.model_copy(update={"index": product.index or index})
            for name, product in self.products.items()
        }

    def check(self, markets: Markets) -> None:
        for name, fund in (self.funds or {}).items():
            with within("book", "funds", name):
                fund.check(markets)
        for name, product in ({} if self.funds else self.with_indices(markets)).items():
            with within("book", "products", name):
                require_known("index", product.index, markets.domestic.indices, "index")
                require_bond_lasts(product.bond_term, markets)

    def markets_of_products(self, markets: Markets) -> Iterator[MarketFields]:
        funds = [fund.growth for fund in (self.funds or {}).values()]
        for p in self.with_indices(markets).values():
            yield market_of(p.guarantee, p.lapse.dynamic, p.index or "", p.bond_term or 0.0, funds)

    def outputs(self) -> list[str]:
        totals = ["bel", "pvfp", "own_funds", "claims", "expenses", "charges_kept"]
        return [*totals, *(f"bel.{product}" for product in self.products)]

    def parameters_by_product(self) -> dict[str, dict[str, float]]:
        return {
            product: {k: value for k, value in numbers.items() if k not in (self.by_policy or ())}
            for product, numbers in super().parameters_by_product().items()
        }

    def fund_bond_terms(self) -> set[float]:
        holders = self.funds or self.products
        return {holder.bond_term for holder in holders.values() if holder.bond_term}
