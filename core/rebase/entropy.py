"""Scenario weights that meet price targets and stay as even as they can.

They minimise sum(w ln(w / prior)) + sum over targets of importance (sum(w gap))^2. So w is
proportional to prior exp(-theta . gap), and Newton's method needs one unknown for each target.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve

from ownfunds.core.arrays import Floats

_CHUNK = 1 << 14  # scenarios at a time, so that no copy of all gaps is made
_MOST_STEPS = 200


@dataclass(frozen=True)
class Tilt:
    """The weights that `reweight` found, with the Lagrange multipliers `theta` [target]."""

    weights: Floats  # [scenario], adding up to 1
    errors: Floats  # [target]: the mean gaps that remain
    theta: Floats
    curvature: tuple[Floats, bool] | None  # factorised, for a similar problem to start from


def reweight(
    gaps: Floats,
    importance: Floats,
    prior: Floats,
    aims: Floats | float = 0.0,
    start: Tilt | None = None,
    accuracy: float = 1e-9,
) -> Tilt:
    """The weights nearest to `prior` [scenario] that bring the mean gaps close to `aims`.

    `gaps` [target, scenario] are deflated payoffs over their price, less 1. `importance` [target]
    is the penalty on each squared miss. `start` is the solution of a similar problem. Targets can
    be out of reach, so the caller must judge the errors that remain.
    """
    with np.errstate(divide="ignore"):
        logs = np.log(prior)
        softness = 1 / (2 * importance)

    def at(theta: Floats) -> tuple[float, Floats]:
        """The dual objective, which is convex, and the weights."""
        scores = logs - theta @ gaps
        weights = np.exp(scores - (top := scores.max()))
        total = weights.sum()
        return top + np.log(total) + theta @ (aims + softness * theta / 2), weights / total

    theta, curvature = (start.theta, start.curvature) if start else (np.zeros(len(gaps)), None)
    value, weights = at(theta)
    last = np.inf
    for _ in range(_MOST_STEPS):
        means = gaps @ weights
        slope = softness * theta + aims - means
        if (size := np.abs(slope).max()) <= accuracy:
            break
        # A factorisation costs many steps, so it is kept while it serves well.
        if curvature is None or size > last / 4:
            curvature = _curvature(gaps, weights, means, softness)
        step = cho_solve(curvature, slope, check_finite=False)
        last = size
        while (trial := at(theta - step))[0] > value - 1e-4 * (slope @ step) + 1e-13 * (
            1 + abs(value)
        ):
            step /= 2
        theta, (value, weights) = theta - step, trial
    return Tilt(weights, gaps @ weights - aims, theta, curvature)


def _curvature(
    gaps: Floats, weights: Floats, means: Floats, softness: Floats
) -> tuple[Floats, bool]:
    covariance = np.diag(softness)
    for first in range(0, len(weights), _CHUNK):
        part = gaps[:, first : first + _CHUNK] - means[:, None]
        part *= np.sqrt(weights[first : first + _CHUNK])
        covariance += blas.dsyrk(1.0, part.T, trans=1)
    covariance[np.diag_indices(len(means))] *= 1 + 1e-12  # targets may repeat each other
    return cho_factor(covariance, check_finite=False)


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """How often [scenario] each scenario stands among `count` equally weighted ones.

    The sampling is unbiased and systematic, in order of weight, so that rounding cancels between
    scenarios that are alike.
    """
    order = np.argsort(weights, kind="stable")
    copies = np.empty(len(weights), dtype=np.int64)
    shares = np.cumsum(weights[order])
    copies[order] = np.diff(np.floor(count * (shares / shares[-1]) + rng.random()), prepend=0)
    return copies
