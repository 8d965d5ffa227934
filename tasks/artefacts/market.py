"""Models and scenario generators as stored. A scenario file may carry one, so all are checked."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ownfunds.configs import economy as configured
from ownfunds.configs.base import Correlations, Currency, Section
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.calibration import rate_model
from ownfunds.core.esg.economy import Economy, Lognormal, Market
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.parameters import ModelName
from ownfunds.core.esg.rates import RateModel
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.rng.generators import GeneratorName, Source
from ownfunds.core.rng.grid import Grid
from ownfunds.tasks.engine.context import Context

RATES = "calibrate/rates.json"
VOLATILITIES = "calibrate/volatilities.json"
EXTRAPOLATIONS = "calibrate/extrapolations.json"
LIQUID = "calibrate/liquid.json"  # what the shocks of 2027 extrapolate each basic curve from
# A run with a volatility adjustment has each of the first three again, on other curves.
Curves = Literal["basic", "notional"]


def on_curves(name: str, curves: Curves) -> str:
    """The name of that output on the basic curves, or under the notional adjustment."""
    return name.replace("/", f"/{curves}.")


BASIC_RATES = on_curves(RATES, "basic")


class StoredRates(Section):
    model: ModelName
    parameters: dict[str, float]
    terms: list[float]
    continuous_zero_rates: list[float]

    @classmethod
    def of(cls, model: ModelName, parameters: Mapping[str, float], curve: Curve) -> Self:
        terms = curve.terms.tolist()
        rates = curve.zero_rates.tolist()
        return cls(
            model=model, parameters=dict(parameters), terms=terms, continuous_zero_rates=rates
        )

    @property
    def curve(self) -> Curve:
        return Curve(np.array(self.terms), np.array(self.continuous_zero_rates))

    def built(self) -> RateModel:
        return rate_model(self.model, self.curve, self.parameters)


class StoredLognormal(Section):
    volatilities: tuple[float, ...] = Field(min_length=1)
    ends: tuple[float, ...] = ()
    dividend_yield: float = 0.0
    spot: float = 1.0

    @classmethod
    def of_economy(cls, economy: configured.Economy) -> dict[str, Self]:
        """Without volatility, where that is still to be calibrated."""
        return {
            name: cls(
                volatilities=(section.volatility or 0.0,),
                **section.model_dump(include={"dividend_yield", "spot"}),
            )
            for name, section in economy.lognormals.items()
        }

    def built(self) -> Lognormal:
        return Lognormal(**dict(self))


class StoredEconomy(Section):
    rates: StoredRates
    real: StoredRates | None = None
    lognormals: dict[str, StoredLognormal] = Field(default_factory=dict)  # the exchange rate last

    def without_volatility(self) -> "StoredEconomy":
        def still(rates: StoredRates) -> StoredRates:
            return StoredRates.of("hull-white", configured.NO_VOLATILITY, rates.curve)

        flat = {"volatilities": (0.0,), "ends": ()}
        return StoredEconomy(
            rates=still(self.rates),
            real=self.real and still(self.real),
            lognormals={name: m.model_copy(update=flat) for name, m in self.lognormals.items()},
        )

    def built(self, foreign: bool) -> Economy:
        models = {name: stored.built() for name, stored in self.lognormals.items()}
        fx = models.pop("fx") if foreign else None
        return Economy(self.rates.built(), models, self.real.built() if self.real else None, fx)


def load_economies(
    context: Context,
    lognormals: Mapping[str, Mapping[str, StoredLognormal]],
    curves: Curves | None = None,
) -> dict[str, StoredEconomy]:
    """The calibrated models, with the configured `lognormals` where no options were quoted."""
    rates, volatilities = (
        on_curves(name, curves) if curves else name for name in (RATES, VOLATILITIES)
    )
    fitted = context.document(volatilities)["economies"] if context.has(volatilities) else {}
    return {
        code: StoredEconomy(**models, lognormals={**lognormals[code], **fitted.get(code, {})})
        for code, models in context.document(rates)["economies"].items()
    }


def market_of(
    economies: Mapping[str, StoredEconomy], pairs: Correlations, numeraire: int | None = None
) -> Market:
    """The domestic economy comes first."""
    built = {code: stored.built(n > 0) for n, (code, stored) in enumerate(economies.items())}
    factors = Market(built, np.eye(0)).factors
    return Market(built, correlation_matrix(factors, pairs), numeraire)


class StoredGenerator(Section):
    version: Literal[2] = 2
    generator: GeneratorName
    seed: int
    start: int
    years: Annotated[int, Field(ge=1, le=150)]
    steps_per_year: Annotated[int, Field(ge=1, le=12)]
    numeraire: Annotated[int, Field(ge=1, le=150)] | None
    bond_terms: tuple[float, ...]
    real_bond_terms: tuple[float, ...]
    correlations: Correlations
    from_file: bool = False  # the scenarios are the user's, and the models only follow the curves
    economies: dict[Currency, StoredEconomy] = Field(min_length=1)

    def without_volatility(self) -> Self:
        economies = {code: stored.without_volatility() for code, stored in self.economies.items()}
        return self.model_copy(update={"economies": economies, "correlations": ()})

    def built(self) -> Generator:
        return Generator.complete(
            market_of(self.economies, self.correlations, self.numeraire),
            Grid(self.years, self.steps_per_year),
            Source(self.generator, self.seed, self.start),
            self.bond_terms,
            self.real_bond_terms,
        )
