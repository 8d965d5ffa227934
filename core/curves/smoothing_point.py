"""Extrapolation from a first smoothing point: the rule that applies from 30 January 2027."""

from collections.abc import Mapping

import numpy as np
from scipy.special import exprel

from ownfunds.core.curves.curve import LAST_TERM, Curve
from ownfunds.core.errors import InputError


def last_liquid_forward(liquid: Curve, point: float, weights: Mapping[float, float]) -> float:
    """The last liquid forward rate, continuously compounded: a weighted mean of forward rates.

    `weights` are by term in years. The smoothing `point` itself stands for the one-year forward
    rate that ends there, and each later term for the forward rate from `point` to that term.
    """
    for term in (point, *weights):
        if term not in liquid.terms or term < point:
            raise InputError(
                f"The weights need a rate at {term:g} years, from the smoothing point on. "
                "Add it, or change them."
            )

    def forward(term: float) -> float:
        start = point - 1 if term == point else point
        return float(liquid.log_discount(start) - liquid.log_discount(term)) / (term - start)

    return sum(weight * forward(term) for term, weight in weights.items())


def extrapolate(liquid: Curve, point: float, forward: float, ufr: float, speed: float) -> Curve:
    """The liquid curve up to `point` years, continued at each whole year to 150.

    Beyond the point, forward rates move from `forward` (the last liquid forward rate, continuously
    compounded) to the `ufr` (annually compounded). Their gap decays like exp(-speed years).
    """
    kept = liquid.terms <= point
    later = np.arange(np.floor(point) + 1, LAST_TERM + 1)
    ultimate = np.log1p(ufr)
    beyond = later - point
    mean_forward = ultimate + (forward - ultimate) * exprel(-speed * beyond)
    rates = (beyond * mean_forward - liquid.log_discount(point)) / later
    return Curve(np.append(liquid.terms[kept], later), np.append(liquid.zero_rates[kept], rates))


def adjusted(liquid: Curve, point: float, volatility_adjustment: float) -> Curve:
    """The liquid curve with the adjustment on its forward rates up to `point` years, and no later.

    So the last liquid forward rate takes only the weight of that point.
    """
    shares = np.minimum(point / liquid.terms, 1)
    return Curve(liquid.terms, liquid.zero_rates + np.log1p(volatility_adjustment) * shares)
