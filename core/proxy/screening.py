"""Fitting data from which no proxy can be had."""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats

MOST_BIAS = 6  # standard errors; wide, since points may share their scenarios
_COLLINEAR = 1e-6  # variance, as a share of one driver's, along a combination of drivers


def constant(names: Sequence[str], points: Floats) -> list[str]:
    spans, sizes = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    return [name for name, flat in zip(names, spans <= 1e-12 * sizes, strict=True) if flat]


def collinear(names: Sequence[str], points: Floats) -> list[str]:
    """Drivers of which one is a linear function of the others. None may be constant."""
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(points, rowvar=False)))
    involved = np.linalg.norm(vectors[:, variances < _COLLINEAR], axis=1) > 0.01
    return [name for name, is_in in zip(names, involved, strict=True) if is_in]


def never_together(names: Sequence[str], points: Floats) -> list[str]:
    """Pairs of drivers that no point moves at once, so that their joint effect is unknown."""
    moved = (points != np.median(points, axis=0)).astype(float)
    return [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(moved.T @ moved == 0, 1))]


def control_biases(points: Floats, controls: Floats) -> Floats:
    """[control]: how far its mean is from zero, overall or along a driver, in standard errors."""
    centred = (points - points.mean(axis=0)).T
    shapes = np.vstack(
        [np.ones(len(points)), centred, centred**2 - (centred**2).mean(axis=1)[:, None]]
    )
    noise = np.sqrt(controls**2 @ (shapes**2).T)
    return np.max(
        np.abs(controls @ shapes.T) / np.where(noise > 0, noise, np.inf), axis=1, initial=0.0
    )
