"""A book of variable annuities: its policies and their products."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import (
    Number,
    Section,
    Share,
    SmallRate,
    TableFile,
    Whole,
    rate,
    refusal,
    require_distinct,
    require_known,
)
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.models.lives import Lives
from ownfunds.core.esg.series import Series
from ownfunds.core.liabilities.variable_annuity.book import SPOT_TERM
from ownfunds.core.risk import effects
from ownfunds.core.risk.effects import Effect


class Lapse(Section):
    base: tuple[Share, ...] = Field((0.0,), min_length=1)
    dynamic: Literal["none", "moneyness", "rate-spread"] = "none"
    floor: Share = 0.0


class Product(Section):
    guarantee: Literal["accumulation", "withdrawal", "death", "income"]
    term: Whole | None = Field(None, ge=1, le=150)
    deferral: Whole | None = Field(None, ge=0, le=150)
    withdrawal_rate: SmallRate | None = None
    income_rate: SmallRate | None = None
    roll_up: SmallRate = 0.0
    ratchet: bool = False
    death_guarantee: bool | None = None
    guarantee_charge: SmallRate = 0.0
    fund_charge: SmallRate = 0.0
    fund_charge_kept: Share = 0.0
    index: str | None = None
    bond_term: Number = Field(gt=0, le=100)
    expense: Number = Field(0.0, ge=0, le=1e12)
    expense_inflation: Annotated[Number, rate(-0.1, 0.2)] = 0.0
    lapse: Lapse = Lapse()

    @model_validator(mode="after")
    def _fits_guarantee(self) -> Self:
        withdrawal = self.guarantee == "withdrawal"
        self.needed_for(self.guarantee == "accumulation", "an accumulation guarantee", "term")
        self.needed_for(self.guarantee == "income", "an income guarantee", "term", "income_rate")
        self.only_for(self.guarantee == "income", "an income guarantee", "income_rate")
        self.needed_for(withdrawal, "a withdrawal guarantee", "withdrawal_rate")
        self.only_for(withdrawal, "a withdrawal guarantee", "withdrawal_rate", "deferral")
        self.only_for(not withdrawal, "accumulation, income and death guarantees", "term")
        if self.guarantee == "death" and self.death_guarantee is False:
            raise refusal("This contradicts `guarantee: death`. Remove it.", "death_guarantee")
        if withdrawal and self.roll_up and not self.deferral:
            raise refusal("The base rolls up only during `deferral`, which is 0.", "roll_up")
        return self

    def parameters(self) -> dict[str, float]:
        """The numbers that a risk driver can move. Terms in years would make the value jump."""
        numbers = {n: v for n, v in self if isinstance(v, float) and n != "bond_term"}
        lapses = {f"lapse.base.{year}": value for year, value in enumerate(self.lapse.base)}
        return numbers | lapses | {"lapse.floor": self.lapse.floor}

    def with_parameter(self, name: str, value: float) -> "Product":
        """Checked like any other product."""
        holder = data = self.model_dump(mode="json")
        *path, last = (int(part) if part.isdecimal() else part for part in name.split("."))
        for part in path:
            holder = holder[part]  # type: ignore[index]
        holder[last] = value  # type: ignore[index]
        return Product.model_validate(data)


class AnnuityConfig(Lives, BookConfig):
    model: Literal["variable-annuity"] = "variable-annuity"
    policies: TableFile
    products: dict[str, Product] = Field(min_length=1)
    assets: TableFile | None = None  # the insurer's own, and its hedges

    rolls_forward = True
    tolerates_idle_drivers = True

    @model_validator(mode="after")
    def _products_are_distinct(self) -> Self:
        require_distinct("products", self.products)
        return self

    def with_indices(self, markets: Markets) -> dict[str, Product]:
        """The products, each with its index filled in."""
        return {
            name: product.model_copy(update={"index": product.index or markets.default_index})
            for name, product in self.products.items()
        }

    def check(self, markets: Markets) -> None:
        for name, product in self.with_indices(markets).items():
            key = ("book", "products", name)
            require_known("index", product.index, markets.domestic.indices, *key, "index")
            if product.bond_term * markets.scenarios.steps_per_year < 1 - 1e-9:
                raise refusal("The bond must last for at least one time step.", *key, "bond_term")

    def series(self, markets: Markets) -> list[Series]:
        products = self.with_indices(markets).values()
        # A fund buys its bond at a step's start and sells it, one step shorter, at the end.
        step = 1 / markets.scenarios.steps_per_year
        terms = {product.bond_term - shorter for product in products for shorter in (0, step)}
        if any(p.lapse.dynamic == "rate-spread" or p.guarantee == "income" for p in products):
            terms.add(SPOT_TERM)
        indices = set(markets.domestic.indices) if self.assets else {str(p.index) for p in products}
        return [
            Series(markets.currency, "deflator"),
            *(Series(markets.currency, "zcb", term) for term in sorted(terms) if term > 1e-9),
            *(Series(markets.currency, "index", name=name) for name in sorted(indices)),
        ]

    def outputs(self) -> list[str]:
        totals = ["bel", "pvfp", "own_funds", "claims", "expenses", "charges_kept"]
        return [*totals, *(f"bel.{product}" for product in self.products)]

    def default_targets(self) -> tuple[str, ...]:
        return ("own_funds", "bel") if self.assets else ("bel",)

    def effects(self) -> tuple[type[Effect], ...]:
        return (
            *effects.LEVELS,
            *effects.ASSUMPTIONS,
            effects.BondFundLevel,
            effects.ProductParameter,
        )

    def parameters_by_product(self) -> dict[str, dict[str, float]]:
        return {name: product.parameters() for name, product in self.products.items()}

    def check_parameter(self, product: str, parameter: str, value: float) -> None:
        self.products[product].with_parameter(parameter, value)

    def fund_bond_terms(self) -> set[float]:
        return {product.bond_term for product in self.products.values()}
