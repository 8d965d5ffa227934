"""Risk drivers. What each kind of driver means is declared in `core/risk/kinds.py`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from ownfunds.configs.base import (
    Currency,
    Number,
    Section,
    Share,
    Whole,
    plausible,
    refusal,
    require_known,
    within,
)
from ownfunds.configs.marginals import Marginal
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.core.assets.ratings import RATINGS
from ownfunds.core.capital.standard.aggregation import RISKS
from ownfunds.core.risk import effects
from ownfunds.core.risk.driver_kind import SELECTORS, BaseFrom
from ownfunds.core.risk.kinds import KINDS, has_effect, kind_of


def _known_kind(name: str) -> str:
    require_known("kind of driver", name, KINDS)
    return name


def _known_rating(name: str) -> str:
    require_known("rating", name, RATINGS)
    return name


def _known_sub_module(name: str) -> str:
    require_known("sub-module", name, [risk for risk in RISKS if risk != "default"])
    return name


class DriverRange(Section):
    """A driver as far as the fit knows it."""

    kind: Annotated[str, AfterValidator(_known_kind)] = "other"
    range: tuple[Number, Number] | None = None
    base: Number | None = None
    economy: Currency | None = None  # default: the domestic one
    index: str | None = None
    component: Whole | None = Field(None, ge=1)
    products: tuple[str, ...] | None = Field(None, min_length=1)
    books: tuple[str, ...] | None = Field(None, min_length=1)
    parameter: str | None = None
    beyond_liquid: Literal["extrapolate", "shift"] | None = None  # default: shift, with a warning
    ratings: tuple[Annotated[str, AfterValidator(_known_rating)], ...] | None = Field(
        None, min_length=1
    )
    sectors: tuple[str, ...] | None = Field(None, min_length=1)
    va_response: Share | None = None


class RiskDriver(DriverRange):
    real_world: Marginal | None = None
    expect: Literal["increasing", "decreasing"] | None = None  # of the proxy's first target
    hedgeable: bool | None = None  # default: as its kind says
    # The standard charge that it replaces. Default: as its kind says.
    sub_module: Annotated[str, AfterValidator(_known_sub_module)] | None = None

    @field_validator("real_world", mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, str) and data != "implied":
            raise refusal(f"'{data}' must be `implied`, or a mapping with quantile and value.")
        return {"distribution": data} if data == "implied" else data

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        kind = kind_of(self)
        for key in SELECTORS:
            self.needed_for(key in kind.effect.needs, self.kind, key)
            applies = key in (*kind.effect.needs, *kind.effect.allows)
            self.only_for(applies, f"other kinds than {self.kind}", key)
        stress = self.real_world.value if self.real_world else None
        for key, value in (*(("range", end) for end in self.range or ()), ("real_world", stress)):
            if value is not None and (reason := plausible(value, *kind.bounds)):
                raise refusal(reason, key)
        if self.range and self.range[0] >= self.range[1]:
            raise refusal("The lower end must come first and be below the upper end.", "range")
        if self.is_implied and not has_effect(self, effects.BondFundLevel):
            raise refusal("Only a bond-fund-return can be implied.", "real_world")
        if self.migrates and not has_effect(self, effects.CreditMigration):
            raise refusal("Only a credit-migration can follow a transition matrix.", "real_world")
        return self

    @property
    def migrates(self) -> bool:
        return self.real_world is not None and self.real_world.distribution == "migration"

    @property
    def is_implied(self) -> bool:
        return self.real_world is not None and self.real_world.distribution == "implied"

    @property
    def can_be_hedged(self) -> bool:
        return kind_of(self).hedgeable if self.hedgeable is None else self.hedgeable

    def without_distribution(self, base: float | None, currency: str | None) -> DriverRange:
        settled = {"base": base, "economy": None if self.economy == currency else self.economy}
        return DriverRange(**self.model_dump(include=set(DriverRange.model_fields)) | settled)

    def stated_base(self) -> float | None:
        """The base value, unless only the rest of the configuration can tell it."""
        default = kind_of(self).base
        if self.base is not None or isinstance(default, BaseFrom):
            return self.base
        return default

    def base_in(self, markets: Markets, book: BookConfig) -> float | None:
        """The base value in a run on a model. It is None for a volatility term structure."""
        match kind_of(self).base:
            case BaseFrom.INDEX_VOLATILITY:
                economy = markets.economies[self.economy or markets.currency]
                return economy.indices[str(self.index)].volatility
            case BaseFrom.PRODUCT_PARAMETER:
                products = book.parameters_by_product()
                return products[next(iter(self.products or products))].get(str(self.parameter))
        return self.stated_base()

    def check(self, markets: Markets, book: BookConfig, has_assets: bool) -> None:
        """Against the model and the assets that must apply it."""
        self._check_effect(book, has_assets)
        if self.range is None:
            raise refusal("This is missing. Add it.", "range")
        if self.base is not None and not has_effect(self, effects.ReadByModel):
            raise refusal("The model's own setting is the base. Remove this key.", "base")
        self._check_market(markets)
        for product in self.products or ():
            require_known("product", product, book.parameters_by_product(), "products")
        if has_effect(self, effects.MassLapse):
            book.check_mass_lapse(self.products or book.parameters_by_product())
        if has_effect(self, effects.ProductParameter):
            self._check_parameter(book, self.base_in(markets, book))

    def is_same_risk(self, other: "RiskDriver", currency: str) -> bool:
        """Whether both would move the same thing, for some product."""
        moved = {
            (type(kind_of(d).effect), d.economy or currency, d.index, d.component, d.parameter)
            for d in (self, other)
        }
        if len(moved) > 1 or has_effect(self, effects.ReadByModel):
            return False
        if has_effect(self, effects.CreditSpread):  # a group's own spread may add to a wider one
            groups = {
                (frozenset(d.ratings or ()), frozenset(d.sectors or ())) for d in (self, other)
            }
            return len(groups) == 1
        return _overlap(self.products, other.products) and _overlap(self.books, other.books)

    def _check_effect(self, book: BookConfig, has_assets: bool) -> None:
        on_assets = (*effects.LEVELS, *effects.CREDIT) if has_assets else ()
        applied = (*effects.IN_SCENARIOS, *book.effects(), *on_assets)
        if has_effect(self, *applied):
            return
        if has_effect(self, *effects.CREDIT):
            raise refusal("This acts on bonds and loans. Give the run its `assets`.", "kind")
        usable = ", ".join(name for name, k in KINDS.items() if isinstance(k.effect, applied))
        if has_effect(self, effects.ReadByModel):
            raise refusal(f"Give the driver's kind: {usable}.", "kind")
        raise refusal(f"The model {book.model} cannot apply this kind. Use: {usable}.", "kind")

    def _check_market(self, markets: Markets) -> None:
        code = self.economy or markets.currency
        require_known("economy", code, markets.economies, "economy")
        economy = markets.economies[code]
        if self.index is not None:
            require_known("index", self.index, economy.indices, "index")
        if has_effect(self, effects.IndexVolatility):
            volatility = economy.indices[str(self.index)].volatility
            if volatility is None and kind_of(self).base is BaseFrom.INDEX_VOLATILITY:
                message = "The index has a term structure. Use index-volatility-factor."
                raise refusal(message, "kind")
            if volatility == 0:
                raise refusal("An index without volatility cannot be rescaled to another.")
        if has_effect(self, effects.PrincipalComponent) and economy.curve_history is None:
            raise refusal(f"This needs `curve_history` in economies.{code}.", "kind")
        if has_effect(self, effects.RealCurveMove) and economy.real_rates is None:
            raise refusal(f"This needs `real_rates` in economies.{code}.", "kind")
        if has_effect(self, effects.ExchangeRateLevel) and economy.fx is None:
            raise refusal("Name a foreign currency.", "economy")

    def _check_parameter(self, book: BookConfig, base: float | None) -> None:
        products = book.parameters_by_product()
        parameter = str(self.parameter)
        for name in self.products or products:
            require_known(f"parameter of {name} named", parameter, products[name], "parameter")
            if products[name][parameter] != base:
                message = "The products' values differ. Name one under `products`."
                raise refusal(message, "parameter")
            for end in self.range or ():
                try:
                    book.check_parameter(name, parameter, end)
                except ValidationError as error:
                    raise refusal(error.errors()[0]["msg"], "range") from None


def _overlap(first: tuple[str, ...] | None, second: tuple[str, ...] | None) -> bool:
    return not first or not second or bool({*first} & {*second})


def check_drivers(
    drivers: Mapping[str, RiskDriver], markets: Markets, book: BookConfig, has_assets: bool
) -> None:
    for name, driver in drivers.items():
        with within(name):
            driver.only_for(False, "a run with `books`", "books")
            driver.check(markets, book, has_assets)
    check_distinct_risks(drivers, markets)


def check_distinct_risks(drivers: Mapping[str, RiskDriver], markets: Markets) -> None:
    earlier: dict[str, RiskDriver] = {}
    for name, driver in drivers.items():
        for twin, other in earlier.items():
            if driver.is_same_risk(other, markets.currency):
                raise refusal(f"This is the same risk as '{twin}'. Remove one of them.", name)
        earlier[name] = driver
    for code in markets.economies:
        on_real_curve = [
            name
            for name, driver in drivers.items()
            if has_effect(driver, effects.RealCurveMove)
            if (driver.economy or markets.currency) == code
        ]
        if len(on_real_curve) > 1:
            raise refusal(
                f"With the nominal curve, '{on_real_curve[0]}' already sets both real rates and "
                "inflation. Remove one of the two.",
                on_real_curve[1],
            )


def check_later_dates(drivers: Mapping[str, RiskDriver], book: BookConfig | None) -> None:
    """For a section that needs the book to be rolled forward."""
    if book is None or not book.rolls_forward:
        raise refusal(
            "This needs a `book` whose model can be rolled forward, such as a built-in one."
        )
    for name, driver in drivers.items():
        if not kind_of(driver).effect.at_later_dates and not driver.is_implied:
            raise refusal(f"The driver '{name}' cannot be applied at a later date. Remove it.")
