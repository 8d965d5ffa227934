"""Simpler proxies, made from a few accurate losses. Each is called as the fitted one is."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rng.sobol import sobol_uniforms

Losses = Callable[[Floats], Floats]  # [point], of driver values [point, driver]
_BUMP = 0.05  # of a driver's range


def delta_gamma(domain: Domain, losses: Losses) -> Polynomial:
    """Return the quadratic with the slopes and curvatures of `losses` at the base point.

    They are central differences, over 5% of each driver's range. A base that is nearer than that to
    an end of its range is moved inwards.
    """
    size = len(domain.names)
    widths = _BUMP * (domain.high - domain.low)
    centre = np.clip(domain.base, domain.low + widths, domain.high - widths)
    axes = np.eye(size, dtype=np.int64)
    pairs = [axes[i] + axes[j] for i, j in combinations(range(size), 2)]
    moves = np.array([0 * axes[0], *axes, *-axes, *pairs, *(-pair for pair in pairs)])
    return _through(domain, _degrees(size, 2), centre + moves * widths, losses)


def curve_fit(domain: Domain, losses: Losses, rng: np.random.Generator) -> Polynomial:
    """Fit `losses` by a cubic in each driver, plus the product of each pair of drivers.

    It is a least-squares fit on twice as many Sobol points as there are terms.
    """
    degrees = _degrees(len(domain.names), 3)
    shares = sobol_uniforms(len(domain.names), 2 * len(degrees), rng)
    return _through(domain, degrees, domain.low + shares * (domain.high - domain.low), losses)


def _degrees(size: int, highest: int) -> Ints:
    axes = np.eye(size, dtype=np.int64)
    pairs = (axes[i] + axes[j] for i, j in combinations(range(size), 2))
    return np.array(
        [0 * axes[0], *(k * axis for k in range(1, highest + 1) for axis in axes), *pairs]
    )


def _through(domain: Domain, degrees: Ints, points: Floats, losses: Losses) -> Polynomial:
    design = Polynomial(domain, degrees, np.zeros(len(degrees))).terms(points)
    return Polynomial(domain, degrees, np.linalg.lstsq(design, losses(points))[0].astype(float))
