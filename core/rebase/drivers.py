"""Risk drivers, and the instant shocks that their values stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats

DriverKind = Literal[
    "curve-shift",
    "curve-component",
    "index-return",
    "index-volatility",
    "bond-fund-return",
    "lapse-factor",
]
CURVE_KINDS = ("curve-shift", "curve-component")


@dataclass(frozen=True)
class Driver:
    name: str
    kind: DriverKind
    low: float
    high: float
    base: float  # the value that changes nothing
    index: str = ""
    # For curve drivers: the move in continuous zero rates at a value of 1, flat at both ends.
    terms: tuple[float, ...] = (1.0,)
    moves: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Shocks:
    """What the drivers do to each path. Every array is [path]."""

    lapse_factor: Floats
    bond_fund_factor: Floats  # scales the bond part of each fund
    index_factors: Mapping[str, Floats] = field(default_factory=dict)  # likewise, by index
    volatilities: Mapping[str, tuple[float, Floats]] = field(default_factory=dict)  # old, new
    curve: Sequence[tuple[Driver, Floats]] = ()

    @classmethod
    def none(cls, paths: int) -> "Shocks":
        return cls(np.ones(paths), np.ones(paths))

    def index_factor(self, name: str) -> Floats:
        return self.index_factors.get(name, np.ones_like(self.lapse_factor))

    def log_discount_change(self, times: Floats) -> Floats:
        """ln(new / old discount factor), [time, path]."""
        change = np.zeros((len(times), len(self.lapse_factor)))
        for driver, values in self.curve:
            change -= np.outer(times * np.interp(times, driver.terms, driver.moves), values)
        return change


def base_point(drivers: Sequence[Driver]) -> Floats:
    return np.array([driver.base for driver in drivers])


def shocks_at(drivers: Sequence[Driver], points: Floats) -> Shocks:
    """From driver values [path, driver]."""
    lapse, bond_fund = np.ones((2, len(points)))
    index_factors, volatilities, curve = {}, {}, []
    for driver, values in zip(drivers, np.ascontiguousarray(points.T), strict=True):
        match driver.kind:
            case "curve-shift" | "curve-component":
                curve.append((driver, values))
            case "index-return":
                index_factors[driver.index] = 1 + values
            case "index-volatility":
                volatilities[driver.index] = (driver.base, values)
            case "bond-fund-return":
                bond_fund = 1 + values
            case "lapse-factor":
                lapse = values
    return Shocks(lapse, bond_fund, index_factors, volatilities, curve)


def within_meaning(drivers: Sequence[Driver], points: Floats) -> Floats:
    """Points [point, driver], raised to where no fund, volatility or lapse rate is negative."""
    floors = {"index-return": -1, "bond-fund-return": -1, "index-volatility": 0, "lapse-factor": 0}
    return np.maximum(points, [floors.get(driver.kind, -np.inf) for driver in drivers])
