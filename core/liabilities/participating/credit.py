"""What credit drivers do to the fund's risk-neutralised bonds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.credit import credit_factors, credit_groups
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks


@dataclass(frozen=True)
class CreditMix:
    """Who owes each year's bond payments. The fund is taken to keep this mix as it trades."""

    classes: pd.DataFrame  # with the columns `kind`, `rating` and `sector`
    shares: Floats  # [class, currency, years ahead - 1], of the payments' value

    @classmethod
    def of(
        cls, holdings: pd.DataFrame, flows: pd.DataFrame, shape: tuple[int, ...]
    ) -> "CreditMix | None":
        """From flows with a `year` and their currency's `place`. Other years get the mean."""
        if flows.empty:
            return None
        owing = holdings.loc[flows["holding"], ["kind", "rating", "sector"]]
        numbers, classes = pd.MultiIndex.from_frame(owing).factorize()
        values = np.zeros((len(classes), *shape))
        at = numbers, flows["place"].to_numpy(int), flows["year"].to_numpy(int) - 1
        np.add.at(values, at, flows["value"].to_numpy())
        values = np.where(values.sum(axis=0) != 0, values, values.sum(axis=2, keepdims=True))
        totals = values.sum(axis=0)
        shares = np.divide(values, totals, out=np.zeros_like(values), where=totals != 0)
        return cls(pd.DataFrame(list(classes), columns=owing.columns), shares)

    def factors(self, shocks: Shocks) -> Floats | None:
        """[currency, years ahead - 1, path]: on the payments, or None without a credit driver.

        A response of the volatility adjustment moves the scenarios' curve, but no bond's value.
        So the factors undo it.
        """
        moves = shocks.horizon.credit if shocks.horizon else shocks.of(*effects.CREDIT)
        if not moves:
            return None
        years = np.arange(1.0, self.shares.shape[2] + 1)
        factors = np.ones((*self.shares.shape[1:], shocks.paths))
        groups, acting = credit_groups(self.classes, [driver for driver, _ in moves])
        for group, acts in enumerate(acting):
            share = self.shares[groups == group].sum(axis=0)
            factors += share[..., None] * (credit_factors(moves, acts, years) - 1)
        whole = Shocks(shocks.paths, [*shocks.of(effects.CurveMove), *moves])
        basic = whole.on_basic_curves()
        factors[0] *= np.exp(basic.log_discount_change(years) - whole.log_discount_change(years))
        return factors
