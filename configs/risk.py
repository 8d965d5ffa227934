"""Risk drivers, the proxy, its validation, and capital."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import Correlations, Number, Section, Share, Whole, plausible, refusal

_PLAUSIBLE = {
    "curve-shift": (-0.2, 0.2),
    "curve-component": (-10, 10),
    "index-return": (-1, 3),
    "index-volatility": (0, 1.5),
    "bond-fund-return": (-1, 3),
    "lapse-factor": (0, 20),
}


class Marginal(Section):
    """A normal that is centred on the base value and reaches `value` at `quantile`.

    `implied` alone stands for the price change of a bond under the drawn curve.
    """

    quantile: Number | None = Field(None, gt=0, lt=1)
    value: Number | None = None
    implied: bool | None = None
    term: Number | None = Field(None, gt=0, le=100)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.needed_for(not self.implied, "a distribution", "quantile", "value")
        self.only_for(not self.implied, "a driver that is not implied", "quantile", "value")
        self.only_for(bool(self.implied), "an implied return", "term")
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
        "bond-fund-return",
        "lapse-factor",
    ]
    range: tuple[Number, Number]
    index: str | None = None
    component: Whole | None = Field(None, ge=1)


class RiskDriver(DriverRange):
    real_world: Marginal | None = None

    @field_validator("real_world", mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, str) and data != "implied":
            raise refusal(f"'{data}' must be `implied`, or a mapping with quantile and value.")
        return {"implied": True} if data == "implied" else data

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        of_index, of_history = self.kind.startswith("index-"), self.kind == "curve-component"
        self.needed_for(of_index, self.kind, "index")
        self.only_for(of_index, "index drivers", "index")
        self.needed_for(of_history, self.kind, "component")
        self.only_for(of_history, "curve-component", "component")
        stress = self.real_world.value if self.real_world else None
        for key, value in (*(("range", end) for end in self.range), ("real_world", stress)):
            if value is not None and (reason := plausible(value, *_PLAUSIBLE[self.kind])):
                raise refusal(reason, key)
        if self.range[0] >= self.range[1]:
            raise refusal("The lower end must come first and be below the upper end.", "range")
        if self.real_world and self.real_world.implied and self.kind != "bond-fund-return":
            raise refusal("Only a bond-fund-return can be implied.", "real_world")
        return self

    def without_distribution(self) -> DriverRange:
        return DriverRange(**self.model_dump(include=set(DriverRange.model_fields)))


class Proxy(Section):
    outer: Whole = Field(8192, ge=32, le=1 << 22)
    inner: Whole = Field(16, ge=1, le=1 << 20)
    max_degree: Whole = Field(8, ge=1, le=20)
    max_terms: Whole = Field(1000, ge=2, le=2000)


class Tolerances(Section):
    mean: Share = 0.03  # of the largest single stress
    max: Share = 0.15  # likewise
    capital: Share = 0.05  # of the 1-in-200 loss


class Validation(Section):
    scenarios: Whole = Field(16384, ge=128, le=1 << 22)  # a point
    combined: Whole = Field(16, ge=0, le=4096)
    capital_points: Whole = Field(8, ge=1, le=256)
    tolerances: Tolerances = Tolerances()


class Capital(Section):
    measure: Literal["var", "es"] = "var"
    level: Share = 0.995
    draws: Whole = Field(131072, ge=1, le=1 << 24)
    correlations: Correlations = ()
    max_outside: Share = 0.05  # share of the draws that may leave the fitting range

    @model_validator(mode="after")
    def _has_a_tail(self) -> Self:
        if not 0.5 <= self.level < 1:
            raise refusal(f"{self.level:g} must be at least 0.5 and below 1, as 0.995.", "level")
        if self.draws < (needed := round(10 / (1 - self.level))):
            raise refusal(f"{self.draws} leaves too thin a tail. Use {needed} or more.", "draws")
        return self
