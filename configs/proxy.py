"""The proxy and its validation."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field, field_validator

from ownfunds.configs.base import Name, Section, Share, TableFile, Whole, refusal
from ownfunds.configs.scenarios import Scenarios

_MOST_PATHS = 1 << 26


class Method(Section):
    criterion: Literal["aic", "bic"] = "aic"
    max_degree: Whole = Field(8, ge=1, le=20)
    max_terms: Whole = Field(1000, ge=2, le=3000)
    weighted: bool = True
    shrinkage: bool = True
    extrapolation: Literal["linear", "polynomial"] = "linear"


class Proxy(Method):
    outer: Whole = Field(8192, ge=32, le=1 << 22)
    inner: Whole = Field(16, ge=1, le=1 << 20)
    targets: tuple[str, ...] | None = Field(None, min_length=1)

    @field_validator("targets")
    @classmethod
    def _each_once(cls, targets: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if targets and len(set(targets)) < len(targets):
            raise refusal("A target is given twice. Remove one.")
        return targets

    def check(self, drivers: int, scenarios: Scenarios) -> None:
        """Against the number of drivers, and the scenarios that the points are valued on."""
        if self.inner > scenarios.count and not scenarios.file and not scenarios.is_deterministic:
            raise refusal(f"{self.inner} is more than the {scenarios.count} scenarios.", "inner")
        if self.outer < (needed := 20 * (drivers + 1)):
            raise refusal(f"{self.outer} is too few points. Use {needed} or more.", "outer")
        if self.outer * self.inner > _MOST_PATHS:
            raise refusal(f"outer times inner must be at most {_MOST_PATHS:,}.")


class Tolerances(Section):
    """Shares of the largest single stress, but for `capital`."""

    mean: Share = 0.03
    max: Share = 0.15
    signed: Share = 0.02
    capital: Share = 0.05  # of the 1-in-200 loss
    monotonic: Share = 0.01
    stability: Share = 0.25  # against the last approved proxy; only a warning


class Valuations(Section):
    """Driver values and results, joined on their first columns."""

    inputs: TableFile
    results: TableFile


class ValidationSet(Valuations):
    std_errors: TableFile | None = None


class Validation(Section):
    scenarios: Whole = Field(16384, ge=128, le=1 << 22)  # a point
    combined: Whole = Field(16, ge=0, le=4096)
    capital_points: Whole = Field(8, ge=1, le=256)
    tolerances: Tolerances = Tolerances()
    files: dict[Name, ValidationSet] = Field(default_factory=dict)

    def check(self, targets: Collection[str]) -> None:
        """A set's gates are named after it, so it cannot share a name with another gate's."""
        for name in self.files.keys() & {"own", *targets}:
            raise refusal("This name is taken. Choose another.", "files", name)
