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
from ownfunds.core.curves import volatility_adjustment as adjustments
from ownfunds.core.errors import InputError

Compounding = Literal["annual", "semiannual", "quarterly", "continuous"]
INTEREST_RATES = (-0.1, 0.5)  # what an interest rate may plausibly be
InterestRate = Annotated[Number, rate(*INTEREST_RATES)]


BUILDING = ("instrument", "credit_adjustment", "extrapolation")  # keys for a table of quotes
NEW_RULE_FROM = date(2027, 1, 30)
USUAL_SPEED = 0.11  # of the extrapolation from that date
Adjustment = Annotated[Number, rate(-0.02, 0.05)]
_BEHIND_ADJUSTMENT = (
    "risk_corrected_spread",
    "sensitivity_ratio",
    "country_spread",
    "country_debt_share",
)


class Extrapolation(Section):
    """It may hold both methods' settings, so that one file serves before and after the change."""

    method: Literal["smith-wilson", "smoothing-point"] | None = None  # default: by valuation date
    ufr: InterestRate  # annually compounded
    # Smith-Wilson:
    alpha: Number | None = Field(None, ge=0.01, le=2)
    last_liquid_point: Number | None = Field(None, gt=0)
    convergence_period: Number | None = Field(None, ge=1, le=200)
    # From a first smoothing point, which is the first term with a weight:
    weights: dict[Annotated[float, Field(ge=1)], Share] | None = None
    speed: Annotated[Number, rate(0.01, 1)] = USUAL_SPEED
    # The volatility adjustment, or what it follows from:
    volatility_adjustment: Adjustment | None = None
    risk_corrected_spread: Adjustment | None = None
    sensitivity_ratio: Share | None = None
    country_spread: Annotated[Number, rate(-0.02, 0.2)] | None = None
    country_debt_share: Share | None = None

    @model_validator(mode="after")
    def _one_adjustment(self) -> Self:
        has_spread = self.risk_corrected_spread is not None
        if has_spread and self.volatility_adjustment is not None:
            message = "It follows from `risk_corrected_spread`. Remove one of the two."
            raise refusal(message, "volatility_adjustment")
        self.only_for(
            has_spread, "a `risk_corrected_spread`", "sensitivity_ratio", "country_spread"
        )
        self.only_for(self.country_spread is not None, "a `country_spread`", "country_debt_share")
        return self

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if self.weights is not None and abs(sum(self.weights.values()) - 1) > 1e-9:
            raise refusal(f"They add up to {sum(self.weights.values()):g}, not 1.", "weights")
        return self

    def on(self, day: date | None) -> "Extrapolation":
        """With the method and the volatility adjustment that apply."""
        if self.method is None and day is None:
            raise InputError(
                "The rule depends on the valuation date. Give it, or `extrapolation.method`."
            )
        method = self.method or (
            "smith-wilson" if day and day < NEW_RULE_FROM else "smoothing-point"
        )
        if method == "smoothing-point" and self.weights is None:
            raise InputError(
                f"The smoothing-point rule, which applies from {NEW_RULE_FROM}, needs "
                "`extrapolation.weights`. For the old rule, set `method: smith-wilson`."
            )
        settled = {"method": method, "volatility_adjustment": self._adjustment(method)}
        return self.model_copy(update=settled | dict.fromkeys(_BEHIND_ADJUSTMENT))

    def notional_adjustment(self, day: date | None) -> float | None:
        """That under which the sensitivity ratio is measured, if the adjustment rests on one."""
        if self.risk_corrected_spread is None or self.on(day).method == "smith-wilson":
            return None
        return adjustments.notional(self.risk_corrected_spread)

    def _adjustment(self, method: str) -> float | None:
        spread, country = self.risk_corrected_spread, self.country_spread or 0.0
        if spread is None:
            return self.volatility_adjustment
        if method == "smith-wilson":
            return adjustments.until_2027(spread, country)
        if self.sensitivity_ratio is None:
            raise InputError(
                f"From {NEW_RULE_FROM}, the adjustment needs `extrapolation.sensitivity_ratio`. "
                "Give your estimate, and the run will say what it measures."
            )
        if country and self.country_debt_share is None:
            raise InputError(
                f"From {NEW_RULE_FROM}, a `country_spread` needs a `country_debt_share`."
                " Add it, or remove the spread."
            )
        share = self.country_debt_share or 0.0
        return adjustments.from_2027(spread, self.sensitivity_ratio, country, share)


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
        rule = self.extrapolation
        return bool(
            self.with_va or (rule and (rule.volatility_adjustment or rule.risk_corrected_spread))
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
