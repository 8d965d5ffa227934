"""An economy's models."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Correlation, Name, Number, Section, plausible, rate, refusal
from ownfunds.configs.market import CurveHistory, CurveSource, Quotes
from ownfunds.core.errors import suggest
from ownfunds.core.esg.parameters import PARAMETERS, ModelName, factor_names

_SHIFT = 0.1


class _Factors(Section):
    """The parameters of one or two Gaussian factors."""

    mean_reversion: Number | None = None
    volatility: Number | None = None
    mean_reversion2: Number | None = None
    volatility2: Number | None = None
    correlation: Correlation | None = None

    def given(self, model: str) -> dict[str, float]:
        return {name: v for name in PARAMETERS[model] if (v := getattr(self, name)) is not None}

    def check(self, model: str, values: dict[str, float], *key: str) -> None:
        for name, value in values.items():
            if name not in PARAMETERS[model]:
                advice = suggest(name, PARAMETERS[model])
                raise refusal(f"{model} has no such parameter. {advice}", *key, name)
            low, high, *_ = PARAMETERS[model][name]
            if reason := plausible(value, min(low, 0), high):
                raise refusal(reason, *key, name)


NO_VOLATILITY = {"mean_reversion": 0.0, "volatility": 0.0}


class Rates(_Factors):
    model: ModelName = "hull-white"
    shift: Annotated[Number, rate(0, 0.9)] | None = None
    short_excess: Number | None = None
    hump: Number | None = None
    decay: Number | None = None
    decorrelation: Number | None = None
    swaptions: Quotes | None = None
    start: dict[str, Number] | None = None
    bounds: dict[str, tuple[Number, Number]] | None = None
    # Root mean square error of the calibration, as a share of the mean quote.
    tolerance: Annotated[Number, rate(0, 1)] = 0.25

    @model_validator(mode="after")
    def _given_or_calibrated(self) -> Self:
        own, bounds = PARAMETERS[self.model], self.bounds or {}
        self.exactly_one("volatility", "swaptions")
        others = sorted({name for model in PARAMETERS.values() for name in model} - own.keys())
        self.only_for(False, f"other models than {self.model}", *others)
        self.only_for(self.model == "lmm", "the model lmm", "shift")
        self.only_for(self.swaptions is not None, "a calibration", "start", "bounds")
        self.needed_for(self.swaptions is None and self.model != "lmm", "a given volatility", *own)
        self.check(self.model, self.given(self.model))
        self.check(self.model, self.start or {}, "start")
        for end in (0, 1):
            self.check(self.model, {name: ends[end] for name, ends in bounds.items()}, "bounds")
        for name, (low, high) in bounds.items():
            if low >= high:
                raise refusal("The lower bound must come first and be lower.", "bounds", name)
        for name in self.given(self.model).keys() & {*bounds, *(self.start or ())}:
            raise refusal("This is given, and so is not searched. Remove one or the other.", name)
        return self

    @property
    def held(self) -> dict[str, float]:
        shift = {"shift": _SHIFT if self.shift is None else self.shift}
        return self.given(self.model) | (shift if self.model == "lmm" else {})


class RealRates(_Factors):
    curve: CurveSource

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.needed_for(bool(self.given("g2++")), "real rates", *PARAMETERS[self.model])
        self.check(self.model, self.given(self.model))
        return self

    @property
    def model(self) -> ModelName:
        return "g2++" if self.given("g2++").keys() - PARAMETERS["hull-white"] else "hull-white"


class Volatility(Section):
    volatility: Annotated[Number, rate(0, 1.5)] | None = None
    options: Quotes | None = None

    @model_validator(mode="after")
    def _given_or_calibrated(self) -> Self:
        self.exactly_one("volatility", "options")
        return self


class Index(Volatility):
    dividend_yield: Annotated[Number, rate(0, 0.2)] = 0.0


class ExchangeRate(Volatility):
    spot: Number = Field(gt=0)  # domestic units for one of this currency


class Economy(Section):
    curve: CurveSource
    rates: Rates | None = None  # None where the scenarios come from a file
    curve_history: CurveHistory | None = None
    real_rates: RealRates | None = None
    indices: dict[Name, Index] = Field(default_factory=dict, max_length=200)
    fx: ExchangeRate | None = None

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        for name in self.indices:
            if self.factors("").count(f".{name}") > 1:
                raise refusal(f"'{name}' names another factor. Rename it.", "indices", name)
        return self

    @property
    def rate_model(self) -> Rates:
        """Beside a scenario file, only the deterministic scenario needs one."""
        return self.rates or Rates(**NO_VOLATILITY)

    @property
    def lognormals(self) -> dict[str, Index | ExchangeRate]:
        return {**self.indices, **({"fx": self.fx} if self.fx else {})}

    def key_of(self, lognormal: str) -> str:
        return f"indices.{lognormal}" if lognormal in self.indices else "fx"

    def rate_factors(self, currency: str) -> list[list[str]]:
        models = {"rates": self.rate_model, "real": self.real_rates}
        return [
            factor_names(currency, {name: 1 if given.model == "hull-white" else 2})
            for name, given in models.items()
            if given
        ]

    def factors(self, currency: str) -> list[str]:
        others = [f"{currency}.{name}" for name in (*self.indices, *["fx"] * bool(self.fx))]
        return [*(name for names in self.rate_factors(currency) for name in names), *others]
