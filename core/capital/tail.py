"""A generalised Pareto distribution over a threshold, with intervals for the tail's measures."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import exprel, ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.measures import Measure, value_at_risk
from ownfunds.core.errors import OwnfundsError

FEWEST = 50  # losses over the threshold
_LEAST_SHAPE = -0.9  # below -1 the likelihood has no maximum


@dataclass(frozen=True)
class ParetoTail:
    """A generalised Pareto distribution of the amounts by which losses exceed `threshold`.

    A positive `shape` is a heavy tail, zero an exponential one, and a negative one is bounded.
    `scale` is in the unit of the losses, of which there were `count` in all.
    """

    threshold: float
    shape: float
    scale: float
    beyond: int  # losses over the threshold
    count: int

    @classmethod
    def fit(cls, losses: Floats, share: float) -> "ParetoTail":
        """Fit the worst `share` (a decimal) of `losses` [draw] by maximum likelihood."""
        threshold = value_at_risk(losses, 1 - share)
        excess = losses[losses > threshold] - threshold
        if len(excess) < FEWEST:
            raise OwnfundsError(
                f"{len(excess)} losses over the threshold are too few to fit a tail."
            )
        return cls(threshold, *_shape_and_scale(excess), len(excess), len(losses))

    def measure(self, measure: Measure, level: float) -> float:
        """The value at risk or expected shortfall of all losses, at a `level` within the tail."""
        if measure == "es" and self.shape >= 1:
            raise OwnfundsError(
                f"With a shape of {self.shape:.2f}, the tail has no expected shortfall."
            )
        return self.threshold + self._excess(measure, level, self._parameters)

    def interval(
        self, measure: Measure, level: float, confidence: float = 0.95
    ) -> tuple[float, float]:
        """The lower and upper ends of a confidence interval for `measure`.

        It is by the delta method on the log of the excess over the threshold, and takes the draws
        to be independent.
        """
        excess = self.measure(measure, level) - self.threshold
        shape = max(self.shape, -0.45)
        ends = [
            [
                self._excess(measure, level, self._parameters + side * step)
                for step in 1e-6 * np.eye(3)
            ]
            for side in (1, -1)
        ]
        slopes = np.subtract(ends[0], ends[1]) / 2e-6 / excess
        covariance = (1 + shape) * np.array([[1 + shape, -1, 0], [-1, 2, 0], [0, 0, 0]])
        covariance[2, 2] = 1 - self.beyond / self.count
        reach = ndtri((1 + confidence) / 2) * np.sqrt(slopes @ covariance @ slopes / self.beyond)
        return self.threshold + excess * np.exp(-reach), self.threshold + excess * np.exp(
            min(reach, 50)
        )

    def quantiles(self, levels: Floats) -> Floats:
        """The values at risk [level] at each of `levels`."""
        return np.array([self.measure("var", level) for level in levels])

    @property
    def _parameters(self) -> Floats:
        return np.array([self.shape, np.log(self.scale), np.log(self.beyond / self.count)])

    @staticmethod
    def _excess(measure: Measure, level: float, parameters: Floats) -> float:
        shape = parameters[0]
        scale = np.exp(parameters[1])
        depth = parameters[2] - np.log1p(-level)
        quantile = scale * depth * exprel(shape * depth)  # continuous through a shape of 0
        return float(quantile if measure == "var" else (quantile + scale) / (1 - shape))


def _shape_and_scale(excess: Floats) -> tuple[float, float]:
    from scipy.optimize import fmin  # slow to import
    from scipy.stats import genpareto

    closely = partial(fmin, xtol=1e-10, ftol=1e-12, maxfun=2000, maxiter=2000)
    # SciPy's starting point and tolerances then do not depend on the unit of the losses.
    unit = np.median(excess)
    scaled = excess / unit
    shape, _, scale = genpareto.fit(scaled, 0.1, floc=0, scale=1, optimizer=closely)
    if shape < _LEAST_SHAPE:
        shape, _, scale = genpareto.fit(
            scaled, fc=_LEAST_SHAPE, floc=0, scale=scaled.max(), optimizer=closely
        )
    return float(shape), float(scale * unit)
