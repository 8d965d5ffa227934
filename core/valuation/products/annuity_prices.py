"""The price of the life annuity that an income guarantee promises."""

import numpy as np
from numba import njit

from ownfunds.core.arrays import Floats


@njit(cache=True, nogil=True, error_model="numpy")
def annuity_price(rates: Floats, factors: Floats, spot: Floats) -> Floats:
    """Return the price [path] of a life annuity of 1 a year, paid in arrears.

    `rates` [year] are death probabilities, and `factors` [year, path] stress them. All payments are
    discounted at the annual rate `spot` [path].
    """
    price = np.zeros(len(spot))
    for year in range(len(rates) - 1, -1, -1):
        if rates[year] >= 1:
            price[:] = 0.0
            continue
        for j in range(len(spot)):
            price[j] = max(1 - rates[year] * factors[year, j], 0.0) * (1 + price[j]) / (1 + spot[j])
    return price
