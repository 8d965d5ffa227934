"""What a run on our own models and a run on the user's files have in common."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, field_validator, model_validator

from ownfunds.configs.base import Currency, Day, Section, Whole, refusal, within
from ownfunds.configs.capital import Capital
from ownfunds.configs.drivers import DriverRange, RiskDriver
from ownfunds.configs.operations import Execution
from ownfunds.configs.proxy import Proxy, Validation
from ownfunds.configs.renamed import as_of_book, with_current_names
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect, kind_of

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=10)]
_FREE_FORM = {
    ("book", "parameters"),
    ("standard_formula",),
    ("reconcile", "heavy", "parameters"),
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

    @model_validator(mode="before")
    @classmethod
    def _current_names(cls, data: Any) -> Any:
        return with_current_names(data)

    @field_validator("waivers")
    @classmethod
    def _not_of_inputs(cls, waivers: dict[str, str]) -> dict[str, str]:
        for gate in waivers:
            # What is only implausible may yet be meant.
            if gate.startswith("inputs.") and not gate.endswith("_plausible"):
                raise refusal("Bad input cannot be waived. Correct the file.", gate)
        return waivers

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
        """The terms of the funds' bonds, for an implied return that names no term."""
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

    def base_value(self, driver: RiskDriver) -> float | None:
        return driver.stated_base()

    def files(self) -> dict[str, str]:
        """Each input file's path with the valuation date filled in, by the key that names it."""

        def filled(placeholder: re.Match[str]) -> str:
            day = self.valuation_date
            return day.strftime(placeholder[1] or "%Y-%m-%d") if day else placeholder[0]

        unused = {"waivers"} if self.has_proxy else {"waivers", "validation", "capital"}
        written = _files(self.model_dump(exclude=unused), ())
        return {key: _PLACEHOLDER.sub(filled, path) for key, path in written}

    def _check_proxy_and_capital(self) -> None:
        """Call once every driver's base value can be told."""
        with within("validation"):
            self.validation.check(self.proxy.targets or ())
        for name, driver in self.ranges.items():
            if driver.range and not driver.range[0] <= (driver.base or 0) <= driver.range[1]:
                message = f"The range must include the base value, {driver.base:g}."
                raise refusal(message, "risk_drivers", name, "range")
        if capital := self.capital_in_force:
            for name, driver in self.drivers.items():
                with within("risk_drivers", name, "real_world"):
                    self._check_marginal(driver, from_file=capital.draws_file is not None)
            with within("capital"):
                capital.check(self.drivers)

    def _check_marginal(self, driver: RiskDriver, from_file: bool) -> None:
        if driver.real_world is None:
            if not from_file:
                raise refusal("This key is missing, and capital needs it for every driver.")
        elif driver.is_implied:
            self._check_implied(driver.real_world.term)
        elif from_file:
            raise refusal("The draws come from `capital.draws_file`. Remove this key.")
        else:
            driver.real_world.check(self.base_value(driver) or 0.0, kind_of(driver).floor)

    def _check_implied(self, term: float | None) -> None:
        if not any(has_effect(driver, effects.CurveMove) for driver in self.drivers.values()):
            raise refusal("An implied return needs a curve driver to follow.")
        remedy = "Write {distribution: implied, term: YEARS}."
        if term is None and not self.bond_terms:
            raise refusal(f"The bond's term is not known. {remedy}")
        if term is None and len(self.bond_terms) > 1:
            raise refusal(f"The products' bond terms differ. {remedy}")


def _files(section: dict[str, Any], key: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(section.get("file"), str):
        yield ".".join(key), section["file"]
    for name, value in section.items():
        mapping = "encoding" in section and name in ("columns", "where", "constants", "codes")
        if isinstance(value, dict) and not mapping and as_of_book((*key, name)) not in _FREE_FORM:
            yield from _files(value, (*key, name))
