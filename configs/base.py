"""What all sections of the configuration share."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ownfunds.configs.not_covered import why_not_covered
from ownfunds.configs.renamed import CURRENT_NAMES
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.rng.correlation import correlation_matrix

UNITS = {"%": 100, "bp": 10_000}


def refusal(message: str, *key: str | int) -> PydanticCustomError:
    """An error for a validator to raise, at `key` below the section that it checks."""
    return PydanticCustomError("refusal", "{message}", {"message": message, "key": key})


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Places the refusals of a section's own checks under that section's key."""
    try:
        yield
    except PydanticCustomError as error:
        details = error.context or {}
        raise refusal(details["message"], *key, *details["key"]) from None


def require_correlations(names: list[str], pairs: "Correlations") -> None:
    try:
        correlation_matrix(names, pairs)
    except InputError as error:
        raise refusal(str(error), "correlations") from None


def require_distinct(key: str, codes: Collection[str]) -> None:
    if len({code.casefold() for code in codes}) < len(codes):
        raise refusal("Two names differ only in letter case. Rename one.", key)


def require_known(what: str, name: str | None, choices: Collection[str], *key: str) -> None:
    if name not in choices:
        raise refusal(f"There is no {what} '{name}'. {suggest(str(name), choices)}", *key)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if (current := CURRENT_NAMES.get(key)) in cls.model_fields:
                raise refusal(f"This is another name for `{current}`. Remove one of them.", key)
            if key not in cls.model_fields:
                unknown = f"Unknown key. {suggest(str(key), cls.model_fields)}"
                raise refusal(why_not_covered(str(key)) or unknown, key)
        return data

    def only_for(self, applies: bool, purpose: str, *keys: str) -> None:
        """Refuse keys that would be ignored."""
        for key in keys:
            if not applies and getattr(self, key) is not None:
                raise refusal(f"This key applies only to {purpose}. Remove it.", key)

    def needed_for(self, applies: bool, purpose: str, *keys: str) -> None:
        for key in keys:
            if applies and getattr(self, key) is None:
                raise refusal(f"This key is missing, and is needed for {purpose}.", key)

    def exactly_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise refusal(f"Give exactly one of: {', '.join(keys)}.")


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise refusal(f"Expected a number, not {str(value).lower()}.")
    if isinstance(value, str) and (parts := re.fullmatch(r"([-+]?\d*\.?\d+) *(%|bp)", value)):
        return float(parts[1]) / UNITS[parts[2]]
    return value


def plausible(value: float, low: float, high: float) -> str | None:
    """Why a decimal rate cannot be meant, if so."""
    if low <= value <= high:
        return None
    hint = f" For {value:g}%, write {value / 100:g}." if low <= value / 100 <= high else ""
    return f"{value:g} is outside {low:g} to {high:g}. Rates are decimals.{hint}"


def rate(low: float, high: float) -> AfterValidator:
    def check(value: float) -> float:
        if reason := plausible(value, low, high):
            raise refusal(reason)
        return value

    return AfterValidator(check)


def _name(value: str) -> str:
    if not re.fullmatch(r"[^\W\d][\w-]{0,63}", value):
        raise refusal(
            f"'{value}' cannot be a name here. Start with a letter, and use at most 64 letters, "
            "digits, '_' or '-'."
        )
    return value


def _day(value: Any) -> Any:
    # pydantic would take 20251231 for seconds since 1970.
    if not isinstance(value, date) and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        raise refusal(f"'{value}' must be a date written as 2025-12-31.")
    return value


Day = Annotated[date, BeforeValidator(_day)]
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Share = Annotated[Number, rate(0, 1)]
SmallRate = Annotated[Number, rate(0, 0.2)]
Name = Annotated[str, AfterValidator(_name)]
Correlation = Annotated[Number, rate(-1, 1)]
Correlations = tuple[tuple[str, str, Correlation], ...]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]


class Reading(Section):
    """Settings for a file that cannot be read without a guess."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    unit: Literal["decimal", "percent", "bp"] | None = None  # of rates that carry no sign of it
    columns: dict[str, str] = Field(default_factory=dict)  # our names, by the file's
    where: dict[str, str | int] = Field(default_factory=dict)  # only rows with these cells
    constants: dict[str, str | int | float] = Field(default_factory=dict)  # for absent columns
    codes: dict[str, dict[str | int, str]] | None = None  # by column: our codes, by the file's


class TableFile(Reading):
    """A path alone, or a mapping with `file` and how to read it."""

    file: str = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data
