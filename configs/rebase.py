"""The targets to which a scenario file is rebased."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Currency, Day, Number, Section, Whole, rate, refusal
from ownfunds.configs.market_data import CurveSource, Quotes
from ownfunds.core.errors import suggest

Volatility = Annotated[Number, rate(0.001, 1.5)]
Positive = Annotated[Number, Field(gt=0, le=150)]


class NewCurve(Section):
    """A `shift`, or the keys of a configuration's `curve`, or both."""

    shift: Annotated[Number, rate(-0.2, 0.2)] = 0.0  # added to continuous zero rates
    source: CurveSource | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "source" in data:
            return data
        rest = {key: value for key, value in data.items() if key != "shift"}
        for key in rest.keys() - CurveSource.model_fields:
            raise refusal(
                f"Unknown key. {suggest(str(key), ['shift', *CurveSource.model_fields])}", key
            )
        return {"shift": data.get("shift", 0.0), "source": rest or None}


class SwaptionVolatility(Quotes):
    """Normal, at the money: the file's own or those of a `file` of quotes, plus `shift`."""

    file: str | None = Field(None, min_length=1)  # type: ignore[assignment]
    shift: Annotated[Number, rate(-0.02, 0.02)] = 0.0
    expiries: tuple[Positive, ...] | None = Field(None, min_length=1, max_length=50)
    tenors: tuple[Annotated[Whole, Field(ge=1, le=100)], ...] | None = Field(
        None, min_length=1, max_length=50
    )

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {} if data == "keep" else {"file": data} if isinstance(data, str) else data


class IndexVolatility(Section):
    """Of the index over cash: one number, one for each horizon, or the file's own plus `shift`."""

    shift: Annotated[Number, rate(-1, 1)] | None = None
    by_expiry: dict[Positive, Volatility] | None = Field(None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() & cls.model_fields:
            return data
        return {"by_expiry": data if isinstance(data, dict) else {1: data}}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("shift", "by_expiry")
        return self


class EconomyTargets(Section):
    curve: NewCurve | None = None
    real_curve: NewCurve | None = None
    # Under a new nominal curve. Default: `move`, which keeps real rates, with a warning.
    inflation: Literal["move", "keep"] | None = None
    old_curve: CurveSource | None = None  # default: implied from the file
    old_real_curve: CurveSource | None = None
    swaption_volatility: SwaptionVolatility | None = None
    index_volatility: dict[str, IndexVolatility] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_real_curve(self) -> Self:
        if self.inflation and self.real_curve:
            raise refusal("`real_curve` decides inflation already. Remove one.", "inflation")
        return self


class Importance(Section):
    volatility: Number | None = Field(None, ge=0, le=1e10)
    martingale: Number | None = Field(None, ge=0, le=1e10)
    parity: Number | None = Field(None, ge=0, le=1e10)  # of payers and receivers


class Tolerance(Section):
    """Shares of each target's price."""

    volatility: Annotated[Number, rate(1e-6, 1)] = 0.0025
    martingale: Annotated[Number, rate(1e-6, 1)] = 0.01
    parity: Annotated[Number, rate(1e-6, 1)] = 0.05


class Targets(Section):
    """In the file, each economy's targets stand under its currency, beside these keys."""

    economies: dict[Currency, EconomyTargets] = Field(default_factory=dict)
    importance: Importance = Importance()
    tolerance: Tolerance = Tolerance()
    min_effective: Annotated[Number, rate(0, 1)] = 0.25  # share of the base's effective scenarios
    valuation_date: Day | None = None  # chooses the rule that extrapolates a curve

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        codes = [key for key in data if re.fullmatch("[A-Z]{3}", str(key))]
        for key in data.keys() - {*codes, *cls.model_fields}:
            raise refusal(
                f"Unknown key. {suggest(str(key), ['EUR', *list(cls.model_fields)[1:]])}", key
            )
        if codes and data.get("economies"):
            raise refusal(
                f"Give the economies here or beside it, as {codes[0]} is, not both.", "economies"
            )
        economies = {code: data[code] for code in codes} or data.get("economies", {})
        return {key: data[key] for key in data if key not in codes} | {"economies": economies}
