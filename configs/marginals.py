"""A risk driver's one-year real-world distribution."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Number, Reading, Share, rate, refusal, require_known
from ownfunds.core.assets.ratings import GRADES


class Marginal(Reading):
    """Its median is the base value, and it reaches `value` at `quantile`; or it is observed."""

    distribution: Literal[
        "normal", "lognormal", "student-t", "empirical", "implied", "migration"
    ] = "normal"
    quantile: Number | None = Field(None, gt=0, lt=1)
    value: Number | None = None
    degrees_of_freedom: Number | None = Field(None, ge=1, le=1000)
    floor: Number | None = None
    file: str | None = Field(None, min_length=1)
    column: str | None = None  # default: the driver's name
    term: Number | None = Field(None, gt=0, le=100)  # of the bond whose price change is implied
    # Migration and default, from the transition matrix in `file`:
    correlation: Share | None = None  # between any two issuers' creditworthiness
    recovery: Share | None = None  # of the market value
    spreads: dict[str, Annotated[Number, rate(-0.03, 1)]] | None = None  # typical, by rating
    unrated_as: str | None = None  # default: BB

    @model_validator(mode="after")
    def _complete(self) -> Self:
        name = self.distribution
        for applies, keys in (
            (name not in ("empirical", "implied", "migration"), ("quantile", "value")),
            (name == "student-t", ("degrees_of_freedom",)),
            (name in ("empirical", "migration"), ("file",)),
            (name == "migration", ("correlation", "recovery", "spreads")),
        ):
            self.needed_for(applies, f"a distribution that is {name}", *keys)
            self.only_for(applies, f"other distributions than {name}", *keys)
        self.only_for(name == "lognormal", "a lognormal distribution", "floor")
        self.only_for(name == "empirical", "an empirical distribution", "column")
        self.only_for(name == "implied", "an implied return", "term")
        self.only_for(name == "migration", "migration", "unrated_as")
        if self.unrated_as is not None:
            require_known("rating", self.unrated_as, GRADES, "unrated_as")
        if self.spreads is not None:
            if self.spreads.keys() != set(GRADES):
                raise refusal(f"Give one for each of {', '.join(GRADES)}.", "spreads")
            if (spreads := [self.spreads[grade] for grade in GRADES]) != sorted(spreads):
                raise refusal("A lower rating must not have a lower spread.", "spreads")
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
