"""Priced holdings, valued exactly under any shocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from ownfunds.core.arrays import Flags, Floats
from ownfunds.core.assets.credit import credit_factors, credit_groups
from ownfunds.core.assets.flows import paid_at
from ownfunds.core.assets.kinds import INDEXED, OPTIONS
from ownfunds.core.assets.ladder import ladder
from ownfunds.core.assets.market import AssetMarket, Levels, unmoved
from ownfunds.core.assets.options import Option, option_value
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks

_BLOCK = 256  # paths, whose arrays then stay in the processor's cache


class Part(NamedTuple):
    """Holdings whose value is a sum over rungs, each of which a shock multiplies by a factor."""

    currency: str
    values: Floats  # [rung], in that currency
    follows: Series | None = None  # the index or cash account with which those values grow
    terms: Floats | None = None  # [rung], of flows
    is_real: bool = False
    lag: float = 0.0
    acting: Flags = np.zeros(0, bool)  # [credit driver]


@dataclass(frozen=True)
class Portfolio:
    """The tables of `pricing.Priced`. Nothing is traded, and values are domestic."""

    holdings: pd.DataFrame
    flows: pd.DataFrame  # their `holding` is a label of the holdings
    market: AssetMarket
    _parts: dict[Any, list[Part]] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def today(self) -> float:
        """The market value."""
        return float(self.holdings["value"].sum())

    @cached_property
    def options(self) -> list[Option]:
        """The puts and swaptions."""
        rows = self.holdings[self.holdings["kind"].isin(OPTIONS)].to_dict("records")
        return [SimpleNamespace(**row) for row in rows]

    def value(self, shocks: Shocks) -> Floats:
        """The value [path] just after the shocks. No bit depends on the other paths."""
        parts = self.parts(0.0, shocks)
        values = np.zeros(shocks.paths)
        for start in range(0, shocks.paths, _BLOCK):
            paths = np.arange(start, min(start + _BLOCK, shocks.paths))
            block = np.zeros(len(paths))
            for part, factors in zip(
                parts, self.factors(parts, shocks.of_paths(paths)), strict=True
            ):
                _add(part.values * self.market.spots[part.currency], factors, block)
            values[paths] = block
        return values + self.option_values(self.options, shocks, 0.0, unmoved)

    def option_values(
        self, options: Sequence[Option], shocks: Shocks, time: float, levels: Levels
    ) -> Floats:
        """The value [path] of these options at that `time`, in that date's money."""
        total = np.zeros(shocks.paths)
        for option in options:
            rate = self.market.exchange_rate(levels, option.currency)
            rate = rate * self.market.exchange_factor(shocks, option.currency)
            total += option.amount * rate * option_value(option, self.market, shocks, time, levels)
        return total

    def parts(self, time: float, shocks: Shocks) -> list[Part]:
        """All but the options, as they stand after `time` years in which no curve has moved."""
        drivers = [driver for driver, _ in shocks.of(*effects.CREDIT)]
        key = time, *((*d.ratings, "", *d.sectors) for d in drivers)
        if key not in self._parts:
            self._parts[key] = [*self._held(), *self._ladders(time, drivers)]
        return self._parts[key]

    def factors(self, parts: Sequence[Part], shocks: Shocks) -> Iterator[Floats]:
        """Yield the shocks' factors [rung, path] on each of the parts."""
        credit = shocks.of(*effects.CREDIT)
        for part in parts:
            if part.terms is not None:
                factors = self.market.curve_change(shocks, part.currency, part.is_real, part.terms)
                np.exp(factors, out=factors)
                if part.acting.any():
                    factors *= credit_factors(credit, part.acting, part.terms + part.lag)
            elif part.follows and part.follows.kind == "index":
                economy = self.market.economy(part.currency)
                factors = shocks.index_factor(part.follows.name, economy)[None]
            else:
                factors = np.ones((1, shocks.paths))
            if part.currency != self.market.currency:
                factors = factors * shocks.exchange_factor(part.currency)
            yield factors

    def spread_loss(self, spread: float) -> float:
        """The fall in the value of all debt, if its annual spreads rose by so much."""
        debt = self.flows[self.holdings["spread"].notna()[self.flows["holding"]].to_numpy()]
        return float(debt["value"] @ (1 - (1 + spread) ** -paid_at(debt)))

    def flow_groups(self, drivers: Sequence[Driver]) -> tuple[np.ndarray, Flags]:
        """Each flow's group [flow], and whether each credit driver acts on it [group, driver]."""
        groups, acting = credit_groups(self.holdings, drivers)
        return groups[self.holdings.index.get_indexer(self.flows["holding"])], acting

    def _held(self) -> Iterator[Part]:
        held = self.holdings[self.holdings["held"] != 0]
        indices = held["index"].where(held["kind"].isin(INDEXED), "")
        for (currency, index), amounts in held["held"].groupby([held["currency"], indices]):
            follows = Series(currency, "index", name=index) if index else Series(currency, "cash")
            yield Part(currency, np.array([amounts.sum()]), follows)

    def _ladders(self, time: float, drivers: Sequence[Driver]) -> Iterator[Part]:
        groups, acting = self.flow_groups(drivers)
        flows = self.flows.assign(group=groups, paid=paid_at(self.flows))
        flows = flows[flows["paid"] > time + 1e-9]
        is_set = flows["date"] <= time + 1e-9  # a floating rate, by then
        flows = flows.assign(
            term=flows["date"].where(~is_set, flows["paid"]) - time,
            months=(12 * flows["lag"]).round().where(~is_set, 0),
            value=flows["value"] * np.exp(flows["spread"] * time),
        )
        for key, rows in flows.groupby(["currency", "is_real", "months", "group"]):
            currency, is_real, months, group = key
            # Prices rise with the cash account less the real rates, which follow their forwards.
            discount = 1.0 if is_real else self.market.curves[currency, False].discount(time)
            values = rows["value"].to_numpy() / (self.market.spots[currency] * discount)
            terms, values = ladder(rows["term"].to_numpy(), values)
            follows = Series(currency, "cash") if is_real else None
            yield Part(currency, values, follows, terms, is_real, months / 12, acting[group])


@njit(cache=True, nogil=True)
def _add(values: Floats, factors: Floats, total: Floats) -> None:
    for rung in range(len(values)):
        for path in range(len(total)):
            total[path] += values[rung] * factors[rung, path]
