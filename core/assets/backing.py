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
    """Cash, bonds, equity and puts that the insurer holds outside the unit-linked funds.

    `holdings` has the columns `kind`, `amount`, `term` (years), `coupon` (annual), `strike` (a
    share of today's index level) and `index`. A put's index is net of its `dividends`, as traded
    indices are.
    """

    holdings: pd.DataFrame
    curve: Curve
    dividends: Mapping[str, float] = field(default_factory=dict)  # continuous yields

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return the present value [path] of all holdings, under the shocks.

        Puts are valued on the liabilities' own paths, so that a hedge cancels their noise. A put
        that expires after the scenarios' last time counts as 0.
        """
        horizon = shocks.horizon or HorizonPrices(
            0.0,
            lambda dates: (
                self.curve.discount(dates)[:, None] * np.exp(shocks.log_discount_change(dates))
            ),
            shocks.index_factor,
        )
        total = np.zeros(scenarios.count)
        deflator = scenarios.deflator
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
        """Return the present value [path] of the cash, and of all that is due by the last time."""
        count = scenarios.count
        nothing = HorizonPrices(
            scenarios.times[-1],
            lambda dates: np.zeros((len(dates), count)),
            lambda _: np.zeros(count),
        )
        return self.value(scenarios, Shocks(count, horizon=nothing))

    def hedges(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return what the puts pay at each step's end, [step, path] and not deflated."""
        paid = np.zeros_like(scenarios.deflator)
        for put in self.holdings[self.holdings["kind"] == "put"].itertuples(index=False):
            paid[scenarios.step(put.term)] += self._payoff(
                scenarios, shocks, put.amount, put.term, put.strike, put.index
            )
        return paid[1:]

    def swept(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return the value [point, scenario] at many points, for `shocks` with a path a point.

        Only puts depend on the scenario. Without any, the shape is [point, 1].
        """
        puts = self.holdings["kind"] == "put"
        count = scenarios.count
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
