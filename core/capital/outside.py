"""Risks that the cash-flow model does not hold."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from ownfunds.core.arrays import Flags, Floats


def square_root_formula(inside: float, outside: float, correlation: float) -> float:
    return float(np.sqrt(max(inside**2 + outside**2 + 2 * correlation * inside * outside, 0.0)))


def defaults(
    driver: Floats, probability: float, correlation: float, rng: np.random.Generator
) -> Flags:
    """[draw]: Merton's model, in which a firm's assets move with one driver's draws.

    The firm defaults when its standardised assets fall below their `probability` quantile. At a
    correlation of 1, that is just when the driver does.
    """
    count = len(driver)
    scores = ndtri((rankdata(driver) - 0.5) / count)
    own = rng.standard_normal(count)
    assets = correlation * scores + np.sqrt(1 - correlation**2) * own
    # The sample's own quantile, so that the share of defaults has no sampling error.
    return np.asarray(rankdata(assets, "ordinal") <= round(probability * count))
