"""Puts on indices and European swaptions, by Black's and Bachelier's formulas."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.kinds import SIDES
from ownfunds.core.assets.market import AssetMarket, Levels
from ownfunds.core.esg.options import black_put
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks

Option = Any  # a row of the holdings, whose columns are attributes
# The variance of a put's forward, by where it comes from: the index, both, and interest rates.
VARIANCES = ("index_variance", "cross_variance", "rates_variance")
_TINY = 1e-12


def option_value(
    option: Option, market: AssetMarket, shocks: Shocks, time: float, levels: Levels
) -> Floats:
    """The value [path] in its own currency of an option on 1, at a `time` up to its expiry."""
    years = np.arange(option.tenor * option.frequency + 1) if option.kind == "swaption" else [0]
    terms = max(option.term - time, 0) + np.array(years) / option.frequency
    curve = market.curves[option.currency, False]
    forwards = curve.log_discount(time + terms) - curve.log_discount(time)
    prices = np.exp(forwards[:, None] + market.curve_change(shocks, option.currency, False, terms))
    economy = market.economy(option.currency)
    rises = [v for d, v in shocks.of(effects.RateVolatility) if d.economy == economy]
    volatility = np.maximum(option.rate_volatility + sum(rises), 0)
    if option.kind == "swaption":
        return _swaption(option, prices, volatility * np.sqrt(terms[0]))

    level = levels(Series(option.currency, "index", name=option.index))
    level = level * shocks.index_factor(option.index, economy)
    # The variance from the index grows with the term, and that from rates with its cube.
    left = terms[0] / option.term
    index = shocks.volatility_scale(option.index, economy)
    rates = left * volatility / option.rate_volatility if option.rate_volatility else 0.0
    own, cross, from_rates = (getattr(option, name) for name in VARIANCES)
    variance = left * (own * index**2 + cross * index * rates + from_rates * rates**2)
    forward = np.maximum(level * np.exp(-option.dividend_yield * option.term) / prices[0], _TINY)
    return np.asarray(
        prices[0] * black_put(forward, option.strike, np.sqrt(np.maximum(variance, _TINY**2)))
    )


def _swaption(option: Option, prices: Floats, deviation: Floats) -> Floats:
    annuity = sum(prices[1:]) / option.frequency
    gain = SIDES[option.side] * (option.strike - (prices[0] - prices[-1]) / annuity)
    score = gain / np.maximum(deviation, _TINY)
    density = np.exp(-np.minimum(score**2, 1e3) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(annuity * (gain * ndtr(score) + deviation * density))
