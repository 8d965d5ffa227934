"""Mortality, which every book of insured lives has."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import Number, Reading, Section, Whole, refusal, require_distinct

EVERYONE = "all"  # the key of a mortality table that serves every sex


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

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("makeham", "file")
        of_files = "close", "ultimate", "select_by", "table", "unit"
        self.only_for(self.file is not None, "a file", *of_files)
        return self


class Lives(Section):
    mortality: dict[str, Mortality] = Field(min_length=1)

    @field_validator("mortality", mode="before")
    @classmethod
    def _one_table(cls, data: Any) -> Any:
        single = isinstance(data, str) or (isinstance(data, dict) and _names_a_source(data))
        return {EVERYONE: data} if single else data

    @model_validator(mode="after")
    def _tables_are_distinct(self) -> Self:
        if EVERYONE in self.mortality and len(self.mortality) > 1:
            raise refusal(f"'{EVERYONE}' cannot stand beside other tables.", "mortality")
        require_distinct("mortality", self.mortality)
        return self


def _names_a_source(data: dict[str, Any]) -> bool:
    """As opposed to a mapping from sex to table. Misspelt keys count, to get the right error."""
    return any(key in Mortality.model_fields for key in data) or any(
        isinstance(value, dict) and set(value) == set(Makeham.model_fields)
        for value in data.values()
    )
