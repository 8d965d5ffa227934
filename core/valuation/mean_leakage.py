"""Whether a run's mean leakage is sampling error, and whether it matters."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.valuation import leakage
from ownfunds.core.valuation.estimator import Estimator, book_size
from ownfunds.core.valuation.values import target_values

_NEGLIGIBLE = 0.1  # of the materiality limit: a generator's own small bias must not stop a run


@dataclass(frozen=True)
class MeanLeakage:
    """Amounts are in the domestic currency."""

    mean: float  # of the base set
    limit: float  # how far from zero sampling error can take that
    pooled: float  # the mean over the base set and any replications
    pooled_limit: float
    materiality: float

    @classmethod
    def of(cls, plain: Estimator, significance: float) -> "MeanLeakage":
        """The classical interval is far too wide for Sobol scenarios, so replications narrow it."""
        base, sample = plain.base, plain.sample
        mean = float(sample.mean(base["leakage"]))
        classical = float(
            leakage.limit(sample.std_error(base["leakage"]), significance, plain.size)
        )
        material = leakage.materiality(
            float(sample.mean(target_values(base, "own_funds"))),
            float(sample.mean(book_size(base))),
        )
        if not plain.replications:
            return cls(mean, classical, mean, classical, material)
        others = plain.replications["leakage"]
        replicated = leakage.replicated_limit(leakage.spread(others), len(others), significance)
        sets = np.append(others, mean)
        pooled_error = leakage.spread(sets) / len(sets) ** 0.5
        return cls(
            mean=mean,
            limit=min(classical, max(replicated, _NEGLIGIBLE * material)),
            pooled=float(sets.mean()),
            pooled_limit=leakage.replicated_limit(pooled_error, len(sets), significance),
            materiality=material,
        )

    @property
    def is_significant(self) -> bool:
        """Whether the sets together show more leakage than sampling error explains."""
        return abs(self.pooled) > self.pooled_limit

    @property
    def leaks(self) -> bool:
        """Whether the base set fails its test, or the sets together show a material leak."""
        is_material = abs(self.pooled) > self.materiality
        return abs(self.mean) > self.limit or (is_material and self.is_significant)
