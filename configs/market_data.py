"""Market data: curves and files of quotes."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import (
    Name,
    Number,
    Reading,
    Section,
    Share,
    TableFile,
    rate,
    refusal,
)
from ownfunds.core.errors import InputError

Compounding = Literal["annual", "semiannual", "quarterly", "continuous"]
INTEREST_RATES = (-0.1, 0.5)  # what an interest rate may plausibly be
InterestRate = Annotated[Number, rate(*INTEREST_RATES)]


BUILDING = ("instrument", "credit_adjustment", "extrapolation")  # keys for a table of quotes
NEW_RULE_FROM = date(2027, 1, 30)
Adjustment = Annotated[Number, rate(-0.02, 0.05)]


class Extrapolation(Section):
    """It may hold both methods' settings, so that one file serves before and after the change."""

    method: Literal["smith-wilson", "smoothing-point"] | None = None  # default: by valuation date
    ufr: InterestRate  # annually compounded
    # Smith-Wilson:
    alpha: Number | None = Field(None, ge=0.01, le=2)
    last_liquid_point: Number | None = Field(None, gt=0)
    convergence_period: Number | None = Field(None, ge=1, le=200)
    volatility_adjustment: Adjustment | None = None
    # From a first smoothing point, which is the first term with a weight:
    weights: dict[Annotated[float, Field(ge=1)], Share] | None = None
    speed: Annotated[Number, rate(0.01, 1)] = 0.11

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if self.weights is not None and abs(sum(self.weights.values()) - 1) > 1e-9:
            raise refusal(f"They add up to {sum(self.weights.values()):g}, not 1.", "weights")
        return self

    def on(self, day: date | None) -> "Extrapolation":
        """With the method that applies."""
        if self.method is None and day is None:
            raise InputError(
                "The rule depends on the valuation date. Give it, or `extrapolation.method`."
            )
        method = self.method or (
            "smith-wilson" if day and day < NEW_RULE_FROM else "smoothing-point"
        )
        if method == "smoothing-point" and (self.weights is None or self.volatility_adjustment):
            raise InputError(
                f"The smoothing-point rule, which applies from {NEW_RULE_FROM}, needs "
                "`extrapolation.weights` and takes no `volatility_adjustment`. "
                "For the old rule, set `method: smith-wilson`."
            )
        return self.model_copy(update={"method": method})


class CurveSource(Reading):
    flat_rate: InterestRate | None = None
    file: str | None = Field(None, min_length=1)
    compounding: Compounding | Literal["simple"] | None = None
    with_va: bool | None = None
    allow_other_date: bool = False
    instrument: Literal["zero", "par-swap"] | None = None
    credit_adjustment: Adjustment | None = None  # taken off each quote
    extrapolation: Extrapolation | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("flat_rate", "file")
        self.needed_for(self.file is None, "a flat rate (annual or continuous)", "compounding")
        self.only_for(self.file is not None, "a file", "with_va", "unit", *BUILDING)
        if self.instrument == "par-swap" and self.compounding in ("continuous", "simple"):
            raise refusal("For swaps this is how often the fixed leg pays.", "compounding")
        if self.file is None and self.compounding == "simple":
            raise refusal("A flat rate cannot be simple. Use annual.", "compounding")
        return self

    @property
    def is_adjusted(self) -> bool:
        """For volatility."""
        return bool(
            self.with_va or (self.extrapolation and self.extrapolation.volatility_adjustment)
        )


class CurveHistory(TableFile):
    compounding: Compounding
    instrument: Literal["zero", "par-swap"] = "zero"
    more: dict[Name, TableFile] = Field(default_factory=dict)  # files of other terms or dates

    @model_validator(mode="after")
    def _has_coupons(self) -> Self:
        if self.instrument == "par-swap" and self.compounding == "continuous":
            raise refusal("For par rates this is how often a coupon is paid.", "compounding")
        return self


class Quotes(TableFile):
    allow_other_date: bool = False
