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
    def log_bond(self, term: float, steps: Ints) -> Floats:
        """[step, scenario]."""
        ...


@dataclass(frozen=True)
class SparseBonds:
    """Any term up to a set's longest. The log price's gap to today's forward curve is a cubic
    through the four nearest terms, 0 among them; so the curve's own shape causes no error."""

    scenarios: ScenarioSet
    curve: Curve

    def log_bond(self, term: float, steps: Ints) -> Floats:
        held = [0.0, *(key.term for key in self.scenarios.keys("zcb"))]
        first = max(min(int(np.searchsorted(held, term)) - 2, len(held) - 4), 0)
        near, logs = held[first : first + 4], self._forward(term, steps)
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
    """The deflator for payments in an economy's currency: through its exchange rate, if held."""
    own = scenarios.of(economy)
    if own.holds("fx"):
        return np.asarray(scenarios.deflator[steps] * own.fx[steps] / own.fx[0])
    return own.deflator[steps]


def traded(scenarios: ScenarioSet) -> list[Series]:
    """A series for each asset that must be a martingale once deflated."""
    return [
        key
        for key in scenarios.series
        if key.kind != "price_index"
        and not (key.kind == "cash" and scenarios.of(key.economy).holds("fx"))
        and not (key.kind == "fx" and not scenarios.of(key.economy).holds("cash"))
        and not (key.kind == "real_zcb" and not scenarios.of(key.economy).holds("cpi"))
    ]


def deflated(scenarios: ScenarioSet, key: Series, steps: Ints) -> Floats:
    """[step, scenario]: the asset behind a series. Indices count from 1 at time 0."""
    own, values = scenarios.of(key.economy), pricer(scenarios, key.economy, steps)
    if key.kind in REAL:
        values = values * own.cpi[steps] / own.cpi[0]
    if key.kind in AT_PAR:
        levels = own.cash if key.kind == "fx" else scenarios.series[key]
        return np.asarray(values * levels[steps] / levels[0])
    return values * scenarios.series[key][steps] if key.term else values


def price_today(key: Series, times: Floats, curves: Curves) -> Floats:
    """Of what `deflated` values at these times."""
    if key.kind in AT_PAR:
        return np.ones(len(times))
    return curves[key.economy, key.kind in REAL].discount(times + key.term)


def asset_name(key: Series) -> str:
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
    """[swaption, scenario]: the deflated value, at expiry, of receiving the fixed leg."""
    expiries, rows = np.unique(swaptions.expiries, return_inverse=True)
    steps, values = scenarios.steps_at(expiries), np.full((len(rows), scenarios.count), -1.0)
    for year, payments in zip(swaptions.years, swaptions.payments.T, strict=True):
        paying = np.flatnonzero(payments)
        values[paying] += payments[paying, None] * np.exp(bonds.log_bond(year, steps))[rows[paying]]
    return np.asarray(values * pricer(scenarios, economy, steps)[rows])


def puts(scenarios: ScenarioSet, key: Series, steps: Ints, strikes: Floats) -> Floats:
    """[step, scenario], on an index or an exchange rate. Strikes are multiples of today's level."""
    levels, economy = scenarios.series[key], scenarios.currency if key.kind == "fx" else key.economy
    payoffs = np.maximum(strikes[:, None] - levels[steps] / levels[0], 0)
    return np.asarray(pricer(scenarios, economy, steps) * payoffs)
