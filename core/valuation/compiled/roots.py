"""The twelfth root in plain arithmetic, since a call to pow would stop vectorisation."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ownfunds.core.formulas import Period, over_months

LOW_LAPSE_LIMIT = (
    0.5  # up to this annual lapse rate, a ratio of two quartics is as good as the root
)
LARGEST, FOR_LOW_LAPSES = range(2)  # the places of `Period.watch`
_ONE = 0x3FF << 52  # the bits of 1.0
_MANTISSA = (1 << 52) - 1
_TWELFTH = (1 << 32) // 12
_OFFSET = _ONE - (_ONE >> 32) * _TWELFTH
_BEND = 0.3435  # 2^f is within 0.3% of 1 + f (1 - _BEND + _BEND f), for f from 0 to 1
# (((1 + z) / (1 - z))^(1/12) - 1) / z, over the range of z that the first guess leaves.
_SERIES = tuple(
    Chebyshev.interpolate(lambda z: np.expm1(np.arctanh(z) / 6) / z, 5, [-0.02, 0.05])
    .convert(kind=Polynomial)
    .coef.tolist()
)


def monthly_rate(rate: float) -> float:
    """Return 1 - (1 - rate)^(1/12) to about 1e-13. It is exact at 0 and at 1."""
    staying = max(1 - rate, 0.0)
    # A float's bits are roughly its logarithm, so a twelfth of them is a first guess.
    bits = (np.float64(staying).view(np.int64) >> 32 & 0xFFFFFFFF) * _TWELFTH + _OFFSET
    fraction = np.int64(bits & _MANTISSA | _ONE).view(np.float64) - 1
    power = np.int64(bits & ~_MANTISSA).view(np.float64)
    guess = power * (1 + fraction * (1 - _BEND + _BEND * fraction))
    cube = guess * guess * guess
    sixth = cube * cube
    z = (staying - sixth * sixth) / (staying + sixth * sixth)
    a, b, c, d, e, f = _SERIES
    return float((1 - guess) - guess * z * (a + z * (b + z * (c + z * (d + z * (e + z * f))))))


def _quartics() -> tuple[float, ...]:
    """N and then D, but for its constant 1, such that the monthly rate is r N(r) / D(r)."""
    rates = LOW_LAPSE_LIMIT / 2 * (1 + np.polynomial.chebyshev.chebpts1(9))
    ratios = -np.expm1(np.log1p(-rates) / 12) / rates
    powers = np.vander(rates, 5, increasing=True)
    return tuple(np.linalg.solve(np.c_[powers, -ratios[:, None] * powers[:, 1:]], ratios).tolist())


_QUARTICS = _quartics()


def lapsing(rate: float, period: Period) -> float:
    """`formulas.lapsing`. A kernel for low lapses notes the rate, which must be low."""
    if period.months == 0:
        return period.mass_lapse
    if not period.watch[FOR_LOW_LAPSES]:
        return over_months(rate, period.months)
    period.watch[LARGEST] = max(rate, period.watch[LARGEST])
    a, b, c, d, e, f, g, h, i = _QUARTICS
    above = rate * (a + rate * (b + rate * (c + rate * (d + rate * e))))
    return above / (1 + rate * (f + rate * (g + rate * (h + rate * i))))
