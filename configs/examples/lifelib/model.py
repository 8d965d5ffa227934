"""lifelib's term assurance model: its own cash flows, discounted along our scenarios."""

from typing import Any

import numpy as np
import pandas as pd
from basic_term import mx_model  # type: ignore[import-not-found]

BASE = mx_model.Projection
Projection: Any = type(BASE)
ROWS = 20_000  # of one projection, which keeps every month's figures in memory


class Stressed(Projection):
    """lifelib's formulas, with each model point's own factors on the lapse and death rates."""

    def __init__(self, points: pd.DataFrame) -> None:
        super().__init__(mx_model)
        self._mx_copy_refs(BASE, BASE)  # the tables that the package has read
        self.model_point_table = points

    def lapse_rate(self, t: int) -> pd.Series:
        return np.minimum(super().lapse_rate(t) * self.model_point()["lapse_factor"], 1)

    def mort_rate(self, t: int) -> pd.Series:
        return np.minimum(super().mort_rate(t) * self.model_point()["mortality_factor"], 1)


class BasicTerm:
    def __init__(self, _tables: dict[str, Any], parameters: dict[str, Any]) -> None:
        self.points = BASE.model_point_table.iloc[: parameters.get("model_points")]
        self.known: dict[tuple[float, ...], np.ndarray] = {}  # net outgo, by the two factors

    def value(self, scenarios: Any, shocks: Any) -> dict[str, Any]:
        """The cash flows do not depend on markets, so paths with the same factors share them."""
        factors = list(zip(*map(shocks.factor, ("lapse-factor", "mortality-factor")), strict=True))
        new = sorted(set(factors) - self.known.keys())
        size = max(ROWS // len(self.points), 1)
        for first in range(0, len(new), size):
            self.project(new[first : first + size])
        outgo = np.column_stack([self.known[pair] for pair in factors])  # [month, path]
        steps = [scenarios.step(month / 12) for month in range(len(outgo))]
        return {"bel": (outgo * scenarios.deflator[steps]).sum(axis=0)}

    def project(self, factors: list[tuple[float, ...]]) -> None:
        """lifelib works on all model points at once, so each pair of factors gets its own copy."""
        copies = [
            self.points.assign(lapse_factor=lapse, mortality_factor=mortality)
            for lapse, mortality in factors
        ]
        projection = Stressed(pd.concat(copies, ignore_index=True))
        income = np.array([projection.net_cf(t) for t in range(projection.max_proj_len())])
        totals = income.reshape(len(income), len(factors), -1).sum(axis=2)
        self.known.update(zip(factors, -totals.T, strict=True))
