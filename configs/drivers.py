"""Risk drivers and their real-world marginals."""

from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import Currency, Number, Reading, Section, Whole, plausible, refusal


class Kind(NamedTuple):
    low: float  # what a value may plausibly be
    high: float
    base: float | None = 0.0  # None where the configuration decides
    floor: float | None = None  # below it a value has no meaning
    by_product: bool = False


KINDS = {
    "curve-shift": Kind(-0.2, 0.2),
    "curve-component": Kind(-10, 10),
    "index-return": Kind(-1, 3, floor=-1),
    "index-volatility": Kind(0, 1.5, None, 0),
    "index-volatility-factor": Kind(0, 10, 1, 0),
    "rate-volatility": Kind(-0.02, 0.02),
    "exchange-rate": Kind(-1, 3, floor=-1),
    "bond-fund-return": Kind(-1, 3, floor=-1),
    "lapse-factor": Kind(0, 20, 1, 0, True),
    "mortality-factor": Kind(0, 20, 1, 0, True),
    "longevity-trend": Kind(-0.2, 0.2, by_product=True),
    "expense-factor": Kind(0, 20, 1, 0, True),
    "parameter": Kind(-1e15, 1e15, None, by_product=True),
    "other": Kind(-1e15, 1e15),  # of the user's own model
}


class Marginal(Reading):
    """Its median is the base value, and it reaches `value` at `quantile`; or it is observed."""

    distribution: Literal["normal", "lognormal", "student-t", "empirical", "implied"] = "normal"
    quantile: Number | None = Field(None, gt=0, lt=1)
    value: Number | None = None
    degrees_of_freedom: Number | None = Field(None, ge=1, le=1000)
    floor: Number | None = None
    file: str | None = Field(None, min_length=1)
    column: str | None = None  # default: the driver's name
    term: Number | None = Field(None, gt=0, le=100)  # of the bond whose price change is implied

    @model_validator(mode="after")
    def _complete(self) -> Self:
        name = self.distribution
        for applies, keys in (
            (name not in ("empirical", "implied"), ("quantile", "value")),
            (name == "student-t", ("degrees_of_freedom",)),
            (name == "empirical", ("file",)),
        ):
            self.needed_for(applies, f"a distribution that is {name}", *keys)
            self.only_for(applies, f"other distributions than {name}", *keys)
        self.only_for(name == "lognormal", "a lognormal distribution", "floor")
        self.only_for(name == "empirical", "an empirical distribution", "column")
        self.only_for(name == "implied", "an implied return", "term")
        if self.quantile == 0.5:
            raise refusal("The median is the base value. Choose a tail quantile.", "quantile")
        return self


class DriverRange(Section):
    """A driver as far as the fit knows it."""

    kind: Literal[
        "curve-shift",
        "curve-component",
        "index-return",
        "index-volatility",
        "index-volatility-factor",
        "rate-volatility",
        "exchange-rate",
        "bond-fund-return",
        "lapse-factor",
        "mortality-factor",
        "longevity-trend",
        "expense-factor",
        "parameter",
        "other",
    ] = "other"
    range: tuple[Number, Number] | None = None
    base: Number | None = None
    economy: Currency | None = None  # default: the domestic one
    index: str | None = None
    component: Whole | None = Field(None, ge=1)
    products: tuple[str, ...] | None = Field(None, min_length=1)
    parameter: str | None = None


class RiskDriver(DriverRange):
    real_world: Marginal | None = None
    expect: Literal["increasing", "decreasing"] | None = None  # of the proxy's first target
    hedgeable: bool | None = None  # default: market risks are

    @field_validator("real_world", mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, str) and data != "implied":
            raise refusal(f"'{data}' must be `implied`, or a mapping with quantile and value.")
        return {"distribution": data} if data == "implied" else data

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        kind = KINDS[self.kind]
        for applies, key in (
            (self.kind.startswith("index-"), "index"),
            (self.kind == "curve-component", "component"),
            (self.kind == "parameter", "parameter"),
        ):
            self.needed_for(applies, self.kind, key)
            self.only_for(applies, f"other kinds than {self.kind}", key)
        self.only_for(kind.by_product, f"other kinds than {self.kind}", "products")
        market = self.kind.startswith(("curve-", "index-", "rate-", "exchange-"))
        self.only_for(market, f"other kinds than {self.kind}", "economy")
        self.needed_for(self.kind == "exchange-rate", self.kind, "economy")
        stress = self.real_world.value if self.real_world else None
        for key, value in (*(("range", end) for end in self.range or ()), ("real_world", stress)):
            if value is not None and (reason := plausible(value, kind.low, kind.high)):
                raise refusal(reason, key)
        if self.range and self.range[0] >= self.range[1]:
            raise refusal("The lower end must come first and be below the upper end.", "range")
        if self.is_implied and self.kind != "bond-fund-return":
            raise refusal("Only a bond-fund-return can be implied.", "real_world")
        return self

    @property
    def is_implied(self) -> bool:
        return self.real_world is not None and self.real_world.distribution == "implied"

    @property
    def can_be_hedged(self) -> bool:
        market = not KINDS[self.kind].by_product and self.kind != "other"
        return market if self.hedgeable is None else self.hedgeable

    def without_distribution(self, base: float | None, currency: str | None) -> DriverRange:
        settled = {"base": base, "economy": None if self.economy == currency else self.economy}
        return DriverRange(**self.model_dump(include=set(DriverRange.model_fields)) | settled)
