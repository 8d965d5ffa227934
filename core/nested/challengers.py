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
    """The quadratic with the model's slopes and curvatures at the base, by finite differences."""
    size, widths = len(domain.names), _BUMP * (domain.high - domain.low)
    centre = np.clip(domain.base, domain.low + widths, domain.high - widths)
    units = np.eye(size, dtype=np.int64)
    pairs = [units[i] + units[j] for i, j in combinations(range(size), 2)]
    moves = np.array([0 * units[0], *units, *-units, *pairs, *(-pair for pair in pairs)])
    return _through(domain, _degrees(size, 2), centre + moves * widths, losses)


def curve_fit(domain: Domain, losses: Losses, rng: np.random.Generator) -> Polynomial:
    """Cubic in each driver, with each pair's product, through twice as many points as terms."""
    degrees = _degrees(len(domain.names), 3)
    shares = sobol_uniforms(len(domain.names), 2 * len(degrees), rng)
    return _through(domain, degrees, domain.low + shares * (domain.high - domain.low), losses)


def _degrees(size: int, highest: int) -> Ints:
    units = np.eye(size, dtype=np.int64)
    pairs = (units[i] + units[j] for i, j in combinations(range(size), 2))
    return np.array(
        [0 * units[0], *(k * unit for k in range(1, highest + 1) for unit in units), *pairs]
    )


def _through(domain: Domain, degrees: Ints, points: Floats, losses: Losses) -> Polynomial:
    design = Polynomial(domain, degrees, np.zeros(len(degrees))).terms(points)
    return Polynomial(domain, degrees, np.linalg.lstsq(design, losses(points))[0].astype(float))
