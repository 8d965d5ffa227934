"""The capital measure, the dependence between risks, and risks not modelled."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import (
    Correlation,
    Correlations,
    Name,
    Number,
    Section,
    Share,
    TableFile,
    Whole,
    rate,
    refusal,
    require_correlations,
    require_known,
)
from ownfunds.configs.drivers import RiskDriver
from ownfunds.configs.market_data import NEW_RULE_FROM
from ownfunds.core.capital.risk_margin import RULES

# Whether a rise in a target of this name is a loss (1) or a gain (-1).
LOSS_SIGNS = {"bel": 1, "liability": 1, "liabilities": 1, "ownfunds": -1, "pvfp": -1, "nav": -1}
SWISS = "swiss-solvency-test"
_REGIMES = {"solvency-ii": ("var", 0.995), SWISS: ("es", 0.99)}


class DrawsFile(TableFile):
    losses: tuple[
        str, ...
    ] = ()  # columns of losses from risks not modelled, which join draw by draw


class RisksNotModelled(Section):
    scr: Number = Field(ge=0)
    correlation: Correlation


class Default(Section):
    """A counterparty whose assets move with a driver."""

    loss: Number = Field(gt=0)
    probability: Share
    driver: str
    correlation: Correlation


class RiskMargin(Section):
    rule: Literal["2016", "2027"] | None = None  # default: as `Capital.margin_on` says
    cost_of_capital: Annotated[Number, rate(0, 0.2)] | None = None
    taper: Share | None = None
    floor: Share = 0.5
    run_off: tuple[Annotated[Number, Field(ge=0)], ...] | None = Field(
        None, min_length=1, max_length=150
    )

    @field_validator("rule", mode="before")
    @classmethod
    def _as_text(cls, rule: Any) -> Any:
        return str(rule) if isinstance(rule, int) else rule

    @model_validator(mode="after")
    def _starts_today(self) -> Self:
        if self.run_off and not self.run_off[0]:
            raise refusal("It starts with today's, which must be positive.", "run_off")
        return self

    def under(self, default_rule: str) -> dict[str, Any]:
        rule = RULES[self.rule or default_rule]
        return {
            "rate": rule.rate if self.cost_of_capital is None else self.cost_of_capital,
            "taper": rule.taper if self.taper is None else self.taper,
            **self.model_dump(include={"floor", "run_off"}),
        }


class Dependence(Section):
    correlations: Correlations = ()
    copula: Literal["gaussian", "t"] = "gaussian"
    degrees_of_freedom: Number | None = Field(None, ge=1, le=1000)
    draws_file: DrawsFile | None = None
    target: str | None = None  # of the proxy
    loss: Literal["rise", "fall"] | None = None  # in that target


class Capital(Dependence):
    measure: Literal["var", "es"] = "var"
    level: Share = 0.995
    draws: Whole = Field(131072, ge=1, le=1 << 24)
    max_outside: Share = 0.05  # share of the draws that may leave the fitting range
    risks_not_modelled: RisksNotModelled | None = None
    defaults: dict[Name, Default] = Field(default_factory=dict)
    horizon_months: Whole | None = Field(None, ge=1, le=12)  # default: instant shocks
    risk_margin: RiskMargin = RiskMargin()

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if not 0.5 <= self.level < 1:
            raise refusal(f"{self.level:g} must be at least 0.5 and below 1, as 0.995.", "level")
        if self.draws < self.fewest_draws:
            raise refusal(
                f"{self.draws} leaves too thin a tail. Use {self.fewest_draws} or more.", "draws"
            )
        self.needed_for(self.copula == "t", "a t copula", "degrees_of_freedom")
        self.only_for(self.copula == "t", "a t copula", "degrees_of_freedom")
        if self.draws_file and (self.correlations or self.copula == "t"):
            raise refusal(
                "The file's draws have their own dependence. Remove the correlations and copula.",
                "draws_file",
            )
        return self

    def check(self, drivers: Mapping[str, RiskDriver]) -> None:
        """Against the drivers that it names."""
        drawn = [name for name, driver in drivers.items() if not driver.is_implied]
        require_correlations(drawn, self.correlations)
        for name, default in self.defaults.items():
            require_known("driver", default.driver, drivers, "defaults", name, "driver")
        others = self.other_losses
        if len({*others, *drivers}) < len(others) + len(drivers):
            raise refusal("Each driver, default and column of losses needs a name of its own.")

    def check_horizon(self, steps_per_year: int) -> None:
        months = self.horizon_months or 12
        if months * steps_per_year % 12:
            raise refusal("This must be a whole number of steps. Set `scenarios.steps_per_year`.")
        if months < 12 and (self.defaults or self.risks_not_modelled):
            raise refusal("Risks not modelled are a whole year's. Remove them, or use 12.")

    def margin_on(self, day: date) -> dict[str, Any]:
        """The risk margin's parameters. The EU's amendment of 2027 does not reach a Swiss run."""
        is_amended = day >= NEW_RULE_FROM and not self.is_swiss
        return self.risk_margin.under("2027" if is_amended else "2016")

    @property
    def is_swiss(self) -> bool:
        return self.regime == SWISS

    @property
    def other_losses(self) -> list[str]:
        """The names of the losses that join the model's, draw by draw."""
        return [*self.defaults, *(self.draws_file.losses if self.draws_file else ())]

    @property
    def fewest_draws(self) -> int:
        return round(10 / (1 - self.level))

    @property
    def regime(self) -> str | None:
        return next((n for n, rule in _REGIMES.items() if rule == (self.measure, self.level)), None)


def loss_key(target: str) -> str:
    """A target's name as LOSS_SIGNS has it: `Own funds` and `bel.GMAB` are both known."""
    return "".join(filter(str.isalnum, target.partition(".")[0].lower()))
