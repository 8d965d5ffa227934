"""Mortality and its improvement, which every book of insured lives has."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import (
    Number,
    Reading,
    Section,
    TableFile,
    Whole,
    rate,
    refusal,
    require_distinct,
    within,
)

EVERYONE = "all"  # the key of a mortality table or a scale that serves every sex
DAV_BASE_YEAR = 1999
IMPROVEMENT_RATES = (-0.05, 0.1)  # the plausible ones, a year
Order = Literal["first", "second", "bestand"]  # of DAV 2004 R
ImprovementRate = Annotated[Number, rate(*IMPROVEMENT_RATES)]
DampingYears = Annotated[Whole, Field(ge=0, le=200)]


class Makeham(Section):
    a: Number = Field(ge=0, le=1)
    b: Number = Field(ge=0, le=1)
    c: Number = Field(gt=1, le=2)


class Mortality(Reading):
    makeham: Makeham | None = None
    file: str | None = Field(None, min_length=1)
    close: bool | None = None  # nobody survives the year after the table's last age
    ultimate: bool | None = None  # use a select table's ultimate rates throughout
    select_by: Literal["entry-age", "attained-age"] | None = None  # the rows of a select table
    table: Whole | None = Field(None, ge=1)  # of several in an XTbML file
    order: Order | None = None  # the file holds the base tables of DAV 2004 R
    select_factors: TableFile | None = None  # for its select table, in place of the aggregate one

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("makeham", "file")
        of_files = "close", "ultimate", "select_by", "table", "unit", "order"
        self.only_for(self.file is not None, "a file", *of_files)
        self.only_for(self.order is not None, "DAV 2004 R, which has an `order`", "select_factors")
        self.only_for(self.order is None, "other tables than DAV 2004 R", "select_by", "table")
        return self


class ImprovementScale(Reading):
    """How a table's rates fall after its `base_year`: at one `rate`, or by age as a `file` says."""

    rate: ImprovementRate | None = None
    file: str | None = Field(None, min_length=1)
    base_year: Whole = Field(ge=1900, le=2100)
    decimals: Whole | None = Field(None, ge=4, le=10)  # to which an improved rate is rounded
    order: Order | None = None  # the file holds the trends of DAV 2004 R
    damping: tuple[DampingYears, DampingYears] | None = None  # T1 and T2 of those trends

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("rate", "file")
        self.only_for(self.file is not None, "a file", "unit", "order")
        is_damped = self.order in ("second", "bestand")
        trends = "the DAV 2004 R trends of `order: second` or `bestand`"
        self.needed_for(is_damped, f"{trends}. Give the years [T1, T2]", "damping")
        self.only_for(is_damped, trends, "damping")
        if self.damping and self.damping[0] >= self.damping[1]:
            raise refusal("Write [T1, T2], with T1 below T2.", "damping")
        return self

    def check(self, table: Mortality) -> None:
        """Against a table that it improves."""
        if (self.order or table.order) and self.base_year != DAV_BASE_YEAR:
            message = f"DAV 2004 R has the base year {DAV_BASE_YEAR}. Write that."
            raise refusal(message, "base_year")
        if self.order and table.order and self.order != table.order:
            message = (
                f"The base table has `order: {table.order}`, and the trends have `order: "
                f"{self.order}`. Give both the same."
            )
            raise refusal(message, "order")


class Lives(Section):
    mortality: dict[str, Mortality] = Field(min_length=1)
    improvement: dict[str, ImprovementScale] | None = Field(None, min_length=1)

    @field_validator("mortality", mode="before")
    @classmethod
    def _one_table(cls, data: Any) -> Any:
        single = isinstance(data, str) or (isinstance(data, dict) and _names_a_source(data))
        return {EVERYONE: data} if single else data

    @field_validator("improvement", mode="before")
    @classmethod
    def _one_scale(cls, data: Any) -> Any:
        if isinstance(data, str | int | float):
            raise refusal(
                "Give `base_year` too, as in {rate: 0.01, base_year: 2020}, or with `file`."
            )
        return {EVERYONE: data} if isinstance(data, dict) and _names_a_scale(data) else data

    @model_validator(mode="after")
    def _tables_are_distinct(self) -> Self:
        if EVERYONE in self.mortality and len(self.mortality) > 1:
            raise refusal(f"'{EVERYONE}' cannot stand beside other tables.", "mortality")
        require_distinct("mortality", self.mortality)
        return self

    @model_validator(mode="after")
    def _scales_fit_the_tables(self) -> Self:
        if not (scales := self.improvement):
            return self
        if scales.keys() not in ({EVERYONE}, self.mortality.keys()):
            message = (
                f"The scales are for {', '.join(scales)}, and the mortality tables for "
                f"{', '.join(self.mortality)}. Give one scale for all, or one for each table."
            )
            raise refusal(message, "improvement")
        for sex, table in self.mortality.items():
            name = sex if sex in scales else EVERYONE
            with within("improvement", name):
                scales[name].check(table)
        return self


def _names_a_source(data: dict[str, Any]) -> bool:
    """As opposed to a mapping from sex to table. Misspelt keys count, to get the right error."""
    return any(key in Mortality.model_fields for key in data) or any(
        isinstance(value, dict) and set(value) == set(Makeham.model_fields)
        for value in data.values()
    )


def _names_a_scale(data: dict[str, Any]) -> bool:
    """As opposed to a mapping from sex to scale."""
    return any(
        key in ImprovementScale.model_fields or isinstance(value, int | float)
        for key, value in data.items()
    )
