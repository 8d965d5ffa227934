"""The projection of the solvency balance sheet, and tail-expectation capital."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Name, Number, Section, Share, TableFile, Whole, rate, refusal


class Cut(Section):
    index: str = "equity"
    below: Annotated[Number, rate(0, 3)]  # of today's level
    volume: Share  # of the plan


class NewBusiness(TableFile):
    cut: Cut | None = None


class Cte(Section):
    levels: tuple[Annotated[Number, rate(0.5, 0.99)], ...] = Field((0.9, 0.95), min_length=1)
    drivers: tuple[str, ...] = ()  # risk drivers that are parameters too
    premium_range: Annotated[Number, rate(0.001, 0.1)] = 0.02  # on each side of every premium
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
    premiums: dict[str, Annotated[Number, rate(-0.1, 0.2)]] = Field(default_factory=dict)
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

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.years and not self.cte:
            raise refusal("This leaves nothing to do. Raise it, or add `cte`.", "years")
        if self.nested_paths > self.paths:
            raise refusal("This is more than `paths`.", "nested_paths")
        return self
