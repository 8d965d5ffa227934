"""A risk driver's one-year real-world distribution."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Number, Reading, refusal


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

    def check(self, base: float, kinds_floor: float | None) -> None:
        """Against the driver's base value, and the floor of its kind."""
        if self.quantile is None or self.value is None:
            return
        if (self.value - base) * (self.quantile - 0.5) <= 0:
            side = "above" if self.quantile > 0.5 else "below"
            message = f"At the quantile {self.quantile:g} it must be {side} the base, {base:g}."
            raise refusal(message, "value")
        floor = kinds_floor if self.floor is None else self.floor
        if self.distribution == "lognormal" and (floor is None or floor >= min(base, self.value)):
            raise refusal("A lognormal needs a `floor` below both the base and the value.", "floor")
