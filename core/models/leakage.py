"""Leakage as a control variate."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample

# Leakage this small, as a share of the book's size, is rounding.
ROUNDING = 1e-10


@dataclass(frozen=True)
class ControlVariate:
    """Errors are classical: they treat the draws as independent."""

    coefficient: float
    correlation: float
    plain_mean: float
    plain_error: float
    mean: float
    std_error: float
    leakage_mean: float
    leakage_error: float


def control_variate(values: Floats, leakage: Floats, sample: Sample, size: float) -> ControlVariate:
    """Adjust the mean of `values` [scenario] by leakage whose true mean is zero."""
    plain_error, leakage_error = float(sample.std_error(values)), float(sample.std_error(leakage))
    coefficient = correlation = 0.0
    if leakage_error > ROUNDING * size * sample.error_scale and plain_error > 0:
        covariance = float(sample.covariance(values, leakage))
        coefficient = covariance / leakage_error**2
        correlation = covariance / (leakage_error * plain_error)
    adjusted = values - coefficient * leakage
    return ControlVariate(
        coefficient=coefficient,
        correlation=correlation,
        plain_mean=float(sample.mean(values)),
        plain_error=plain_error,
        mean=float(sample.mean(adjusted)),
        std_error=float(sample.std_error(adjusted)),
        leakage_mean=float(sample.mean(leakage)),
        leakage_error=leakage_error,
    )


def spread(estimates: Floats) -> float:
    """Standard error of one estimate, from several on independent randomisations."""
    return float(np.std(estimates, ddof=1))
