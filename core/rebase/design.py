"""The outer points of a proxy fit, and the base scenarios that each one is valued on."""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.rebase.drivers import Driver
from ownfunds.core.rng.sobol import sobol_uniforms


def outer_points(drivers: Sequence[Driver], count: int, rng: np.random.Generator) -> Floats:
    """[point, driver], filling the ranges evenly."""
    low, high = np.array([(driver.low, driver.high) for driver in drivers]).T
    return low + (high - low) * sobol_uniforms(len(drivers), count, rng)


def inner_samples(weights: Floats, outer: int, inner: int, rng: np.random.Generator) -> Ints:
    """Base scenarios [point, inner], drawn in proportion to `weights` without bias.

    A point takes a block of neighbouring scenarios, which are antithetic pairs or a balanced
    stretch of the Sobol sequence. The blocks go round the set, so that all of it is used evenly,
    and are dealt at random, so that they share no pattern with the points.
    """
    count, block = len(weights), rng.permutation(outer)
    # A random start gives every scenario the same chance, whatever the blocks leave over.
    stride = np.gcd(count, inner)
    start = stride * rng.integers(count // stride)
    slots = (start + block[:, None] * inner + np.arange(inner)) % count
    chosen = np.searchsorted(np.cumsum(weights), (slots + rng.random()) / count, side="right")
    return np.minimum(chosen, count - 1).astype(np.int64)
