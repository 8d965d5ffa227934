"""The projection of the solvency balance sheet, and CTE capital."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import (
    Name,
    Number,
    Section,
    Share,
    TableFile,
    Whole,
    plausible,
    rate,
    refusal,
    require_known,
    within,
)
from ownfunds.configs.capital import Capital
from ownfunds.configs.drivers import RiskDriver
from ownfunds.configs.markets import Markets
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect, kind_of

_RENAMED_STATES = {"hidden gains": "unrealised gains"}


class Cut(Section):
    index: str = "equity"
    below: Annotated[Number, rate(0, 3)]  # of today's level
    volume: Share  # of the plan


class NewBusiness(TableFile):
    cut: Cut | None = None


class Cte(Section):
    levels: tuple[Annotated[Number, rate(0.5, 0.99)], ...] = Field((0.9, 0.95), min_length=1)
    drivers: tuple[str, ...] = ()  # risk drivers that are parameters too
    risk_premium_range: Annotated[Number, rate(0.001, 0.1)] = 0.02  # on each side of each
    outer: Whole = Field(4096, ge=64, le=1 << 20)
    inner: Whole = Field(256, ge=8, le=1 << 13)
    validation_points: Whole = Field(6, ge=1, le=256)
    validation_scenarios: Whole = Field(32768, ge=1024, le=1 << 20)
    tolerance: Share = 0.02

    @model_validator(mode="after")
    def _enough_in_the_tail(self) -> Self:
        if self.inner % 2 or self.inner * (1 - max(self.levels)) < 2:
            raise refusal("This must be even, and put 2 or more paths in the tail.", "inner")
        return self


class Orsa(Section):
    years: Whole = Field(5, ge=0, le=20)
    paths: Whole = Field(4096, ge=400, le=1 << 20)
    risk_premia: dict[str, Annotated[Number, rate(-0.1, 0.2)]] = Field(default_factory=dict)
    named_paths: dict[Name, dict[str, tuple[Number, ...]]] = Field(default_factory=dict)
    new_business: NewBusiness | None = None
    method: Literal["stresses", "simulation"] = "stresses"
    outer: Whole = Field(4096, ge=512, le=1 << 20)
    inner: Whole = Field(16, ge=1, le=1 << 16)
    state_variables: tuple[str, ...] | None = None  # default: all that the model has
    validation_paths: Whole = Field(32, ge=4, le=4096)
    validation_scenarios: Whole = Field(2048, ge=16, le=1 << 20)
    nested_paths: Whole = Field(0, ge=0, le=1 << 20)  # that the model itself values too
    tolerance: Share = 0.02
    cte: Cte | None = None

    @field_validator("state_variables")
    @classmethod
    def _current_names(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names and tuple(_RENAMED_STATES.get(name, name) for name in names)

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.years and not self.cte:
            raise refusal("This leaves nothing to do. Raise it, or add `cte`.", "years")
        if self.nested_paths > self.paths:
            raise refusal("This is more than `paths`.", "nested_paths")
        return self

    def check(self, markets: Markets, drivers: Mapping[str, RiskDriver], capital: Capital) -> None:
        for name in self.risk_premia:
            require_known("index", name, markets.domestic.indices, "risk_premia", name)
        if self.years:
            self._check_planning(markets, capital)
            with within("named_paths"):
                self._check_named_paths(drivers)
        if self.cte:
            self._check_cte(self.cte, markets, drivers)

    def _check_planning(self, markets: Markets, capital: Capital) -> None:
        if self.years >= markets.scenarios.years:
            raise refusal("This must be less than `scenarios.years`.", "years")
        if capital.other_losses:
            raise refusal(
                "Defaults and losses from a file cannot be projected. Use "
                "`capital.risks_not_modelled`."
            )
        if cut := self.new_business and self.new_business.cut:
            key = ("new_business", "cut", "index")
            require_known("index", cut.index, markets.domestic.indices, *key)

    def _check_named_paths(self, drivers: Mapping[str, RiskDriver]) -> None:
        carried = [name for name, driver in drivers.items() if kind_of(driver).carried]
        what = "driver of a curve, an index or a currency named"
        for path, moves in self.named_paths.items():
            for name, values in moves.items():
                require_known(what, name, carried, path, name)
                if len(values) > self.years:
                    message = f"Give at most {self.years} moves, one for each year."
                    raise refusal(message, path, name)
                for value in values:
                    if reason := plausible(value, *kind_of(drivers[name]).bounds):
                        raise refusal(reason, path, name)

    def _check_cte(self, cte: Cte, markets: Markets, drivers: Mapping[str, RiskDriver]) -> None:
        if markets.scenarios.file:
            raise refusal("This needs our own generator, not `scenarios.file`.", "cte")
        if not self.risk_premia:
            raise refusal("Give the indices' risk premia, which `cte` needs.", "risk_premia")
        usable = [name for name, d in drivers.items() if not has_effect(d, effects.RateVolatility)]
        for name in cte.drivers:
            require_known("driver that can be a parameter named", name, usable, "cte", "drivers")
