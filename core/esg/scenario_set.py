"""Weighted risk-neutral scenarios, independent of the model that made them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.series import BONDS, Series, with_basics
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.grid import Grid

SAME_TIME = 1e-6  # years
_BEYOND_CHANCE = 6  # standard errors
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class ScenarioSet:
    """Every array is [time, scenario]. The accessors give the economy of `currency`."""

    times: Floats  # years, from 0
    sample: Sample
    currency: str
    series: Mapping[Series, Floats]

    @classmethod
    def joined(cls, blocks: Iterable["ScenarioSet"], count: int) -> "ScenarioSet":
        """`count` scenarios in all, under their weights in the blocks."""
        series, weights, first = dict[Series, Floats](), np.empty(count), 0
        for block in blocks:
            place = slice(first, first := first + block.count)
            weights[place] = block.sample.weights
            for key, values in block.series.items():
                if key not in series:
                    series[key] = np.empty((len(values), count))
                series[key][:, place] = values
        return replace(block, sample=replace(block.sample, weights=weights), series=series)

    @property
    def count(self) -> int:
        return len(self.sample.weights)

    @property
    def grid(self) -> Grid:
        """For sets in even steps."""
        steps, per_year = len(self.times) - 1, round(1 / float(self.times[1]))
        return Grid(-(-steps // per_year), per_year, -steps % per_year)

    @property
    def economies(self) -> list[str]:
        return list(dict.fromkeys(key.economy for key in self.series))

    def of(self, currency: str) -> "ScenarioSet":
        return replace(self, currency=currency)

    def holds(self, kind: str) -> bool:
        return Series(self.currency, kind) in self.series

    @property
    def deflator(self) -> Floats:
        """Values a payment in this economy's currency."""
        return self._held(Series(self.currency, "deflator"))

    @property
    def cash(self) -> Floats:
        """The cash account, which is the numeraire unless the set holds it apart.

        A foreign deflator holds the exchange rate's moves, so there the shortest bond stands in,
        or without bonds the domestic account.
        """
        if self.holds("cash"):
            return self._held(Series(self.currency, "cash"))
        if not self.holds("fx"):
            return 1 / self.deflator
        for key in self.keys("zcb"):
            logs = np.log(self.series[key][:-1]) * np.diff(self.times)[:, None] / key.term
            return np.exp(-np.vstack([np.zeros(self.count), np.cumsum(logs, axis=0)]))
        homes = (own for own in map(self.of, self.economies) if not own.holds("fx"))
        return next((own.cash for own in homes), 1 / self.deflator)

    @property
    def cpi(self) -> Floats:
        return self._held(Series(self.currency, "cpi"))

    @property
    def fx(self) -> Floats:
        """Domestic units for one of this economy's."""
        return self._held(Series(self.currency, "fx"))

    def index(self, name: str) -> Floats:
        """Total return."""
        return self._held(Series(self.currency, "index", name=name))

    def keys(self, kind: str) -> list[Series]:
        """Bonds come in order of term."""
        own = [key for key in self.series if key[:2] == (self.currency, kind)]
        return sorted(own) if kind in BONDS else own

    def bond(self, term: float, kind: str = "zcb") -> Floats:
        """The zero-coupon price for a remaining term in years."""
        if abs(term) < SAME_TIME:
            return np.ones((len(self.times), self.count))
        held = (key for key in self.keys(kind) if abs(key.term - term) < SAME_TIME)
        return self._held(next(held, Series(self.currency, kind, term)))

    def steps_at(self, times: Sequence[float] | Floats) -> Ints:
        """Each time's place in the set, or -1."""
        near = np.abs(np.subtract.outer(times, self.times)) < SAME_TIME
        return np.asarray(np.where(near.any(axis=-1), near.argmax(axis=-1), -1))

    def only(self, needed: Collection[Series]) -> "ScenarioSet":
        return replace(
            self,
            series={
                key: self.series[key]
                for key in with_basics([*needed, Series(self.currency, "deflator")], self.series)
            },
        )

    def step(self, time: float) -> int:
        """The row of a time that the set must have."""
        if (place := int(self.steps_at([time])[0])) < 0:
            raise OwnfundsError(
                f"The scenarios have no time {time:g}. They end at {self.times[-1]:g}."
            )
        return place

    def at_steps(self, rows: Ints | slice) -> "ScenarioSet":
        series = {key: values[rows] for key, values in self.series.items()}
        return replace(self, times=self.times[rows], series=series)

    def take(self, scenarios: Ints) -> "ScenarioSet":
        """The chosen scenarios, as equally weighted paths."""
        series = {key: values.take(scenarios, axis=1) for key, values in self.series.items()}
        return replace(self, sample=Sample.equal(len(scenarios)), series=series)

    def parts(self, size: int, most: int) -> list["ScenarioSet"]:
        """Sets of `size` scenarios that share none, each with its weights in proportion.

        Neighbours balance each other, so they stay together. But a user's file may be sorted, or
        come stratum by stratum: its pairs are then dealt out evenly.
        """
        order = self.evenly() if self._is_ordered(size) else np.arange(self.count)
        weights = self.sample.weights
        return [
            replace(self.take(own), sample=Sample(weights[own] / weights[own].sum()))
            for own in order[: min(self.count // size, most) * size].reshape(-1, size)
        ]

    def at_most(self, count: int) -> "ScenarioSet":
        """One of the `parts` of that size, or all of a smaller set."""
        return self.parts(min(self.count, count), 1)[0]

    def evenly(self) -> Ints:
        """The scenarios, pair by pair, so that any stretch of them spans the whole set.

        A fixed stride would not do: it pins down a Sobol sequence's first coordinate.
        """
        return np.argsort(np.arange(self.count) // 2 * _GOLDEN % 1, kind="stable")

    def _is_ordered(self, size: int) -> bool:
        """Whether some stretch of that size is unlike the whole, beyond all chance."""
        times = np.linspace(1, len(self.times) - 1, 4).astype(int)
        rows = np.vstack([self.sample.weights, *(own[times] for own in self.series.values())])
        rows = np.log(np.maximum(rows, 1e-300))
        means = rows[:, : self.count // size * size].reshape(len(rows), -1, size).mean(axis=2)
        gaps = np.abs(means - rows.mean(axis=1, keepdims=True)).max(axis=1)
        return bool((gaps > _BEYOND_CHANCE * rows.std(axis=1) / size**0.5 + 1e-9).any())

    def _held(self, key: Series) -> Floats:
        if key not in self.series:
            held = ", ".join(map(str, self.series))
            raise OwnfundsError(f"The scenarios hold no {key}, only {held}.")
        return self.series[key]
