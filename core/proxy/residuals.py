"""What is left after a fit: is there any pattern in it?"""

import numpy as np

from ownfunds.core.arrays import Floats

_BINS = 10


def diagnose(standardised: Floats, points: Floats, fitted: Floats) -> dict[str, float]:
    """Figures on `standardised` residuals [point], whose variance is 1.

    The points are sorted by each driver of `points` [point, driver] and by the `fitted` values
    [point], and cut into up to ten equal groups each time. `pattern` is the largest mean of a
    group, in standard errors, and `spread_ratio` the largest deviation of a group over the
    smallest. Skewed or heavy tails do not bias a mean, but a pattern does.
    """
    bins = min(_BINS, max(len(fitted) // 30, 1))
    scores, spreads = [], []
    for key in (*points.T, fitted):
        for part in np.array_split(standardised[np.argsort(key, kind="stable")], bins):
            spreads.append(part.std())
            scores.append(abs(part.mean()) * np.sqrt(len(part)) / max(spreads[-1], 0.5))
    return {
        "pattern": float(max(scores)),
        "spread_ratio": float(max(spreads) / max(min(spreads), 1e-12)),
        "skewness": float(np.mean(standardised**3)),
        "kurtosis": float(np.mean(standardised**4)),
        "largest": float(np.abs(standardised).max()),
    }
