"""exp and log in plain arithmetic, since a call to the library would stop vectorisation."""

from math import factorial

import numpy as np

_EXP = tuple(1 / factorial(power) for power in range(9, -1, -1))
_LOG = tuple(2 / power for power in range(15, 0, -2))
_LOG_2 = float(np.log(2))
_ONE = 0x3FF << 52  # the bits of 1.0
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_MANTISSA = (1 << 52) - 1
_WHOLE = int(np.float64(2.0**52).view(np.int64))  # from this float on, its last bits count by ones


def exp(x: float) -> float:
    """Return e^x, from a series and six squarings. It is good to 1e-10 for x from -20 to 20."""
    power = 0.0
    for coefficient in _EXP:
        power = power * (x / 64) + coefficient
    for _ in range(6):
        power *= power
    return power


def log(x: float) -> float:
    """Return the natural logarithm of a positive number, to 1e-13."""
    # x is a power of 2, times a factor between the roots of 1/2 and of 2.
    bits = np.float64(x).view(np.int64) + (_ONE - _ROOT_HALF)
    exponent = np.int64(bits >> 52 & 0x7FF | _WHOLE).view(np.float64) - (2.0**52 + 1023)
    factor = np.int64((bits & _MANTISSA) + _ROOT_HALF).view(np.float64)
    z = (factor - 1) / (factor + 1)
    series = 0.0
    for coefficient in _LOG:
        series = series * (z * z) + coefficient
    return float(exponent * _LOG_2 + z * series)
