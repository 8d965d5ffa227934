"""A participating fund: its contracts, its assets and how it is managed."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import (
    Currency,
    Name,
    Number,
    Section,
    Share,
    SmallRate,
    TableFile,
    Whole,
    rate,
    refusal,
    require_distinct,
    require_known,
)
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.models.lives import Lives
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.effects import Effect

IN_PAYMENT = "annuity"  # in place of a segment
LowRate = Annotated[Number, rate(-0.05, 0.2)]
Slope = Annotated[Number, Field(ge=0, le=100)]


class Segment(Section):
    retirement_age: Whole = Field(65, ge=18, le=100)
    guarantee_share: Annotated[Number, rate(0, 1.5)] = 0.0
    guarantee_floor: LowRate = 0.0
    guarantee_cap: LowRate = 0.2
    conversion_rate: SmallRate
    conversion_slope: Slope = 0.0
    conversion_floor: SmallRate = 0.0
    lump_sum_rate: Share = 0.0
    lump_sum_slope: Slope = 0.0
    lapse: Share = 0.0
    lapse_slope: Slope = 0.0
    lapse_threshold: SmallRate = 0.0
    risk_loading: Share = 0.0
    expense_loading: Share = 0.0
    death_benefit: Slope = 0.0
    expense: Number = Field(0.0, ge=0, le=1e12)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.guarantee_floor > self.guarantee_cap:
            raise refusal("The floor is above `guarantee_cap`.", "guarantee_floor")
        return self


class Management(Section):
    reference_rate: LowRate
    smoothing: Share = 0.2
    technical_rate: LowRate
    technical_margin: SmallRate = 0.0
    technical_floor: LowRate = 0.0
    legal_quote: Share = 0.9
    bonus_release: Share = 0.3
    bonus_cap: SmallRate = 0.05
    loss_sharing: Share = 0.0
    tax_rate: Share = 0.0
    target_capital: Share = 0.04
    minimum_capital: Share = 0.02
    annuity_expense: SmallRate = 0.0
    expense_inflation: Annotated[Number, rate(-0.1, 0.2)] = 0.0
    realisation: Share = 0.2
    currency_hedge: Share = 0.0
    bond_term: Whole = Field(10, ge=1, le=100)
    equity_income: SmallRate = 0.0
    property_income: SmallRate = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.minimum_capital > self.target_capital:
            raise refusal("This is above `target_capital`.", "minimum_capital")
        if self.technical_floor > self.technical_rate:
            raise refusal("This is above `technical_rate`.", "technical_floor")
        return self


class Allocation(Section):
    """Shares of the market value. Cash is the rest."""

    domestic_bonds: Share = 0.0
    foreign_bonds: Share = 0.0
    equity: Share = 0.0
    property: Share = 0.0

    @model_validator(mode="after")
    def _within_the_assets(self) -> Self:
        if (total := sum(value for _, value in self)) > 1 + 1e-9:
            raise refusal(f"The shares add up to {total:g}. They must leave 0 or more in cash.")
        return self


class Strategy(Section):
    management: Management
    allocation: Allocation


class Changes(Section):
    management: dict[str, Any] = Field(default_factory=dict)
    allocation: dict[str, Any] = Field(default_factory=dict)


class FundRules(Strategy):
    """All but the files."""

    segments: dict[Name, Segment] = Field(min_length=1, max_length=50)
    bonus_reserve: Number = Field(0.0, ge=0)
    smoothed_rate: LowRate | None = None  # today's; default: the 10-year spot rate
    foreign_currency: Currency | None = None
    equity_index: str = "equity"
    property_index: str = "property"
    longest_term: Whole = Field(20, ge=10, le=100)  # of any bond
    alternatives: dict[Name, Changes] = Field(default_factory=dict, max_length=10)

    @model_validator(mode="after")
    def _workable(self) -> Self:
        require_distinct("segments", [*self.segments, IN_PAYMENT])
        for name in (None, *self.alternatives):
            key = ("alternatives", name) if name else ()
            try:
                strategy = self.strategy(name)
            except ValidationError as error:
                fault = error.errors()[0]
                raise refusal(
                    fault["msg"], *key, *fault["loc"], *fault.get("ctx", {}).get("key", ())
                ) from None
            if strategy.management.bond_term > self.longest_term:
                raise refusal("This is beyond `longest_term`.", *key, "management", "bond_term")
            if strategy.allocation.foreign_bonds and not self.foreign_currency:
                raise refusal("This needs `foreign_currency`.", *key, "allocation", "foreign_bonds")
        return self

    def strategy(self, alternative: str | None = None) -> Strategy:
        changes = self.alternatives[alternative] if alternative else Changes()
        return Strategy(**{part: dict(getattr(self, part)) | changed for part, changed in changes})


class FundConfig(FundRules, Lives, BookConfig):
    model: Literal["participating-fund"]
    policies: TableFile
    assets: AssetsFile
    # The fund is wound up at the horizon, so what is left then is valued, though roughly.
    horizon_tolerance: Share = 0.05

    rolls_forward = True
    tolerates_idle_drivers = True
    holds_assets = True

    @property
    def assets_file(self) -> AssetsFile:
        return self.assets

    def check(self, markets: Markets) -> None:
        if markets.scenarios.steps_per_year != 1:
            message = "The fund is projected by years, so this must be 1."
            raise refusal(message, "scenarios", "steps_per_year")
        indices = markets.domestic.indices
        require_known("index", self.equity_index, indices, "book", "equity_index")
        require_known("index", self.property_index, indices, "book", "property_index")
        if self.foreign_currency:
            foreign = markets.economies.keys() - {markets.currency}
            key = ("book", "foreign_currency")
            require_known("foreign economy", self.foreign_currency, foreign, *key)

    def check_foreign(self) -> None:
        if self.foreign_currency:
            message = "A fund in another currency than the run's can hold only its own."
            raise refusal(message, "book", "foreign_currency")

    def currencies(self, domestic: str) -> list[str]:
        """Those of the fund's bonds, the domestic one first."""
        return [domestic, self.foreign_currency] if self.foreign_currency else [domestic]

    def series(self, markets: Markets) -> list[Series]:
        indices = (self.equity_index, self.property_index)
        return [
            *(Series(markets.currency, "index", name=name) for name in indices),
            *(
                Series(code, "zcb", float(term))
                for code in self.currencies(markets.currency)
                for term in range(1, self.longest_term + 1)
            ),
        ]

    def outputs(self) -> list[str]:
        return [*self.default_targets(), "pvfp", "assets", "tax", "expenses"]

    def default_targets(self) -> tuple[str, ...]:
        return ("own_funds", "bel", *(f"{name}/own_funds" for name in self.alternatives))

    def effects(self) -> tuple[type[Effect], ...]:
        return (*effects.LEVELS, *effects.LIFE_RISKS)
