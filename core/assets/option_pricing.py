"""An option's volatility: from its price, as given, or from the scenario generator's models."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.market import AssetMarket, unmoved
from ownfunds.core.assets.options import VARIANCES, Option, option_value
from ownfunds.core.errors import InputError
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.exposures import Exposures
from ownfunds.core.esg.series import Series
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.rng.grid import Grid

PARAMETERS = ("rate_volatility", "dividend_yield", *VARIANCES)  # that `option_value` reads
_MOST_VOLATILITIES = {"put": 2.0, "swaption": 0.05}
_BUMP = 1e-4


@dataclass(frozen=True)
class OptionPricer:
    """For one option. Its volatility is Black's for a put, and normal for a swaption."""

    option: Option
    market: AssetMarket
    modelled: dict[str, float]  # its PARAMETERS in the generator's models

    @classmethod
    def of(cls, option: Option, market: AssetMarket, models: Market) -> "OptionPricer":
        """Look up what the `models` say of it."""
        tenor = option.term / 2 if option.kind == "put" else option.tenor
        modelled = dict.fromkeys(PARAMETERS, 0.0)
        modelled["rate_volatility"] = _rate_volatility(models, option.currency, option.term, tenor)
        if option.kind == "put":
            index = models.economies[option.currency].indices[option.index]
            variances = _variances(models, option.currency, option.index, option.term)
            modelled |= dict(
                zip(VARIANCES, variances, strict=True), dividend_yield=index.dividend_yield
            )
        return cls(option, market, modelled)

    def columns(self, stated: float) -> dict[str, float]:
        """Its PARAMETERS, `value` and `rate_risk`. `stated` is its market value, or NaN."""
        option = self.option
        if not np.isnan(stated) and option.amount:
            parameters = self._at(self._implied(stated / option.amount))
        elif not np.isnan(option.volatility):
            parameters = self._at(option.volatility)
        elif option.kind == "put" or self.modelled["rate_volatility"]:
            parameters = self.modelled
        else:
            raise InputError("The run has no volatility of rates. Give this, or its `volatility`.")
        size = option.amount * self.market.spots[option.currency]
        down, value, up = size * self._values(parameters, np.array([-_BUMP, 0.0, _BUMP]))
        return parameters | {"value": value, "rate_risk": (down - up) / (2 * _BUMP)}

    def _at(self, volatility: float) -> dict[str, float]:
        """A put's variance keeps the models' shares of the index and of rates."""
        if self.option.kind != "put":
            return self.modelled | {"rate_volatility": volatility}
        variances = np.array([self.modelled[name] for name in VARIANCES])
        shares = variances / variances.sum() if variances.sum() > 0 else np.eye(3)[0]
        return self.modelled | dict(
            zip(VARIANCES, shares * volatility**2 * self.option.term, strict=True)
        )

    def _implied(self, price: float) -> float:
        from scipy.optimize import brentq  # slow to import

        def value(volatility: float) -> float:
            return float(self._values(self._at(volatility), np.zeros(1))[0])

        most = _MOST_VOLATILITIES[self.option.kind]
        if not value(0) - 1e-9 <= price <= value(most):
            low, high = sorted(self.option.amount * value(end) for end in (0, most))
            raise InputError(
                f"No volatility gives this value, only {low:,.0f} to {high:,.0f}. "
                "Check it, the strike and the amount."
            )
        return brentq(lambda v: value(v) - price, 0, most, xtol=1e-15) if value(0) < price else 0.0

    def _values(self, parameters: dict[str, float], shifts: Floats) -> Floats:
        """Of an option on 1, under each of the `shifts` of its curve."""
        rates = Driver(
            "", "curve-shift", -1, 1, 0, economy=self.market.economy(self.option.currency)
        )
        option = SimpleNamespace(**vars(self.option) | parameters)
        return option_value(
            option, self.market, Shocks(len(shifts), [(rates, shifts)]), 0.0, unmoved
        )


def _rate_volatility(models: Market, currency: str, expiry: float, tenor: float) -> float:
    """The rate model's normal volatility of that swaption at the money."""
    rates = models.economies[currency].rates
    swaption = Swaptions.at_the_money(
        rates.curve, np.array([expiry]), np.array([max(round(tenor), 1)])
    )
    return float(swaption.normal_volatilities(rates.swaption_prices(swaption))[0])


def _variances(models: Market, currency: str, index: str, expiry: float) -> Floats:
    """The VARIANCES of that index's forward to `expiry` years, in the scenarios' model."""
    economy = models.economies[currency]
    model = economy.indices[index]
    months = max(round(12 * expiry), 1)

    def variance(scale: float) -> float:
        scaled = replace(model, volatilities=tuple(scale * v for v in model.volatilities))
        economies = {**models.economies, currency: economy.with_lognormal(index, scaled)}
        grid = Grid(-(-months // 12), 12)
        exposures = Exposures(replace(models, economies=economies), grid, np.array([months / 12]))
        return float(exposures.variance(exposures.level(Series(currency, "index", name=index)))[0])

    below, rest, above = map(variance, (-1.0, 0.0, 1.0))
    return np.array([(above + below) / 2 - rest, (above - below) / 2, rest]) * 12 * expiry / months
