"""Smith-Wilson extrapolation of zero rates to an ultimate forward rate."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError

LAST_TERM = 150


def extrapolate(liquid: Curve, ufr: float, alpha: float) -> Curve:
    """The liquid points, then every whole year to 150. `ufr` is annually compounded."""
    known, omega = liquid.terms, np.log1p(ufr)
    excess = liquid.discount(known) * np.exp(omega * known) - 1
    weights = np.linalg.solve(_wilson(known, known, alpha), excess)
    later = np.arange(np.floor(known[-1]) + 1, LAST_TERM + 1)
    discount = np.exp(-omega * later) * (1 + _wilson(later, known, alpha) @ weights)
    if np.any(discount <= 0):
        raise InputError(
            f"Smith-Wilson with alpha {alpha} gives a negative discount factor at "
            f"{later[np.argmax(discount <= 0)]:g} years. Raise alpha or check the last rates."
        )
    return Curve(np.append(known, later), np.append(liquid.zero_rates, -np.log(discount) / later))


def _wilson(rows: Floats, columns: Floats, alpha: float) -> Floats:
    low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
    return alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low)
