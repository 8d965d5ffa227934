"""Economies, and the one correlation matrix that joins their factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.parameters import factor_names
from ownfunds.core.esg.rates import RateModel
from ownfunds.core.esg.series import Series
from ownfunds.core.rng.components import Kind
from ownfunds.core.rng.grid import Grid


@dataclass(frozen=True)
class Lognormal:
    """An index or exchange rate: it earns the cash return, plus lognormal noise."""

    volatilities: tuple[float, ...]  # until each end; the last holds on
    ends: tuple[float, ...] = ()  # years, on the time grid
    dividend_yield: float = 0.0  # continuous
    spot: float = 1.0

    def volatility(self, times: Floats) -> Floats:
        """The volatility, as a decimal a year, in force at each of `times` in years."""
        places = np.searchsorted(self.ends[: len(self.volatilities) - 1], times)
        return np.asarray(np.array(self.volatilities)[places])

    def deviations(self, grid: Grid) -> Floats:
        """The standard deviation [step] of each step's lognormal noise."""
        return np.asarray(self.volatility(grid.times[1:] - grid.dt / 2) * np.sqrt(grid.dt))


@dataclass(frozen=True)
class Economy:
    """One currency's models: nominal rates, indices, and any real rates and exchange rate."""

    rates: RateModel
    indices: Mapping[str, Lognormal] = field(default_factory=dict)
    real: RateModel | None = None  # prices rise by the gap between the two short rates
    fx: Lognormal | None = None  # every economy's but the domestic one's

    @property
    def spot(self) -> float:
        """Today's domestic price of 1 in this currency."""
        return self.fx.spot if self.fx else 1.0

    @property
    def rate_models(self) -> dict[str, RateModel]:
        """The nominal model as "rates", and the real one, if any, as "real"."""
        return {"rates": self.rates} | ({"real": self.real} if self.real else {})

    @property
    def lognormals(self) -> dict[str, Lognormal]:
        """The indices by name, and the exchange rate, if any, as "fx"."""
        return dict(self.indices) | ({"fx": self.fx} if self.fx else {})

    def with_lognormal(self, name: str, model: Lognormal) -> "Economy":
        """A copy with this model for the named index. Any other name means the exchange rate."""
        if name not in self.indices:
            return replace(self, fx=model)
        return replace(self, indices={**self.indices, name: model})

    def without_volatility(self) -> "Economy":
        """A copy with every volatility at zero, in which all assets earn the forward rates."""
        rates, real = (model and model.without_volatility() for model in (self.rates, self.real))
        deterministic = replace(self, rates=rates, real=real)  # type: ignore[arg-type]
        for name, model in self.lognormals.items():
            deterministic = deterministic.with_lognormal(name, replace(model, volatilities=(0.0,)))
        return deterministic


@dataclass(frozen=True)
class Market:
    """The models of all economies, by currency, and the correlations of their random factors."""

    economies: Mapping[str, Economy]  # the domestic one first
    correlations: Floats  # [factor, factor], in the order of `factors`
    numeraire: int | None = None  # the maturity of that domestic bond; None for the cash account

    @property
    def currency(self) -> str:
        """The code of the domestic currency, in which values are stated."""
        return next(iter(self.economies))

    @property
    def domestic(self) -> Economy:
        """The economy of the domestic currency."""
        return self.economies[self.currency]

    @cached_property
    def factors(self) -> list[str]:
        """The names of the Brownian motions, such as "EUR.rates", "EUR.rates2" and "USD.fx"."""
        return [
            name
            for currency, economy in self.economies.items()
            for name in factor_names(
                currency,
                {name: model.drivers for name, model in economy.rate_models.items()}
                | dict.fromkeys(economy.lognormals, 1),
            )
        ]

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        """The kind of each of `factors`, which decides its quasi-random coordinates."""
        kinds: list[Kind] = []
        for economy in self.economies.values():
            for model in economy.rate_models.values():
                kinds += ["rate", "slope"] if model.drivers == 2 else ["rate"]
            kinds += ["price"] * len(economy.lognormals)
        return tuple(kinds)

    def place(self, currency: str, name: str) -> slice:
        """The positions among `factors` of those that drive the named model of an economy."""
        first = self.factors.index(f"{currency}.{name}")
        rate_models = self.economies[currency].rate_models
        return slice(first, first + (rate_models[name].drivers if name in rate_models else 1))

    def holds(self, series: Series) -> bool:
        """Whether the market has a model for this series."""
        if (economy := self.economies.get(series.economy)) is None:
            return False
        needs = {"cpi": economy.real, "real_zcb": economy.real, "fx": economy.fx}
        return series.name in economy.indices if series.name else bool(needs.get(series.kind, True))

    def forward_factors(self, series: Series, times: Floats) -> tuple[Floats, Floats]:
        """Two prices today [time] for an index or exchange rate, for delivery at `times` in years.

        The first is that of 1 in the currency that the series is quoted in. The second is that of
        the series, over its level today. The second over the first is the forward level, over
        today's.
        """
        economy = self.economies[series.economy]
        discounts = economy.rates.curve.discount(times)
        if series.kind == "fx":
            return self.domestic.rates.curve.discount(times), discounts
        index = economy.indices[series.name]
        paid_out = index.dividend_yield if series.kind == "price_index" else 0.0
        return discounts, np.exp(-paid_out * times)

    @property
    def curves(self) -> dict[tuple[str, bool], Curve]:
        """Today's curves, by currency and by whether the curve is real."""
        models = (
            (code, *named) for code, e in self.economies.items() for named in e.rate_models.items()
        )
        return {(code, name == "real"): model.curve for code, name, model in models}

    @property
    def formula_error(self) -> float:
        """The largest relative error of the option formulas of any nominal rate model."""
        return max(economy.rates.formula_error for economy in self.economies.values())

    def without_volatility(self) -> "Market":
        """A copy with every volatility at zero, which gives the deterministic scenario."""
        deterministic = {
            name: economy.without_volatility() for name, economy in self.economies.items()
        }
        return replace(self, economies=deterministic)
