"""Present values along paths."""

import numpy as np
from numba import njit

from ownfunds.core.arrays import Floats


@njit(cache=True, nogil=True)
def present_value(flows: Floats, deflator: Floats) -> Floats:
    """Return the present value [path] of `flows` [step, path] that fall at each step's end.

    The `deflator` is [time, path]. The sum runs in time order, because NumPy's order, and so its
    bits, would vary with the number of paths.
    """
    total = np.zeros(flows.shape[1])
    for step in range(len(flows)):
        for path in range(len(total)):
            total[path] += flows[step, path] * deflator[step + 1, path]
    return total


def still_to_come(flows: Floats) -> Floats:
    """Return the sums [time, path] of all later `flows` [step, path]."""
    return np.cumsum(np.vstack([flows, np.zeros(flows.shape[1])])[::-1], axis=0)[::-1]
