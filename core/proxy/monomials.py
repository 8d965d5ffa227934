"""A proxy as plain powers of the drivers, as other tools expect it."""

from collections import defaultdict
from itertools import product
from math import prod

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial import Polynomial as PowerSeries

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.proxy.polynomial import Polynomial
from ownfunds.core.rng.streams import stream

_PRECISION = 1e-7  # of the proxy's values


def monomials(proxy: Polynomial) -> dict[tuple[int, ...], float]:
    """The proxy's coefficients on plain powers, keyed by the drivers' exponents.

    The lowest degree comes first. The sum equals the proxy within the fitting range, and is refused
    if rounding would spoil that.
    """
    domain = proxy.domain
    top = proxy.degrees.max(axis=0)
    powers = [
        [Legendre.basis(k, [low, high]).convert(kind=PowerSeries).coef for k in range(most + 1)]
        for low, high, most in zip(domain.low, domain.high, top, strict=True)
    ]
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for degrees, coefficient in zip(proxy.degrees.tolist(), proxy.coefficients, strict=True):
        for exponents in product(*(range(k + 1) for k in degrees)):
            parts = (
                powers[d][k][e] for d, (k, e) in enumerate(zip(degrees, exponents, strict=True))
            )
            terms[exponents] += float(coefficient * prod(parts))
    ordered = {
        key: terms[key]
        for key in sorted(terms, key=lambda e: (sum(e), e[::-1]))
        if terms[key] or not any(key)
    }
    _require_precise(proxy, ordered)
    return ordered


def _require_precise(proxy: Polynomial, terms: dict[tuple[int, ...], float]) -> None:
    """Powers of a driver whose range is narrow and far from zero cancel each other."""
    domain = proxy.domain
    points = stream(0, "monomials").uniform(domain.low, domain.high, (64, len(domain.names)))
    expected = proxy(points)
    from_powers = sum(
        c * np.prod(points ** np.array(exponents), axis=1) for exponents, c in terms.items()
    )
    if (error := np.abs(from_powers - expected).max()) > _PRECISION * np.abs(expected).max():
        worst = domain.names[
            np.argmax(np.abs(domain.high + domain.low) / (domain.high - domain.low))
        ]
        raise OwnfundsError(
            f"Plain powers would be off by {error:.3g}, since the range of '{worst}' is narrow and "
            "far from zero. Export the Excel workbook, which scales each driver first."
        )
