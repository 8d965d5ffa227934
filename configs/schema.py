"""The whole configuration."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from ownfunds.configs import consistency
from ownfunds.configs.base import Day, Name, Section, Whole, refusal
from ownfunds.configs.book import Book, Product
from ownfunds.configs.market import Economy, Scenarios
from ownfunds.configs.operations import Execution, Schedule
from ownfunds.configs.risk import Capital, DriverRange, Proxy, RiskDriver, Validation

Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=10)]
_PLACEHOLDER = re.compile(r"\{valuation_date(?::([^}]*))?\}")


class Config(Section):
    format: Literal[1]
    name: str = Field(min_length=1, max_length=100)
    valuation_date: Day
    currency: Currency
    seed: Whole = Field(1, ge=0)
    economies: dict[Currency, Economy]
    scenarios: Scenarios
    book: Book
    risk_drivers: dict[Name, RiskDriver] | None = None
    proxy: Proxy = Proxy()
    validation: Validation = Validation()
    capital: Capital | None = None
    waivers: dict[str, Reason] = Field(default_factory=dict)  # by the name of the gate
    execution: Execution = Execution()
    schedule: Schedule = Schedule()

    @model_validator(mode="before")
    @classmethod
    def _available(cls, data: Any) -> Any:
        for key in ("nested", "orsa"):
            if isinstance(data, dict) and key in data:
                raise refusal(f"This version has no {key} step. Remove the section.", key)
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        consistency.check(self)
        return self

    @property
    def economy(self) -> Economy:
        return self.economies[self.currency]

    @property
    def drivers(self) -> dict[str, RiskDriver]:
        return self.risk_drivers or {}

    @property
    def capital_in_force(self) -> Capital | None:
        """None where the drivers have no real-world distribution, and so no SCR is asked for."""
        if self.drivers and (self.capital or any(d.real_world for d in self.drivers.values())):
            return self.capital or Capital()
        return None

    @property
    def products(self) -> dict[str, Product]:
        """With the index filled in: the only one there is, or else `equity`."""
        first, *others = self.economy.indices
        default = "equity" if others else first
        return {
            name: product.model_copy(update={"index": product.index or default})
            for name, product in self.book.products.items()
        }

    @property
    def factors(self) -> list[str]:
        """The scenario generator's factors, in the order of their correlation matrix."""
        return [f"{self.currency}.{name}" for name in ("rates", *self.economy.indices)]

    def base_value(self, driver: DriverRange) -> float:
        if driver.kind == "index-volatility":
            return self.economy.indices[str(driver.index)].volatility
        return 1.0 if driver.kind == "lapse-factor" else 0.0

    def files(self) -> dict[str, str]:
        """Each input file's path with the valuation date filled in, by the key that names it."""

        def filled(placeholder: re.Match[str]) -> str:
            return self.valuation_date.strftime(placeholder[1] or "%Y-%m-%d")

        written = _files(self.model_dump(include={"economies", "book"}), ())
        return {key: _PLACEHOLDER.sub(filled, path) for key, path in written}


def _files(section: dict[str, Any], key: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(section.get("file"), str):
        yield ".".join(key), section["file"]
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _files(value, (*key, name))
