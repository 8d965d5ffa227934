"""Weighted risk-neutral scenarios, independent of the model that made them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.series import BONDS, Series, with_basics
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.grid import Grid

SAME_TIME = 1e-6  # years
_BEYOND_CHANCE = 6  # standard errors
_GOLDEN = (5**0.5 - 1) / 2
NOT_RANDOM = -1  # in `Origin.steps`: the step follows given moves


class Origin(NamedTuple):
    """Where the paths of a set were taken from, before any stress."""

    scenarios: "ScenarioSet"
    paths: Ints  # [path]: its position there
    steps: Ints  # [step]: the step there that has the same volatilities


@dataclass(frozen=True)
class ScenarioSet:
    """Weighted scenarios of one or more economies. Every series is an array [time, scenario].

    Accessors such as `deflator` and `bond` are for the economy of `currency`. Use `of` for another.
    """

    times: Floats  # years, from 0
    sample: Sample
    currency: str
    series: Mapping[Series, Floats]
    taken_from: Origin | None = field(default=None, repr=False, compare=False)

    @classmethod
    def joined(cls, blocks: Iterable["ScenarioSet"], count: int) -> "ScenarioSet":
        """One set from blocks of `count` scenarios in all, which keep their weights."""
        series = dict[Series, Floats]()
        weights = np.empty(count)
        first = 0
        for block in blocks:
            place = slice(first, first := first + block.count)
            weights[place] = block.sample.weights
            for key, values in block.series.items():
                if key not in series:
                    series[key] = np.empty((len(values), count))
                series[key][:, place] = values
        return cls(block.times, replace(block.sample, weights=weights), block.currency, series)

    @property
    def origin(self) -> Origin:
        """The set that these paths were taken from, or else this one."""
        return self.taken_from or Origin(
            self, np.arange(self.count), np.arange(len(self.times) - 1)
        )

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return len(self.sample.weights)

    @property
    def grid(self) -> Grid:
        """The set's time grid. It is meaningful only if the steps are equal."""
        steps = len(self.times) - 1
        per_year = round(1 / float(self.times[1]))
        return Grid(-(-steps // per_year), per_year, -steps % per_year)

    @property
    def economies(self) -> list[str]:
        """The currency codes of all economies in the set."""
        return list(dict.fromkeys(key.economy for key in self.series))

    def of(self, currency: str) -> "ScenarioSet":
        """The same scenarios, with the accessors turned to the economy of this currency."""
        origin = self.taken_from
        if origin:
            origin = origin._replace(scenarios=origin.scenarios.of(currency))
        return replace(self, currency=currency, taken_from=origin)

    @property
    def domestic(self) -> str:
        """The currency in which exchange rates are quoted, wherever the accessors point."""
        quoting = (code for code in self.economies if Series(code, "fx") not in self.series)
        return next(quoting, self.currency) if self.holds("fx") else self.currency

    def holds(self, kind: str) -> bool:
        """Whether this economy has the series of that kind: "deflator", "cash", "cpi" or "fx"."""
        return Series(self.currency, kind) in self.series

    @property
    def deflator(self) -> Floats:
        """The deflator [time, scenario]. A payment's value is the mean of it times the payment."""
        return self._required(Series(self.currency, "deflator"))

    @property
    def cash(self) -> Floats:
        """The cash account [time, scenario]: the set's series, or else one over the deflator.

        A foreign deflator includes the exchange rate's moves, so there the shortest bond, rolled
        over, stands in. Without bonds the domestic account does.
        """
        if self.holds("cash"):
            return self._required(Series(self.currency, "cash"))
        if not self.holds("fx"):
            return 1 / self.deflator
        for key in self.keys("zcb"):
            logs = np.log(self.series[key][:-1]) * np.diff(self.times)[:, None] / key.term
            return np.exp(-np.vstack([np.zeros(self.count), np.cumsum(logs, axis=0)]))
        homes = (
            economy_set
            for economy_set in map(self.of, self.economies)
            if not economy_set.holds("fx")
        )
        return next((economy_set.cash for economy_set in homes), 1 / self.deflator)

    @property
    def cpi(self) -> Floats:
        """The consumer price index [time, scenario]."""
        return self._required(Series(self.currency, "cpi"))

    @property
    def fx(self) -> Floats:
        """The exchange rate [time, scenario]: the domestic price of 1 in this currency."""
        return self._required(Series(self.currency, "fx"))

    def index(self, name: str) -> Floats:
        """The named total return index [time, scenario]."""
        return self._required(Series(self.currency, "index", name=name))

    def keys(self, kind: str) -> list[Series]:
        """This economy's series of one kind. Bonds come in order of term."""
        keys = [key for key in self.series if key[:2] == (self.currency, kind)]
        return sorted(keys) if kind in BONDS else keys

    def bond(self, term: float, kind: str = "zcb") -> Floats:
        """The price [time, scenario] of a zero-coupon bond with `term` years to go.

        The term must be 0 or one that the set has. The kind "real_zcb" gives a real bond.
        """
        if abs(term) < SAME_TIME:
            return np.ones((len(self.times), self.count))
        matching = (key for key in self.keys(kind) if abs(key.term - term) < SAME_TIME)
        return self._required(next(matching, Series(self.currency, kind, term)))

    def steps_at(self, times: Sequence[float] | Floats) -> Ints:
        """The row of each of `times`, in years, or -1 where the set lacks that time."""
        near = np.abs(np.subtract.outer(times, self.times)) < SAME_TIME
        return np.asarray(np.where(near.any(axis=-1), near.argmax(axis=-1), -1))

    def only(self, needed: Collection[Series]) -> "ScenarioSet":
        """The set with only the needed series, and the deflators, cash and fx that go with them."""
        return replace(
            self,
            series={
                key: self.series[key]
                for key in with_basics([*needed, Series(self.currency, "deflator")], self.series)
            },
        )

    def step(self, time: float) -> int:
        """The row of a time in years. It is an error if the set lacks that time."""
        if (place := int(self.steps_at([time])[0])) < 0:
            raise OwnfundsError(
                f"The scenarios have no time {time:g}. They end at {self.times[-1]:g}."
            )
        return place

    def at_steps(self, rows: Ints | slice) -> "ScenarioSet":
        """The set at only these rows of its times."""
        series = {key: values[rows] for key, values in self.series.items()}
        origin = None
        if self.taken_from and isinstance(rows, slice) and rows.step is None:
            first, last = np.arange(len(self.times))[rows][[0, -1]]
            origin = self.taken_from._replace(steps=self.taken_from.steps[first:last])
        return replace(self, times=self.times[rows], series=series, taken_from=origin)

    def take(self, scenarios: Ints) -> "ScenarioSet":
        """The scenarios at these positions, which may repeat, as an equally weighted set."""
        series = {key: values.take(scenarios, axis=1) for key, values in self.series.items()}
        origin = self.origin
        taken_from = origin._replace(paths=origin.paths[scenarios])
        sample = Sample.equal(len(scenarios))
        return replace(self, sample=sample, series=series, taken_from=taken_from)

    def parts(self, size: int, most: int) -> list["ScenarioSet"]:
        """Up to `most` disjoint sets of `size` scenarios, each with its weights scaled to add to 1.

        Neighbours balance each other, so they stay together. But a user's file may be sorted, or
        come stratum by stratum: its pairs are then dealt out evenly.
        """
        order = self.evenly() if self._is_ordered(size) else np.arange(self.count)
        weights = self.sample.weights
        return [
            replace(self.take(members), sample=Sample(weights[members] / weights[members].sum()))
            for members in order[: min(self.count // size, most) * size].reshape(-1, size)
        ]

    def at_most(self, count: int) -> "ScenarioSet":
        """A representative part of `count` scenarios, or all of a smaller set."""
        return self.parts(min(self.count, count), 1)[0]

    def evenly(self) -> Ints:
        """An order [scenario] of the scenarios, pair by pair, in which any stretch spans the set.

        A fixed stride would not do: it pins down a Sobol sequence's first coordinate.
        """
        return np.argsort(np.arange(self.count) // 2 * _GOLDEN % 1, kind="stable")

    def _is_ordered(self, size: int) -> bool:
        """Whether some stretch of that size is unlike the whole, beyond all chance."""
        times = np.linspace(1, len(self.times) - 1, 4).astype(int)
        rows = np.vstack([self.sample.weights, *(values[times] for values in self.series.values())])
        rows = np.log(np.maximum(rows, 1e-300))
        means = rows[:, : self.count // size * size].reshape(len(rows), -1, size).mean(axis=2)
        gaps = np.abs(means - rows.mean(axis=1, keepdims=True)).max(axis=1)
        return bool((gaps > _BEYOND_CHANCE * rows.std(axis=1) / size**0.5 + 1e-9).any())

    def _required(self, key: Series) -> Floats:
        if key not in self.series:
            available = ", ".join(map(str, self.series))
            raise OwnfundsError(f"The scenarios hold no {key}, only {available}.")
        return self.series[key]
