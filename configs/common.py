"""What a run on our own models and a run on the user's files have in common."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints

from ownfunds.configs.base import Currency, Day, Section, Whole
from ownfunds.configs.capital import Capital
from ownfunds.configs.drivers import KINDS, DriverRange, RiskDriver
from ownfunds.configs.operations import Execution
from ownfunds.configs.proxy import Proxy, Validation

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=10)]
_FREE_FORM = {
    ("book", "parameters"),
    *(("scenarios", key, "columns") for key in ("file", "validation_file")),
}
_PLACEHOLDER = re.compile(r"\{valuation_date(?::([^}]*))?\}")


class RunConfig(Section):
    format: Literal[1]
    name: str = Field(min_length=1, max_length=100)
    valuation_date: Day | None = None
    currency: Currency | None = None
    seed: Whole = Field(1, ge=0)
    risk_drivers: dict[str, RiskDriver] | None = None
    proxy: Proxy = Proxy()
    validation: Validation = Validation()
    capital: Capital | None = None
    waivers: dict[str, Reason] = Field(default_factory=dict)  # by the name of the gate
    execution: Execution = Execution()

    @property
    def drivers(self) -> dict[str, RiskDriver]:
        return self.risk_drivers or {}

    @property
    def has_proxy(self) -> bool:
        return bool(self.drivers)

    @property
    def fits_proxy(self) -> bool:
        return self.has_proxy

    @property
    def bond_terms(self) -> set[float]:
        """Of the funds' bonds, for an implied return that names no term."""
        return set()

    @property
    def ranges(self) -> dict[str, DriverRange]:
        """The drivers with their base values filled in."""
        return {
            name: d.without_distribution(self.base_value(d), self.currency)
            for name, d in self.drivers.items()
        }

    @property
    def capital_in_force(self) -> Capital | None:
        """None where the drivers have no real-world distribution, and so no SCR is asked for."""
        if self.drivers and (self.capital or any(d.real_world for d in self.drivers.values())):
            return self.capital or Capital()
        return None

    def base_value(self, driver: DriverRange) -> float | None:
        return KINDS[driver.kind].base if driver.base is None else driver.base

    def files(self) -> dict[str, str]:
        """Each input file's path with the valuation date filled in, by the key that names it."""

        def filled(placeholder: re.Match[str]) -> str:
            day = self.valuation_date
            return day.strftime(placeholder[1] or "%Y-%m-%d") if day else placeholder[0]

        unused = {"waivers"} if self.has_proxy else {"waivers", "validation", "capital"}
        written = _files(self.model_dump(exclude=unused), ())
        return {key: _PLACEHOLDER.sub(filled, path) for key, path in written}


def _files(section: dict[str, Any], key: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(section.get("file"), str):
        yield ".".join(key), section["file"]
    for name, value in section.items():
        mapping = "encoding" in section and name in ("columns", "where", "constants")
        if isinstance(value, dict) and not mapping and (*key, name) not in _FREE_FORM:
            yield from _files(value, (*key, name))
