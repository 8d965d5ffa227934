"""Market data, and the scenarios to draw from it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import (
    Correlations,
    Name,
    Number,
    Reading,
    Section,
    TableFile,
    Whole,
    rate,
    refusal,
)

Compounding = Literal["annual", "semiannual", "continuous"]
INTEREST_RATES = (-0.1, 0.5)  # what an interest rate may plausibly be
InterestRate = Annotated[Number, rate(*INTEREST_RATES)]


class SmithWilson(Section):
    method: Literal["smith-wilson"]
    ufr: InterestRate  # annually compounded
    alpha: Number = Field(ge=0.01, le=2)


class CurveSource(Reading):
    flat_rate: InterestRate | None = None
    file: str | None = Field(None, min_length=1)
    compounding: Compounding | None = None
    with_va: bool | None = None
    allow_other_date: bool = False
    extrapolation: SmithWilson | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("flat_rate", "file")
        self.needed_for(self.file is None, "a flat rate (annual or continuous)", "compounding")
        self.only_for(self.file is not None, "a file", "with_va", "extrapolation", "unit")
        return self


class CurveHistory(TableFile):
    compounding: Compounding


class Quotes(TableFile):
    allow_other_date: bool = False


class Rates(Section):
    model: Literal["hull-white"] = "hull-white"
    mean_reversion: Annotated[Number, rate(0, 1)] | None = None
    volatility: Annotated[Number, rate(0, 0.1)] | None = None
    swaptions: Quotes | None = None
    # Root mean square error of the calibration, as a share of the mean quote.
    tolerance: Annotated[Number, rate(0, 1)] = 0.25

    @model_validator(mode="after")
    def _given_or_calibrated(self) -> Self:
        self.exactly_one("volatility", "swaptions")
        self.needed_for(self.swaptions is None, "a given volatility", "mean_reversion")
        return self


class Index(Section):
    volatility: Annotated[Number, rate(0, 1.5)]


class Economy(Section):
    curve: CurveSource
    rates: Rates
    curve_history: CurveHistory | None = None
    indices: dict[Name, Index] = Field(min_length=1, max_length=50)

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        if "rates" in self.indices:
            raise refusal("'rates' names the interest-rate factor. Rename it.", "indices", "rates")
        return self


class Scenarios(Section):
    count: Whole = Field(8192, ge=16, le=1 << 22)
    years: Whole = Field(ge=1, le=150)
    steps_per_year: Whole = 1
    generator: Literal["sobol-hybrid", "mt-antithetic"] = "sobol-hybrid"
    correlations: Correlations = ()
    # The chance that a correct set fails the martingale and repricing gate, or the leakage gate.
    significance: Number = Field(0.001, ge=1e-6, le=0.2)
    # Independent Sobol sets of the same size, valued to measure the BEL's standard error.
    error_sets: Whole = Field(8, ge=2, le=1000)

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.steps_per_year not in (1, 2, 4, 12):
            raise refusal(f"{self.steps_per_year} must be 1, 2, 4 or 12.", "steps_per_year")
        if self.generator == "mt-antithetic" and self.count % 2:
            raise refusal(f"{self.count} is odd, and antithetic scenarios come in pairs.", "count")
        return self
