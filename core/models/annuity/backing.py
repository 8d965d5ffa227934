"""The insurer's own assets and hedges beside variable annuities. They are never traded."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.drivers import Shocks
from ownfunds.core.rebase.rescale import rescale

KINDS = ("cash", "bond", "equity", "put")


@dataclass(frozen=True)
class Backing:
    """`holdings` has the columns `kind`, `amount`, `term`, `coupon`, `strike` and `index`."""

    holdings: pd.DataFrame
    curve: Curve

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[path]. Puts are valued on the liabilities' own paths, so a hedge cancels their noise."""
        total = np.zeros(scenarios.count)
        for kind, amount, term, coupon, strike, index in self.holdings.itertuples(index=False):
            if kind == "bond":
                dates = np.arange(term, 1e-9, -1.0)
                payments = self.curve.discount(dates) * (coupon + (dates == term))
                for payment, change in zip(
                    payments, shocks.log_discount_change(dates), strict=True
                ):
                    total += amount * payment * np.exp(change)
            elif kind == "put":
                step = scenarios.step(term)
                level = scenarios.index(index)[step] * shocks.index_factor(index)
                total += amount * scenarios.deflator[step] * np.maximum(strike - level, 0)
            else:
                total += amount * (shocks.index_factor(index) if kind == "equity" else 1.0)
        return total

    def swept(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[point, scenario], where `shocks` has a path for each point. Only puts need scenarios."""
        puts, count = self.holdings["kind"] == "put", scenarios.count
        fixed = replace(self, holdings=self.holdings[~puts]).value(
            scenarios.take(np.zeros(shocks.paths, int)), shocks
        )
        if not puts.any():
            return np.asarray(fixed[:, None])
        rows = np.unique([0, *scenarios.steps_at(self.holdings["term"][puts].to_numpy())])
        each = Shocks(
            shocks.paths * count, [(d.at_steps(rows), v.repeat(count)) for d, v in shocks.moves]
        )
        paths = rescale(
            scenarios.at_steps(rows).take(np.tile(np.arange(count), shocks.paths)), each
        )
        return fixed[:, None] + replace(self, holdings=self.holdings[puts]).value(
            paths, each
        ).reshape(-1, count)
