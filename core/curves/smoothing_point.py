"""Extrapolation from a first smoothing point: the rule that applies from 30 January 2027."""

from collections.abc import Mapping

import numpy as np
from scipy.special import exprel

from ownfunds.core.curves.curve import LAST_TERM, Curve
from ownfunds.core.errors import InputError


def last_liquid_forward(liquid: Curve, point: float, weights: Mapping[float, float]) -> float:
    """Continuous: the weighted mean of the year's forward into `point` and of those out of it."""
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
    """`forward` is the last liquid forward rate, and `ufr` is annually compounded."""
    kept, later = liquid.terms <= point, np.arange(np.floor(point) + 1, LAST_TERM + 1)
    ultimate, beyond = np.log1p(ufr), later - point
    mean_forward = ultimate + (forward - ultimate) * exprel(-speed * beyond)
    rates = (beyond * mean_forward - liquid.log_discount(point)) / later
    return Curve(np.append(liquid.terms[kept], later), np.append(liquid.zero_rates[kept], rates))
