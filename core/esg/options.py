"""Volatility term structures that meet option quotes, allowing for stochastic interest rates."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.economy import Lognormal, Market
from ownfunds.core.esg.exposures import Exposures
from ownfunds.core.esg.series import Series
from ownfunds.core.rng.grid import Grid


def black_put(forward: Floats | float, strike: Floats | float, deviation: Floats | float) -> Floats:
    """Black's undiscounted put price. `deviation` is the volatility times sqrt(expiry)."""
    upper = np.log(forward / strike) / deviation + deviation / 2
    return np.asarray(strike * ndtr(deviation - upper) - forward * ndtr(-upper))


def implied_volatility(price: float, forward: float, strike: float, expiry: float) -> float:
    """The Black volatility of an undiscounted put `price`, with `expiry` in years.

    It is NaN if no volatility up to 1,000% gives the price, as when the price allows arbitrage.
    """
    from scipy.optimize import brentq  # slow to import

    def gap(volatility: float) -> float:
        return float(black_put(forward, strike, volatility * np.sqrt(expiry))) - price

    return float(brentq(gap, 1e-9, 10, xtol=1e-14)) if gap(1e-9) < 0 < gap(10) else np.nan


def fitted_volatility(
    market: Market, series: Series, per_year: int, expiries: Floats, quotes: Floats
) -> Lognormal:
    """The model of an index or exchange rate that meets implied volatility `quotes` [expiry].

    `expiries` are years, in order. The model's volatility is constant between them, and allows for
    the variance that interest rates add. An expiry on the grid of `per_year` steps a year is met
    exactly. Any other is moved out to the grid, along linear total variance.
    """
    ends = np.unique(np.ceil(np.round(expiries * per_year, 6))) / per_year
    wanted = np.interp(ends, np.append(0, expiries), np.append(0, quotes**2 * expiries))
    wanted[-1] *= max(ends[-1] / expiries[-1], 1)
    name = series.name or "fx"
    economy = market.economies[series.economy]
    grid = Grid(int(np.ceil(ends[-1])), per_year)
    fitted = list[float]()

    def model(*last: float) -> Lognormal:
        return replace(economy.lognormals[name], volatilities=(*fitted, *last), ends=tuple(ends))

    def variance(end: float, volatility: float) -> float:
        economies = {
            **market.economies,
            series.economy: economy.with_lognormal(name, model(volatility)),
        }
        exposures = Exposures(replace(market, economies=economies), grid, np.array([end]))
        return float(exposures.variance(exposures.level(series))[0])

    for end, target in zip(ends, wanted, strict=True):
        below, rest, above = (variance(end, volatility) for volatility in (-1.0, 0.0, 1.0))
        square, linear = (above + below) / 2 - rest, (above - below) / 2
        root = linear**2 - 4 * square * (rest - target)
        if root < 0 or np.sqrt(root) < linear:
            raise InputError(
                f"The options on {series} cannot be met at {end:g} years: interest rates and "
                f"earlier expiries alone give {np.sqrt(rest / end):.1%}, against a quote of "
                f"{np.sqrt(target / end):.1%}. Check the quote, or remove it."
            )
        fitted.append(float((np.sqrt(root) - linear) / (2 * square)))
    return model()


def put_volatilities(
    market: Market, series: Series, prices: Floats, strikes: Floats, expiries: Floats
) -> Floats:
    """The annual volatilities [put] that the prices imply, or NaN where none gives the price.

    Prices and strikes are shares of today's level, and expiries are in years.
    """
    # Options are written on the price, which dividends leave.
    underlying = series._replace(kind="price_index") if series.name else series
    paying, earning = market.forward_factors(underlying, expiries)
    terms = prices / paying, earning / paying, strikes, expiries
    return np.array(list(map(implied_volatility, *terms)))
