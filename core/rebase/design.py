"""The outer points of a proxy fit, and the base scenarios that each one is valued on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.reweighting import Reweighting, reweighting_for
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.rng.sobol import sobol_uniforms
from ownfunds.core.valuation.executor import Arrays, Threads


def outer_points(drivers: Sequence[Driver], count: int, rng: np.random.Generator) -> Floats:
    """Sobol points [point, driver] that fill the drivers' fitting ranges evenly."""
    low, high = np.array([(driver.low, driver.high) for driver in drivers]).T
    return low + (high - low) * sobol_uniforms(len(drivers), count, rng)


def inner_shares(count: int, outer: int, inner: int, rng: np.random.Generator) -> Floats:
    """Places [point, inner] along the accumulated weights of a set of `count` scenarios.

    Each of the `outer` points gets `inner` places, each uniform on (0, 1). It takes a block of
    neighbouring scenarios, which are antithetic pairs or a balanced stretch of the Sobol sequence.
    The blocks go round the set, so that all of it is used evenly, and are dealt at random, so that
    they share no pattern with the points.
    """
    block = rng.permutation(outer)
    # A random start gives every scenario the same chance, whatever the blocks leave over.
    stride = np.gcd(count, inner)
    start = stride * rng.integers(count // stride)
    slots = (start + block[:, None] * inner + np.arange(inner)) % count
    return np.asarray((slots + rng.random()) / count)


def drawn(weights: Floats, shares: Floats) -> Ints:
    """The scenarios that stand at the places `shares` along the accumulated `weights` [scenario].

    Uniform shares draw each scenario in proportion to its weight.
    """
    totals = np.cumsum(weights)
    return np.searchsorted(totals / totals[-1], shares, side="right").astype(np.int64)


def samples_by_point(
    scenarios: ScenarioSet, drivers: Sequence[Driver], points: Floats, shares: Floats
) -> tuple[Ints, Floats | float]:
    """The scenarios [point, inner] that each point is valued on, and their likelihood ratios.

    A ratio is a scenario's base weight over its weight at the point. If no driver moves the
    volatility of interest rates, the weights stay and the ratios are the single number 1.
    """
    base = scenarios.sample.weights
    reweighting = reweighting_for(scenarios, drivers)
    if reweighting is None:
        return drawn(base, shares), 1.0
    samples, ratios = np.empty(shares.shape, np.int64), np.empty(shares.shape)
    for n, weights in enumerate(map(reweighting, points)):
        samples[n] = drawn(weights, shares[n])
        ratios[n] = base[samples[n]] / weights[samples[n]]
    return samples, ratios


class Reweighted(NamedTuple):
    """The scenarios of outer points that each have weights of their own."""

    samples: Ints  # [point, inner]
    ratios: Floats  # [point, inner]: each one's base weight over its weight at the point
    quality: Floats  # [point, figure], as `reweighting.QUALITY` names the figures


def reweighted_samples(
    reweighting: Reweighting,
    base_weights: Floats,
    points: Floats,
    shares: Floats,
    workers: int,
    progress: Callable[[int], None],
) -> Reweighted:
    """Solve for the weights at each of `points` [point, driver], and draw `shares` by them."""

    def solved(point: Floats, places: Floats) -> Arrays:
        tilt = reweighting.tilt(point)
        samples = drawn(tilt.weights, places)
        return {
            "samples": samples,
            "ratios": base_weights[samples] / tilt.weights[samples],
            "quality": np.array(reweighting.quality(tilt)),
        }

    rows = []
    for row in Threads(workers).map(solved, (), list(zip(points, shares, strict=True))):
        rows.append(row)
        progress(1)
    return Reweighted(*(np.array([row[name] for row in rows]) for name in Reweighted._fields))
