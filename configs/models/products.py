"""What the books have in common whose products are written as formulas."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import (
    Number,
    Section,
    Share,
    TableFile,
    rate,
    refusal,
    require_distinct,
    require_known,
    within,
)
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.models.lives import Lives
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.effects import Effect
from ownfunds.core.valuation.products.quantities import Growth, MarketFields, flattened

InflationRate = Annotated[Number, rate(-0.1, 0.2)]
_RATE: TypeAdapter[float] = TypeAdapter(InflationRate)


def _inflation(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha() and value != "inflation":
        raise refusal(f"'{value}' must be an annual rate, or the word `inflation`.")
    return value if value == "inflation" else _RATE.validate_python(value)


_EITHER = float | Literal["inflation"]
Inflation = Annotated[_EITHER, PlainValidator(_inflation, json_schema_input_type=_EITHER | str)]
# A list by policy year, whose last entry repeats, or one number for all years.
AS_LIST = BeforeValidator(
    lambda value: value if isinstance(value, list | tuple) else [value],
    json_schema_input_type=list[float | str] | float | str,
)


class BaseLapse(Section):
    base: tuple[Share, ...] = Field((0.0,), min_length=1)

    def parameters(self) -> dict[str, float]:
        return {f"lapse.base.{year}": value for year, value in enumerate(self.base)}


class FundMix(Section):
    """What a unit-linked fund holds. The rest is cash."""

    indices: dict[str, Share] = Field(default_factory=dict)
    bonds: Share = 0.0
    bond_term: Number | None = Field(None, gt=0, le=100)

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        self.needed_for(self.bonds > 0, "a fund with bonds", "bond_term")
        self.only_for(self.bonds > 0, "a fund with a share of `bonds`", "bond_term")
        if (total := self.bonds + sum(self.indices.values())) > 1 + 1e-9:
            raise refusal(f"The shares add up to {total:g}. Lower them to at most 1.")
        return self

    @property
    def growth(self) -> Growth:
        indices = {name: share for name, share in self.indices.items() if share}
        return Growth(indices, self.bonds, self.bond_term or 0.0)

    def check(self, markets: Markets) -> None:
        for name in self.indices:
            require_known("index", name, markets.domestic.indices, "indices", name)
        require_bond_lasts(self.bond_term, markets)


def require_bond_lasts(term: float | None, markets: Markets) -> None:
    if term is not None and term * markets.scenarios.steps_per_year < 1 - 1e-9:
        raise refusal("The bond must last for at least one time step.", "bond_term")


class ProductKeys(Section):
    """The keys of one product."""

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """The numbers that a risk driver can move. Terms in years would make the value jump."""

    def with_parameter(self, name: str, value: float) -> Self:
        """Checked like any other product."""
        holder = data = self.model_dump(mode="json")
        *path, last = (int(part) if part.isdecimal() else part for part in name.split("."))
        for part in path:
            holder = holder[part]  # type: ignore[index]
        holder[last] = value  # type: ignore[index]
        return self.model_validate(data)


class ProductsConfig(Lives, BookConfig):
    """A subclass narrows `products` to its own keys."""

    policies: TableFile
    products: Mapping[str, ProductKeys]
    assets: AssetsFile | None = None  # the insurer's own, and its hedges

    rolls_forward = True

    @model_validator(mode="after")
    def _products_are_distinct(self) -> Self:
        require_distinct("products", self.products)
        return self

    @property
    def assets_file(self) -> AssetsFile | None:
        return self.assets

    @abstractmethod
    def markets_of_products(self, markets: Markets) -> Iterator[MarketFields]:
        """What each product reads of the market."""

    def check(self, markets: Markets) -> None:
        for name, product in self.products.items():
            for key, value in product:
                if value == "inflation" and markets.domestic.real_rates is None:
                    with within("book", "products", name):
                        needed = f"economies.{markets.currency}.real_rates"
                        raise refusal(f"This needs a real curve, under {needed}.", key)

    def series(self, markets: Markets) -> list[Series]:
        code, dt = markets.currency, 1 / markets.scenarios.steps_per_year
        quantities = [q for market in self.markets_of_products(markets) for q in flattened(market)]
        series = {s for q in quantities if not isinstance(q, float) for s in q.series(code, dt)}
        bonds = sorted(key for key in series if key.kind == "zcb")
        return [Series(code, "deflator"), *bonds, *sorted(series - {*bonds})]

    def effects(self) -> tuple[type[Effect], ...]:
        return *effects.LEVELS, *effects.LIFE_RISKS, effects.BondFundLevel, effects.ProductParameter

    def parameters_by_product(self) -> dict[str, dict[str, float]]:
        return {name: product.parameters() for name, product in self.products.items()}

    def check_parameter(self, product: str, parameter: str, value: float) -> None:
        self.products[product].with_parameter(parameter, value)
