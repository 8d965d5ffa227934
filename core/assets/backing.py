"""The insurer's own assets and hedges beside variable annuities. They are never traded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk.shocks import HorizonPrices, Shocks

KINDS = ("cash", "bond", "equity", "put")


@dataclass(frozen=True)
class Backing:
    """`holdings` has the columns `kind`, `amount`, `term`, `coupon`, `strike` and `index`.

    A put's index is net of its `dividends`, as traded ones are.
    """

    holdings: pd.DataFrame
    curve: Curve
    dividends: Mapping[str, float] = field(default_factory=dict)  # continuous yields

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[path]. Puts are valued on the liabilities' own paths, so a hedge cancels their noise."""
        horizon = shocks.horizon or HorizonPrices(
            0.0,
            lambda dates: (
                self.curve.discount(dates)[:, None] * np.exp(shocks.log_discount_change(dates))
            ),
            shocks.index_factor,
        )
        total, deflator = np.zeros(scenarios.count), scenarios.deflator
        for kind, amount, term, coupon, strike, index in self.holdings.itertuples(index=False):
            if kind == "bond":
                dates = np.arange(term, 1e-9, -1.0)
                later = dates > horizon.time + 1e-9
                prices = [
                    *horizon.prices(dates[later]),
                    *(_at(scenarios, date) for date in dates[~later]),
                ]
                total += amount * (prices[0] + coupon * sum(prices))
            elif kind == "put" and term < scenarios.times[-1] + 1e-6:
                total += deflator[scenarios.step(term)] * self._payoff(
                    scenarios, shocks, amount, term, strike, index
                )
            elif kind != "put":
                total += amount * (horizon.holding(index) if kind == "equity" else deflator[0])
        return total

    def received(self, scenarios: ScenarioSet) -> Floats:
        """[path]: the value of the cash, and of all that falls due within the set's times."""
        count = scenarios.count
        nothing = HorizonPrices(
            scenarios.times[-1],
            lambda dates: np.zeros((len(dates), count)),
            lambda _: np.zeros(count),
        )
        return self.value(scenarios, Shocks(count, horizon=nothing))

    def hedges(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[step, path]: what the puts pay."""
        paid = np.zeros_like(scenarios.deflator)
        for put in self.holdings[self.holdings["kind"] == "put"].itertuples(index=False):
            paid[scenarios.step(put.term)] += self._payoff(
                scenarios, shocks, put.amount, put.term, put.strike, put.index
            )
        return paid[1:]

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

    def _payoff(
        self,
        scenarios: ScenarioSet,
        shocks: Shocks,
        amount: float,
        term: float,
        strike: float,
        index: str,
    ) -> Floats:
        level = scenarios.index(index)[scenarios.step(term)] * shocks.index_factor(index)
        return np.asarray(
            amount * np.maximum(strike - level * np.exp(-self.dividends.get(index, 0.0) * term), 0)
        )


def _at(scenarios: ScenarioSet, date: float) -> Floats:
    """The deflator, linear between the set's times."""
    place = float(np.interp(date, scenarios.times, range(len(scenarios.times))))
    before, after = scenarios.deflator[[int(np.floor(place + 1e-9)), int(np.ceil(place - 1e-9))]]
    return np.asarray(before + place % 1 * (after - before))
