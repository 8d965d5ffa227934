"""The user's own cash-flow model: a Python class, or a program that reads scenario files."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from ownfunds.configs.base import Name, Number, Reading, Section, TableFile, Whole, refusal
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.scenarios import Terms
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.effects import Effect

Identifier = Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")]


class UsersConfig(BookConfig):
    # Beside those that the scenarios hold anyway. Without any, the model sees all of those.
    bond_terms: Terms | None = None

    is_users = True

    def series(self, markets: Markets) -> list[Series] | None:
        if self.bond_terms is None:
            return None
        series = []
        for code, economy in markets.domestic_first.items():
            series += [Series(code, kind) for kind in ("deflator", "cpi")]
            series += [Series(code, "zcb", term) for term in self.bond_terms]
            series += [Series(code, "real_zcb", term) for term in markets.scenarios.real_bond_terms]
            for name in economy.indices:
                series += [Series(code, kind, name=name) for kind in ("index", "price_index")]
        return series

    def outputs(self) -> None:
        return None

    def effects(self) -> tuple[type[Effect], ...]:
        """The gate `validate.effects` tests that the user's model does apply each driver."""
        return (*effects.LEVELS, *effects.LIFE_RISKS, effects.BondFundLevel, effects.ReadByModel)


class PythonConfig(UsersConfig):
    model: Literal["python"]
    source: TableFile  # like each of the modules, a file or the folder of a package
    class_name: Identifier
    modules: dict[Identifier, TableFile] = Field(default_factory=dict)  # that the source imports
    tables: dict[Name, TableFile] = Field(default_factory=dict)
    parameters: dict[str, JsonValue] = Field(default_factory=dict)


class Command(Section):
    """How to get results. Nothing here changes them, so none of it is part of a step's key."""

    timeout: Number = Field(3600, gt=0, le=30 * 86400)  # seconds, for each call
    retries: Whole = Field(1, ge=0, le=10)


class ExternalConfig(UsersConfig, Command):
    model: Literal["external"]
    version: str = Field(min_length=1)  # the user's name for the state of the model and its data
    command: tuple[str, ...] | None = Field(None, min_length=1)  # without it, the run waits
    files: dict[Name, TableFile] = Field(default_factory=dict)  # copied beside the scenarios
    layout: Literal["native", "prophet", "moodys"] = "native"
    format: Literal["csv", "parquet"] = "csv"
    results: Reading = Reading()

    results_in_files = True

    def waits_for_results(self) -> bool:
        return self.command is None

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.layout == "prophet" and self.format == "parquet":
            raise refusal("Prophet's tables are text. Remove this key.", "format")
        return self
