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


class Bonds(Protocol):
    def log_bond(self, term: float, steps: Ints) -> Floats:
        """[step, scenario]."""
        ...


@dataclass(frozen=True)
class SparseBonds:
    """Any term from those in a set. The log price's gap to today's forward curve is linear in
    the term, and runs on beyond the last; so the curve's own shape causes no error."""

    scenarios: ScenarioSet
    curve: Curve

    def log_bond(self, term: float, steps: Ints) -> Floats:
        held = [0.0, *(key.term for key in self.scenarios.keys("zcb"))]
        above = min(int(np.searchsorted(held, term)), len(held) - 1)
        low, high = held[above - 1 : above + 1]
        share = (term - low) / (high - low)
        gap = (1 - share) * self._gap(low, steps) + share * self._gap(high, steps)
        return gap + self._forward(term, steps)

    def _forward(self, term: float, steps: Ints) -> Floats:
        times = self.scenarios.times[steps, None]
        return self.curve.log_discount(times + term) - self.curve.log_discount(times)

    def _gap(self, term: float, steps: Ints) -> Floats:
        return (
            np.log(self.scenarios.bond(term)[steps]) - self._forward(term, steps)
            if term
            else np.zeros(1)
        )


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
