"""How and when runs are made. Nothing here changes a figure."""

from datetime import time
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import Day, Number, Section, Whole, refusal
from ownfunds.core.errors import suggest


class Execution(Section):
    engine: Literal["threads", "dask"] = "threads"
    workers: Whole | None = Field(None, ge=1, le=1024)  # default: every core
    scheduler: str | None = Field(
        None, pattern=r"^(tcp|tls)://\S+:\d+$"
    )  # default: a local cluster

    @model_validator(mode="after")
    def _fits_engine(self) -> Self:
        self.only_for(self.engine == "dask", "the engine dask", "scheduler")
        return self


class Schedule(Section):
    timezone: str = "UTC"
    at: time = time(18)
    lag_working_days: Whole = Field(0, ge=0, le=50)
    holidays: tuple[Day, ...] = ()
    wait_hours: Annotated[Number, Field(ge=0, le=24 * 30)] = 24  # for late input files
    notify: str | None = Field(None, pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")  # a Prefect block

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC" and name not in (zones := available_timezones()):
            advice = suggest(name, sorted(zones))
            hint = advice if advice.startswith("Did") else "Use a name such as Europe/Zurich."
            raise refusal(f"'{name}' is not a time zone. {hint}")
        return name

    @field_validator("at", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> Any:
        if not isinstance(value, str | time) or any(sign in str(value) for sign in "+-Z"):
            raise refusal(f"'{value}' must be a local time of day, such as 18:00.")
        return value
