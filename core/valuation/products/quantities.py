"""What formulas can ask of the market, and how each is taken from the scenarios."""

from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.bridge_noise import BridgeNoise
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.shocks import Shocks


@dataclass(frozen=True)
class Growth:
    """One plus the return of a fund that is rebalanced at every step of the scenarios.

    Its bonds are zero-coupon ones of a constant term. What is in neither them nor an index is cash.
    """

    indices: Mapping[str, float] = field(default_factory=dict)  # the share in each
    bonds: float = 0.0  # the share in them
    bond_term: float = 0.0  # years

    def over_steps(self, scenarios: ScenarioSet) -> Floats:
        """Return the growth [step, path]."""
        parts = []
        for name, share in self.indices.items():
            index = scenarios.index(name)
            parts.append((share, index[1:] / index[:-1]))
        if self.bonds:
            sold = scenarios.bond(self.bond_term - scenarios.grid.dt)[1:]
            parts.append((self.bonds, sold / scenarios.bond(self.bond_term)[:-1]))
        if self._cash:
            parts.append((self._cash, cash_growth(scenarios)))
        return parts[0][1] if len(parts) == 1 else np.asarray(sum(w * g for w, g in parts))

    def noise(self, bridge: BridgeNoise, shocks: Shocks) -> Floats:
        """Return the noise [step, path] of the log growth within each step. Cash has none."""
        holdings = [
            (share * shocks.volatility_scale(name), Growth({name: 1.0}))
            for name, share in self.indices.items()
        ]
        if self.bonds:
            holdings.append((self.bonds, Growth(bonds=1.0, bond_term=self.bond_term)))
        return np.asarray(sum(share * bridge.of(asset._log_excess) for share, asset in holdings))

    def change_in(self, jump: ScenarioSet) -> Floats:
        """Return the log growth [path] from just before a stress to just after it."""
        prices = [(share, jump.index(name)) for name, share in self.indices.items()]
        if self.bonds:
            prices.append((self.bonds, jump.bond(self.bond_term)))
        return np.asarray(np.log1p(sum(share * (p[1] / p[0] - 1) for share, p in prices)))

    def jump(self, shocks: Shocks) -> Floats:
        """Return the factor [path] by which the shocks change today's value of the fund."""
        jumps = [share * (shocks.index_factor(name) - 1) for name, share in self.indices.items()]
        of_bonds = self.bonds * (shocks.bond_fund_factor(self.bond_term) - 1)
        return np.asarray(1 + sum(jumps, of_bonds))

    def series(self, currency: str, dt: float) -> list[Series]:
        """Return what it reads of scenarios whose step is `dt` years."""
        terms = (self.bond_term - dt, self.bond_term) if self.bonds else ()
        return [
            *(Series(currency, "zcb", term) for term in terms if term > 1e-9),
            *(Series(currency, "index", name=name) for name in self.indices),
        ]

    def _log_excess(self, scenarios: ScenarioSet) -> Floats:
        return np.asarray(np.log(self.over_steps(scenarios) / cash_growth(scenarios)))

    @property
    def _cash(self) -> float:
        return round(1 - self.bonds - sum(self.indices.values()), 12)


@dataclass(frozen=True)
class SpotRate:
    """The annually compounded spot rate of a term in years, at the step's end."""

    term: float

    def at_times(self, scenarios: ScenarioSet) -> Floats:
        """Return the rate [time, path]."""
        return np.asarray(np.exp(np.log(scenarios.bond(self.term)) / -self.term) - 1)

    def noise(self, bridge: BridgeNoise, _shocks: Shocks) -> Floats:
        """Return the rate's noise [step, path] within each step."""
        return bridge.of(lambda scenarios: np.diff(self.at_times(scenarios), axis=0))

    def change_in(self, jump: ScenarioSet) -> Floats:
        """Return the rate's change [path] from just before a stress to just after it."""
        before, after = self.at_times(jump)
        return np.asarray(after - before)

    def series(self, currency: str, _dt: float) -> list[Series]:
        """Return what it reads of the scenarios."""
        return [Series(currency, "zcb", self.term)]


@dataclass(frozen=True)
class AnnuityPrice:
    """In a policy's last step, the price of 1 a year for life, in arrears. Before that it is 0."""

    rate: SpotRate  # at which every payment is discounted

    def series(self, currency: str, dt: float) -> list[Series]:
        """Return what it reads of the scenarios."""
        return self.rate.series(currency, dt)


# A plain number stands for a quantity that the product's options leave unused.
Quantity = Growth | SpotRate | AnnuityPrice | float
MarketFields = Mapping[str, Quantity | tuple[Quantity, ...]]


def flattened(market: MarketFields) -> list[Quantity]:
    """Return the quantities one by one, in the order of their fields."""
    return [
        q for entry in market.values() for q in (entry if isinstance(entry, tuple) else [entry])
    ]


def named(market: MarketFields, values: list[Any], together: Callable[..., Any]) -> Any:
    """Return the formulas' argument `market`, from a value for each of the `flattened` quantities.

    `together(members, class)` makes a tuple, which is a plain one where the class is None.
    """
    left = iter(values)
    members = [
        together([next(left) for _ in entry], None) if isinstance(entry, tuple) else next(left)
        for entry in market.values()
    ]
    return together(members, _market_class(*market))


def cash_growth(scenarios: ScenarioSet) -> Floats:
    """Return the cash account's growth [step, path]."""
    cash = scenarios.cash
    return np.asarray(cash[1:] / cash[:-1])


@cache
def _market_class(*names: str) -> type:
    return namedtuple("Market", names)
