"""Deflated payoffs along scenarios, whose means are prices."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.esg.swaptions import Swaptions

REAL = ("cpi", "real_zcb")  # priced on the real curve
AT_PAR = ("index", "cash", "fx")  # worth 1 today
Curves = dict[tuple[str, bool], Curve]  # by economy, and whether real


class Bonds(Protocol):
    """Anything that prices a zero-coupon bond of any term along the scenarios."""

    def log_bond(self, term: float, steps: Ints) -> Floats:
        """The log price [step, scenario], at these steps, of the bond with `term` years to go."""
        ...


@dataclass(frozen=True)
class SparseBonds:
    """Bonds of any term up to a set's longest, interpolated between the terms that it has.

    The log price's gap to today's forward curve is a cubic through the four nearest terms, of which
    0 may be one. So the shape of the curve itself causes no error.
    """

    scenarios: ScenarioSet
    curve: Curve

    def log_bond(self, term: float, steps: Ints) -> Floats:
        """The log price [step, scenario], at these steps, of the bond with `term` years to go."""
        terms = [0.0, *(key.term for key in self.scenarios.keys("zcb"))]
        first = max(min(int(np.searchsorted(terms, term)) - 2, len(terms) - 4), 0)
        near = terms[first : first + 4]
        logs = self._forward(term, steps)
        for knot in filter(None, near):
            if share := np.prod(
                [(term - other) / (knot - other) for other in near if other != knot]
            ):
                logs = logs + share * (
                    np.log(self.scenarios.bond(knot)[steps]) - self._forward(knot, steps)
                )
        return logs

    def _forward(self, term: float, steps: Ints) -> Floats:
        times = self.scenarios.times[steps, None]
        return self.curve.log_discount(times + term) - self.curve.log_discount(times)


def pricer(scenarios: ScenarioSet, economy: str, steps: Ints) -> Floats:
    """The deflator [step, scenario] for payments in an economy's currency.

    If the set has that economy's exchange rate, it is the domestic deflator times the rate's move
    since time 0.
    """
    economy_set = scenarios.of(economy)
    if economy_set.holds("fx"):
        return np.asarray(scenarios.deflator[steps] * economy_set.fx[steps] / economy_set.fx[0])
    return economy_set.deflator[steps]


def traded(scenarios: ScenarioSet) -> list[Series]:
    """One series for each asset of the set that must be a martingale once deflated."""
    return [
        key
        for key in scenarios.series
        if key.kind != "price_index"
        and not (key.kind == "cash" and scenarios.of(key.economy).holds("fx"))
        and not (key.kind == "fx" and not scenarios.of(key.economy).holds("cash"))
        and not (key.kind == "real_zcb" and not scenarios.of(key.economy).holds("cpi"))
    ]


def deflated(scenarios: ScenarioSet, key: Series, steps: Ints) -> Floats:
    """The deflated value [step, scenario] of the asset behind a series.

    Indices and cash accounts count from 1 at time 0. An exchange rate stands for the foreign cash
    account, and a consumer price index for a payment of 1 indexed to it.
    """
    economy_set = scenarios.of(key.economy)
    values = pricer(scenarios, key.economy, steps)
    if key.kind in REAL:
        values = values * economy_set.cpi[steps] / economy_set.cpi[0]
    if key.kind in AT_PAR:
        levels = economy_set.cash if key.kind == "fx" else scenarios.series[key]
        return np.asarray(values * levels[steps] / levels[0])
    return values * scenarios.series[key][steps] if key.term else values


def price_today(key: Series, times: Floats, curves: Curves) -> Floats:
    """Today's price [time] of what `deflated` values at `times` in years: its true mean."""
    if key.kind in AT_PAR:
        return np.ones(len(times))
    return curves[key.economy, key.kind in REAL].discount(times + key.term)


def asset_name(key: Series) -> str:
    """A series' name in words for reports, such as "EUR 10-year bond"."""
    name = {
        "zcb": f"{key.term:.4g}-year bond",
        "real_zcb": f"{key.term:.4g}-year real bond",
        "index": f"{key.name} index",
        "cpi": "price index",
        "fx": "exchange rate",
        "cash": "cash account",
    }.get(key.kind, key.kind)
    return f"{key.economy} {name}"


def receivers(scenarios: ScenarioSet, economy: str, bonds: Bonds, swaptions: Swaptions) -> Floats:
    """The deflated value [swaption, scenario], at expiry, of the swap that receives fixed.

    The notional is 1. A receiver swaption pays the positive part, and a payer the negative part.
    """
    expiries, rows = np.unique(swaptions.expiries, return_inverse=True)
    steps = scenarios.steps_at(expiries)
    values = np.full((len(rows), scenarios.count), -1.0)
    for year, payments in zip(swaptions.years, swaptions.payments.T, strict=True):
        paying = np.flatnonzero(payments)
        values[paying] += payments[paying, None] * np.exp(bonds.log_bond(year, steps))[rows[paying]]
    return np.asarray(values * pricer(scenarios, economy, steps)[rows])


def puts(scenarios: ScenarioSet, key: Series, steps: Ints, strikes: Floats) -> Floats:
    """The deflated payoffs [step, scenario] of puts on an index or an exchange rate.

    One put expires at each of `steps`. Payoffs and `strikes` [step] are multiples of today's level.
    """
    levels = scenarios.series[key]
    economy = scenarios.currency if key.kind == "fx" else key.economy
    payoffs = np.maximum(strikes[:, None] - levels[steps] / levels[0], 0)
    return np.asarray(pricer(scenarios, economy, steps) * payoffs)
