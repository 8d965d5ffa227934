"""The scenarios to draw, and how to read a file of them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import (
    Correlations,
    Currency,
    Day,
    Number,
    Reading,
    Section,
    TableFile,
    Whole,
    refusal,
)

Layout = Literal["native", "moodys", "prophet", "variables"]
Terms = tuple[Annotated[Number, Field(gt=0, le=100)], ...]
STEPS_PER_YEAR = (1, 2, 4, 12)
_GENERATING = ("count", "generator", "start", "correlations", "numeraire", "replications")


class ScenarioReading(Reading):
    currency: Currency | None = None  # the domestic one
    steps_per_year: Whole | None = Field(None, ge=1, le=365)  # where rows count steps
    antithetic: bool = False
    valuation_date: Day | None = None  # for Prophet's dated columns

    @model_validator(mode="after")
    def _whole_file(self) -> Self:
        for key in (key for key in ("where", "constants") if getattr(self, key)):
            raise refusal("This does not apply to scenario files. Remove it.", key)
        return self


class ScenarioFileSettings(ScenarioReading, TableFile):
    pass


class Scenarios(Section):
    file: ScenarioFileSettings | None = None  # the user's own base set, in place of the generator
    validation_file: ScenarioFileSettings | None = None  # an independent set like it
    count: Whole = Field(8192, ge=16, le=1 << 22)
    years: Whole = Field(ge=1, le=150)
    steps_per_year: Whole = 1
    generator: Literal[
        "sobol-hybrid",
        "sobol-shift-hybrid",
        "faure-hybrid",
        "torus-hybrid",
        "mt-antithetic",
        "mt",
        "deterministic",
    ] = "sobol-hybrid"
    start: Whole = Field(0, ge=0, le=1 << 24)  # points of a quasi-random sequence to skip
    correlations: Correlations = ()
    numeraire: Literal["cash", "bond"] = "cash"
    numeraire_term: Whole | None = Field(None, le=150)  # default: the horizon
    bond_terms: Terms = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)
    real_bond_terms: Terms = (5.0, 10.0, 20.0)
    # The chance that a correct set fails the scenario gates, or the leakage gate.
    significance: Number = Field(0.001, ge=1e-6, le=0.2)
    # Independent quasi-random sets of the same size, valued to measure the BEL's standard error.
    replications: Whole = Field(8, ge=2, le=1000)

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.steps_per_year not in STEPS_PER_YEAR:
            raise refusal(f"{self.steps_per_year} must be 1, 2, 4 or 12.", "steps_per_year")
        self.only_for(self.file is not None, "a base set from `file`", "validation_file")
        for key in _GENERATING if self.file else ():
            if getattr(self, key) != Scenarios.model_fields[key].default:
                raise refusal("The scenarios come from `file`. Remove this key.", key)
        if self.antithetic and self.count % 2:
            raise refusal(f"{self.count} is odd, and antithetic scenarios come in pairs.", "count")
        if self.start and not self.quasi_random:
            raise refusal("This key applies only to a hybrid generator. Remove it.", "start")
        self.only_for(self.numeraire == "bond", "a bond as numeraire", "numeraire_term")
        if self.numeraire_term is not None and self.numeraire_term < self.years:
            raise refusal(f"The bond must last for all {self.years} years.", "numeraire_term")
        return self

    @property
    def antithetic(self) -> bool:
        return self.file.antithetic if self.file else self.generator == "mt-antithetic"

    @property
    def is_deterministic(self) -> bool:
        """Whether every scenario is the deterministic one, for a book that needs no others."""
        return self.generator == "deterministic"

    def enough(self, count: int, fewest: int) -> int:
        """The `count` of further scenarios to draw, or the `fewest` where all would be alike."""
        return fewest if self.is_deterministic else count

    @property
    def quasi_random(self) -> bool:
        return self.file is None and self.generator.endswith("-hybrid")

    @property
    def numeraire_maturity(self) -> int | None:
        return (self.numeraire_term or self.years) if self.numeraire == "bond" else None


# For a configuration without the section. Its years outlast the longest planning period.
NO_SCENARIOS = Scenarios(generator="deterministic", count=16, years=25, bond_terms=(10.0,))
