"""Weighted risk-neutral scenarios, independent of the model that made them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.generators import Grid


@dataclass(frozen=True)
class ScenarioSet:
    """Every array is [time, scenario]."""

    grid: Grid
    sample: Sample
    deflator: Floats
    bonds: Mapping[float, Floats]  # zero-coupon prices by remaining term in years
    indices: Mapping[str, Floats]  # total return, 1 at time 0

    @property
    def count(self) -> int:
        return int(self.deflator.shape[1])

    def bond(self, term: float) -> Floats:
        if abs(term) < 1e-9:
            return np.ones_like(self.deflator)
        for held, prices in self.bonds.items():
            if abs(held - term) < 1e-9:
                return prices
        terms = ", ".join(f"{held:g}" for held in self.bonds)
        raise OwnfundsError(f"The scenarios hold no {term:g}-year bond, only terms {terms}.")

    def take(self, scenarios: Ints) -> "ScenarioSet":
        """The chosen scenarios, as equally weighted paths."""
        return ScenarioSet(
            self.grid,
            Sample.equal(len(scenarios)),
            self.deflator.take(scenarios, axis=1),
            {term: prices.take(scenarios, axis=1) for term, prices in self.bonds.items()},
            {name: levels.take(scenarios, axis=1) for name, levels in self.indices.items()},
        )
