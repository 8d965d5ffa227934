"""The rate models' parameters, and the names of factors."""

from collections.abc import Mapping
from math import pi
from typing import Literal, NamedTuple

ModelName = Literal["hull-white", "g2++", "lmm"]


class Parameter(NamedTuple):
    """The default bounds and starting values of one parameter in a calibration."""

    low: float
    high: float
    starts: tuple[float, ...]  # two-factor fits have local minima, so each start is tried
    valid_ends: tuple[float, ...] = ()  # on any other bound, the quotes were not met


PARAMETERS: dict[str, dict[str, Parameter]] = {
    "hull-white": {
        "volatility": Parameter(1e-6, 0.1, (0.007,)),
        "mean_reversion": Parameter(0, 1, (0.03,), (0,)),
    },
    "g2++": {
        "volatility": Parameter(1e-6, 0.5, (0.01, 0.01, 0.008)),
        "mean_reversion": Parameter(0, 10, (0.03, 0.02, 0.01), (0,)),
        "volatility2": Parameter(1e-6, 0.5, (0.01, 0.01, 0.005), (1e-6,)),
        "mean_reversion2": Parameter(0, 10, (0.5, 0.1, 2.0), (0,)),
        "correlation": Parameter(-1, 1, (-0.7, -0.7, 0.0), (-1, 1)),
    },
    "lmm": {
        "volatility": Parameter(0, 1, (0.04, 0.02), (0,)),
        "short_excess": Parameter(-1, 1, (0.0, 0.02)),
        "hump": Parameter(-1, 1, (0.01, 0.0)),
        "decay": Parameter(0, 5, (0.3, 0.05), (0,)),
        "decorrelation": Parameter(0, pi, (0.5, 1.0), (0, pi)),
    },
}


def factor_names(currency: str, drivers: Mapping[str, int]) -> list[str]:
    """The names of an economy's factors, from each model's name and its number of drivers."""
    return [f"{currency}.{name}{end}" for name, n in drivers.items() for end in ("", "2")[:n]]
