"""Fitting data from which no proxy can be had."""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats

MOST_BIAS = 6  # standard errors; wide, since points may share their scenarios
_COLLINEAR = 1e-6  # variance, as a share of one driver's, along a combination of drivers


def constant(names: Sequence[str], points: Floats) -> list[str]:
    """The names of the drivers that never vary over `points` [point, driver]."""
    spans = np.ptp(points, axis=0)
    sizes = np.abs(points).max(axis=0)
    return [name for name, flat in zip(names, spans <= 1e-12 * sizes, strict=True) if flat]


def collinear(names: Sequence[str], points: Floats) -> list[str]:
    """The names of drivers of which one is a linear function of the others.

    No driver may be constant over `points` [point, driver].
    """
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(points, rowvar=False)))
    involved = np.linalg.norm(vectors[:, variances < _COLLINEAR], axis=1) > 0.01
    return [name for name, is_in in zip(names, involved, strict=True) if is_in]


def never_together(names: Sequence[str], points: Floats) -> list[str]:
    """The pairs of drivers, as "a and b", that none of `points` [point, driver] moves at once.

    Their joint effect is then unknown. A driver moves when it differs from its median.
    """
    moved = (points != np.median(points, axis=0)).astype(float)
    return [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(moved.T @ moved == 0, 1))]


def control_biases(points: Floats, controls: Floats) -> Floats:
    """How far each control's mean is from zero [control], in standard errors.

    `controls` are [control, point] and `points` [point, driver]. The figure is the worst of the
    overall mean, and the linear and quadratic trends along each driver.
    """
    centred = (points - points.mean(axis=0)).T
    shapes = np.vstack(
        [np.ones(len(points)), centred, centred**2 - (centred**2).mean(axis=1)[:, None]]
    )
    noise = np.sqrt(controls**2 @ (shapes**2).T)
    return np.max(
        np.abs(controls @ shapes.T) / np.where(noise > 0, noise, np.inf), axis=1, initial=0.0
    )
