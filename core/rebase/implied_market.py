"""What a scenario set implies about the market that it was made for."""

from collections.abc import Iterable

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.indices import excess_returns
from ownfunds.core.esg.payoffs import Curves, deflated, pricer, traded
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series

SAME_CURVE = 1e-4  # in zero rates


class ImpliedMarket:
    """The curves and index volatilities that a set implies, gathered a block at a time."""

    def __init__(self, blocks: Iterable[ScenarioSet] = ()) -> None:
        self._weights: list[Floats] = []
        self._sums: dict[tuple[str, Series], Floats] = {}
        for block in blocks:
            self.add(block)

    def add(self, block: ScenarioSet) -> None:
        """Take in a block of scenarios. The first is kept as `first`, for its times and series."""
        if not self._weights:
            self.first = block
        self._weights.append(weights := block.sample.weights)
        everywhere = np.arange(len(block.times))
        block_sums = {
            ("price", key): deflated(block, key, everywhere) @ weights for key in traded(block)
        }
        for key in (key for key in block.series if key.kind == "index"):
            returns = np.diff(excess_returns(block, key), axis=0)
            block_sums["returns", key] = np.array([returns @ weights, returns**2 @ weights])
        self._sums = {name: self._sums.get(name, 0.0) + sums for name, sums in block_sums.items()}

    @property
    def total(self) -> float:
        """The sum of all weights so far, as the blocks stated them."""
        return float(sum(map(np.sum, self._weights)))

    @property
    def weights(self) -> Floats:
        """The weights [scenario] of all scenarios so far, scaled to add up to 1."""
        return np.concatenate(self._weights) / self.total

    def mean(self, key: Series) -> Floats:
        """The weighted mean [time] of the deflated asset behind a series."""
        return self._sums["price", key] / self.total

    def step_variances(self, key: Series) -> Floats:
        """The variance [step] of an index's log return over cash in each step."""
        means, squares = self._sums["returns", key] / self.total
        return np.asarray(np.maximum(squares - means**2, 0))

    def volatility(self, key: Series) -> float:
        """An index's volatility over cash, as a decimal a year, over the whole horizon."""
        return float(np.sqrt(self.step_variances(key).sum() / self.first.times[-1]))

    def curves(self) -> Curves:
        """The curves that the set implies, by currency and by whether the curve is real.

        Each passes through the set's bonds at time 0. Between and beyond them it has the shape of
        the mean deflator, and after the horizon that of the mean deflated bonds at the horizon.
        """
        keys = (key for key in traded(self.first) if key.kind in ("deflator", "cpi"))
        return {(key.economy, key.kind == "cpi"): self._curve(key) for key in keys}

    def _curve(self, key: Series) -> Curve:
        first = self.first
        bonds = first.of(key.economy).keys("real_zcb" if key.kind == "cpi" else "zcb")
        terms = np.array([0, *(bond.term for bond in bonds)])
        dates = np.append(first.times, first.times[-1] + terms[1:])
        logs = np.log([*self.mean(key), *(self.mean(bond)[-1] for bond in bonds)])
        today = np.log([1, *(first.series[bond][0, 0] for bond in bonds)])
        noise = today - np.interp(terms, dates, logs)
        knots = np.union1d(dates.round(9), terms.round(9))[1:]
        return Curve(
            knots, -(np.interp(knots, dates, logs) + np.interp(knots, terms, noise)) / knots
        )


def curve_gap(scenarios: ScenarioSet, economy: str, real: bool, curve: Curve) -> float:
    """The largest gap between a curve and the set's bonds at time 0, in continuous zero rates."""
    bonds = scenarios.of(economy).keys("real_zcb" if real else "zcb")
    gaps = [
        (np.log(scenarios.series[b][0, 0]) - curve.log_discount(b.term)) / b.term for b in bonds
    ]
    return float(np.max(np.abs(gaps), initial=0))


def growth_sums(block: ScenarioSet, key: Series, scales: Floats) -> Floats:
    """The weighted sum [step] of an index's growth over cash, its log returns times `scales`.

    The log of its ratio to the unscaled sum is the drift that scaling adds. It is taken step by
    step, since a mean over decades rests on too few paths.
    """
    numeraire = pricer(block, key.economy, np.arange(len(block.times))) * block.of(key.economy).cash
    returns = np.diff(excess_returns(block, key), axis=0)
    growth = np.exp(scales[:, None] * returns) * numeraire[1:] / numeraire[:-1]
    return np.asarray(growth @ block.sample.weights)
