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
    """Weighted means of a set, gathered a block at a time."""

    def __init__(self, blocks: Iterable[ScenarioSet] = ()) -> None:
        self._weights: list[Floats] = []
        self._sums: dict[tuple[str, Series], Floats] = {}
        for block in blocks:
            self.add(block)

    def add(self, block: ScenarioSet) -> None:
        if not self._weights:
            self.first = block
        self._weights.append(weights := block.sample.weights)
        everywhere = np.arange(len(block.times))
        found = {
            ("price", key): deflated(block, key, everywhere) @ weights for key in traded(block)
        }
        for key in (key for key in block.series if key.kind == "index"):
            returns = np.diff(excess_returns(block, key), axis=0)
            found["returns", key] = np.array([returns @ weights, returns**2 @ weights])
        self._sums = {name: self._sums.get(name, 0.0) + sums for name, sums in found.items()}

    @property
    def total(self) -> float:
        return float(sum(map(np.sum, self._weights)))

    @property
    def weights(self) -> Floats:
        return np.concatenate(self._weights) / self.total

    def mean(self, key: Series) -> Floats:
        """[time]: of the deflated asset."""
        return self._sums["price", key] / self.total

    def step_variances(self, key: Series) -> Floats:
        """[step]: of an index's log excess returns."""
        means, squares = self._sums["returns", key] / self.total
        return np.asarray(np.maximum(squares - means**2, 0))

    def volatility(self, key: Series) -> float:
        return float(np.sqrt(self.step_variances(key).sum() / self.first.times[-1]))

    def curves(self) -> Curves:
        """Through the bonds at time 0. Between and beyond them, the shape of the mean deflator,
        and after the horizon that of the bonds held then."""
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
    """The largest one in zero rates between a curve and the set's bonds at time 0."""
    bonds = scenarios.of(economy).keys("real_zcb" if real else "zcb")
    gaps = [
        (np.log(scenarios.series[b][0, 0]) - curve.log_discount(b.term)) / b.term for b in bonds
    ]
    return float(np.max(np.abs(gaps), initial=0))


def growth_sums(block: ScenarioSet, key: Series, scales: Floats) -> Floats:
    """[step]: weighted sums of an index's growth over cash, with its log returns scaled.

    Their log ratio to the unscaled ones is the drift that scaling adds. It is taken step by step,
    since a mean over decades rests on too few paths.
    """
    numeraire = pricer(block, key.economy, np.arange(len(block.times))) * block.of(key.economy).cash
    returns = np.diff(excess_returns(block, key), axis=0)
    growth = np.exp(scales[:, None] * returns) * numeraire[1:] / numeraire[:-1]
    return np.asarray(growth @ block.sample.weights)
