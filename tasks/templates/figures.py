"""All that the templates are filled from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.company import Company
from ownfunds.core.capital.standard.position import Position
from ownfunds.core.capital.standard.treatments import Indices
from ownfunds.tasks.templates.cells import Amount

_ROUNDING = 1e-12  # of the gross value of the holdings


@dataclass(frozen=True)
class Figures:
    today: Position  # with any modelled charges
    without_va: Position | None  # today's if there is no adjustment; None if it cannot be valued
    standard: Company  # with the standard formula's charges alone
    holdings: pd.DataFrame  # classified, each with its `part`
    indices: Indices  # the treatment of every index
    price_falls: Mapping[str, float]  # of equity and property, by treatment
    adjusted: Collection[str]  # the currencies whose curves have a volatility adjustment
    is_phased_in: bool  # whether any curve's extrapolation is

    @property
    def company(self) -> Company:
        return self.today.company

    @property
    def has_2027_codes(self) -> bool:
        return self.company.rules.name == "2027"

    @cached_property
    def other_investments(self) -> Floats:
        """[part]: the assets that a user's own model gives, for which there are no holdings."""
        values = self.holdings["value"].to_numpy(float)
        held = np.bincount(self.holdings["part"].to_numpy(int), values, len(self.company.parts))
        rest = self.company.by_part("investments") - held
        return np.where(np.abs(rest) > _ROUNDING * np.abs(values).sum(), rest, 0.0)

    def value_of(self, chosen: pd.Series) -> float:
        """That of these holdings."""
        return float(self.holdings["value"][chosen].sum())

    def if_taxed(self, amount: float) -> Amount:
        """Deferred tax is not modelled in a run that states no tax."""
        accounts = self.company.accounts
        return None if accounts.deferred_tax is None and accounts.tax_equity is None else amount
