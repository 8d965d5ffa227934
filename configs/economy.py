"""An economy's models."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Correlation, Name, Number, Section, plausible, rate, refusal
from ownfunds.configs.market_data import CurveHistory, CurveSource, Quotes
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.parameters import PARAMETERS, ModelName, factor_names

_SHIFT = 0.1


class _Factors(Section):
    """The parameters of one or two Gaussian factors."""

    mean_reversion: Number | None = None
    volatility: Number | None = None
    mean_reversion2: Number | None = None
    volatility2: Number | None = None
    correlation: Correlation | None = None

    def stated(self, model: str) -> dict[str, float]:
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
        parameters = PARAMETERS[self.model]
        bounds = self.bounds or {}
        self.exactly_one("volatility", "swaptions")
        others = sorted(
            {name for model in PARAMETERS.values() for name in model} - parameters.keys()
        )
        self.only_for(False, f"other models than {self.model}", *others)
        self.only_for(self.model == "lmm", "the model lmm", "shift")
        self.only_for(self.swaptions is not None, "a calibration", "start", "bounds")
        self.needed_for(
            self.swaptions is None and self.model != "lmm", "a given volatility", *parameters
        )
        self.check(self.model, self.stated(self.model))
        self.check(self.model, self.start or {}, "start")
        for end in (0, 1):
            self.check(self.model, {name: ends[end] for name, ends in bounds.items()}, "bounds")
        for name, (low, high) in bounds.items():
            if low >= high:
                raise refusal("The lower bound must come first and be lower.", "bounds", name)
        for name in self.stated(self.model).keys() & {*bounds, *(self.start or ())}:
            raise refusal("This is given, and so is not searched. Remove one or the other.", name)
        return self

    @property
    def fixed_parameters(self) -> dict[str, float]:
        """Those that no calibration searches for."""
        shift = {"shift": _SHIFT if self.shift is None else self.shift}
        return self.stated(self.model) | (shift if self.model == "lmm" else {})


class RealRates(_Factors):
    curve: CurveSource

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.needed_for(bool(self.stated("g2++")), "real rates", *PARAMETERS[self.model])
        self.check(self.model, self.stated(self.model))
        return self

    @property
    def model(self) -> ModelName:
        return "g2++" if self.stated("g2++").keys() - PARAMETERS["hull-white"] else "hull-white"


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
    def spot(self) -> float:
        """Today's domestic price of 1 in this currency."""
        return self.fx.spot if self.fx else 1.0

    def check_exchange_rate(self, code: str, domestic: str) -> None:
        if code != domestic and self.fx is None:
            raise refusal(f"This key is missing. Give the price of 1 {code} in {domestic}.", "fx")
        if code == domestic and self.fx is not None:
            raise refusal("Only other currencies have this.", "fx")

    def check_models(self, generated: bool, needed: bool) -> None:
        """Models are allowed just where the scenarios are `generated`, and not read from a file."""
        present: dict[tuple[str, ...], bool] = {("rates",): self.rates is not None}
        if self.real_rates:
            present["real_rates", "volatility"] = self.real_rates.volatility is not None
        for key, is_present in present.items():
            if generated and needed and not is_present:
                raise refusal("This is missing. Add it.", *key)
            if is_present and not generated:
                raise refusal("The scenarios come from `scenarios.file`. Remove this key.", *key)
        for name, lognormal in self.lognormals.items():
            if lognormal.options and not generated:
                key = (*self.key_of(name).split("."), "options")
                raise refusal("State the file's `volatility` instead.", *key)

    def check_extrapolation(self, valuation_date: date) -> None:
        curves: dict[tuple[str, ...], CurveSource] = {("curve",): self.curve}
        if self.real_rates:
            curves["real_rates", "curve"] = self.real_rates.curve
        for key, curve in curves.items():
            try:
                if curve.extrapolation:
                    curve.extrapolation.on(valuation_date)
            except InputError as error:
                raise refusal(str(error), *key, "extrapolation") from None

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
            factor_names(currency, {name: 1 if rates.model == "hull-white" else 2})
            for name, rates in models.items()
            if rates
        ]

    def factors(self, currency: str) -> list[str]:
        others = [f"{currency}.{name}" for name in self.indices]
        if self.fx:
            others.append(f"{currency}.fx")
        return [*(name for names in self.rate_factors(currency) for name in names), *others]
