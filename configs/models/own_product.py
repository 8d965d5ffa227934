"""A book of the user's own products, which are written as formulas."""

from collections.abc import Iterator
from keyword import iskeyword
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    model_validator,
)

from ownfunds.configs.base import Number, TableFile, Whole, refusal, within
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.own_model import Identifier
from ownfunds.configs.models.products import (
    BaseLapse,
    FundMix,
    Inflation,
    ProductKeys,
    ProductsConfig,
)
from ownfunds.core.valuation.products.quantities import (
    AnnuityPrice,
    Growth,
    MarketFields,
    Quantity,
    SpotRate,
    flattened,
)

_Finite = Annotated[Number, Field(allow_inf_nan=False)]
_NUMBER: TypeAdapter[float] = TypeAdapter(_Finite)
_NUMBERS: TypeAdapter[tuple[float, ...]] = TypeAdapter(
    Annotated[tuple[_Finite, ...], Field(min_length=1)]
)


def _term(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    return (_NUMBERS if isinstance(value, list | tuple) else _NUMBER).validate_python(value)


_Term = StrictBool | float | tuple[float, ...]
Term = Annotated[
    _Term,
    PlainValidator(_term, json_schema_input_type=bool | float | str | list),
    PlainSerializer(lambda value: value),
]


class MarketField(FundMix):
    """A fund's growth, unless it is one of these three."""

    spot_rate: Number | None = Field(None, gt=0, le=100)  # the term in years
    annuity_price: Number | None = Field(None, gt=0, le=100)  # the term of its rate
    funds: tuple[FundMix, ...] | None = Field(None, min_length=1, max_length=50)

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        given = self.indices or self.bonds, self.spot_rate, self.annuity_price, self.funds
        if sum(map(bool, given)) > 1:
            raise refusal("Give only one of: a fund's shares, spot_rate, annuity_price, funds.")
        return self

    @property
    def quantity(self) -> Quantity | tuple[Quantity, ...]:
        if self.spot_rate:
            return SpotRate(self.spot_rate)
        if self.annuity_price:
            return AnnuityPrice(SpotRate(self.annuity_price))
        return tuple(fund.growth for fund in self.funds) if self.funds else self.growth


class Product(ProductKeys):
    term: Whole | None = Field(None, ge=1, le=150)
    terms: dict[Identifier, Term] = Field(default_factory=dict)
    lapse: BaseLapse = BaseLapse()
    expense_inflation: Inflation = 0.0
    indexation: Inflation = 0.0

    def parameters(self) -> dict[str, float]:
        numbers = {name: value for name, value in self if isinstance(value, float)}
        numbers |= {f"terms.{name}": v for name, v in self.terms.items() if isinstance(v, float)}
        return numbers | self.lapse.parameters()


class FormulasConfig(ProductsConfig):
    model: Literal["formulas"]
    source: TableFile
    modules: dict[Identifier, TableFile] = Field(default_factory=dict)  # that the source imports
    market: dict[Identifier, MarketField] = Field(default_factory=dict)
    products: dict[str, Product] = Field(min_length=1)

    @model_validator(mode="after")
    def _workable_market(self) -> Self:
        for name in (name for name in self.market if iskeyword(name) or name.startswith("_")):
            raise refusal("Python cannot name a field so. Rename it.", "market", name)
        for name in [name for name, field in self.market.items() if field.annuity_price][1:]:
            raise refusal("Only one field can be an annuity's price.", "market", name)
        return self

    @property
    def market_fields(self) -> MarketFields:
        return {name: field.quantity for name, field in self.market.items()}

    @property
    def needs_scenarios(self) -> bool:
        return bool(self.market)

    def check(self, markets: Markets) -> None:
        super().check(markets)
        for name, field in self.market.items():
            with within("book", "market", name):
                field.check(markets)
            for place, fund in enumerate(field.funds or ()):
                with within("book", "market", name, "funds", place):
                    fund.check(markets)

    def markets_of_products(self, _markets: Markets) -> Iterator[MarketFields]:
        yield self.market_fields

    def outputs(self) -> None:
        return None

    def fund_bond_terms(self) -> set[float]:
        funds = (q for q in flattened(self.market_fields) if isinstance(q, Growth))
        return {fund.bond_term for fund in funds if fund.bonds}
