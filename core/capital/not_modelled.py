"""Risks not modelled: those that the cash-flow model leaves out, and that join its capital."""

import numpy as np
from scipy.special import ndtri

from ownfunds.core.arrays import Flags, Floats


def square_root_formula(modelled: float, not_modelled: float, correlation: float) -> float:
    """The total of two capital amounts a and b: sqrt(a^2 + b^2 + 2 correlation a b)."""
    return float(
        np.sqrt(max(modelled**2 + not_modelled**2 + 2 * correlation * modelled * not_modelled, 0.0))
    )


def defaults(
    driver: Floats, probability: float, correlation: float, rng: np.random.Generator
) -> Flags:
    """Whether a firm defaults in each draw [draw], under Merton's model.

    The firm's standardised assets have this `correlation` with the normal scores of `driver`
    [draw]. It defaults when they fall below their `probability` quantile. At a correlation of 1,
    that is just when the driver falls below the same quantile.
    """
    from scipy.stats import rankdata  # slow to import

    count = len(driver)
    scores = ndtri((rankdata(driver) - 0.5) / count)
    idiosyncratic = rng.standard_normal(count)
    assets = correlation * scores + np.sqrt(1 - correlation**2) * idiosyncratic
    # The sample's own quantile, so that the share of defaults has no sampling error.
    return np.asarray(rankdata(assets, "ordinal") <= round(probability * count))
