"""A risk driver as the numerics know it. `kinds` says what each kind of driver means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.continuation import Continuation


@dataclass(frozen=True)
class Driver:
    """Its values are in the unit of its kind. The fields are also its stored form."""

    name: str
    kind: str
    low: float  # with `high`, the fitting range
    high: float
    base: float  # the value that changes nothing
    index: str = ""
    # By term and flat at both ends, at a value of 1: the move in continuous zero rates, or the
    # return of a bond fund.
    terms: Sequence[float] = (1.0,)
    moves: Sequence[float] = (1.0,)
    products: Sequence[str] = ()  # those that it acts on; none means all
    parameter: str = ""  # of those products
    floor: float | None = None  # below it the driver has no meaning
    economy: str = ""  # of a market driver, unless it is the domestic one
    # For volatility drivers, [degree, time]: `drift` as a Chebyshev series over the range.
    drifts: Sequence[Sequence[float]] = ()
    # How its move in a curve goes on beyond the liquid part. Without this, the whole curve moves.
    continuation: Continuation | None = None
    # For credit drivers: the bonds and loans that it acts on, as `core.assets.credit` selects them.
    ratings: Sequence[str] = ()
    sectors: Sequence[str] = ()
    va_response: float = 0.0  # the move in the volatility adjustment at a value of 1
    books: Sequence[str] = ()  # of a company: those that it acts on; none means all

    def at_steps(self, rows: Ints) -> "Driver":
        """The driver for a scenario set that holds only those rows of its times."""
        return replace(self, drifts=[[row[n] for n in rows] for row in self.drifts])

    def drift(self, times: Floats, scale: Floats) -> Floats:
        """[time, path]: ln of the factor by which scaling an index's volatility raises its mean."""
        if not len(self.drifts):
            return np.outer(times, self.base**2 * scale * (scale - 1) / 2)
        within = (2 * scale * self.base - self.low - self.high) / (self.high - self.low)
        return np.asarray(np.polynomial.chebyshev.chebval(within, np.array(self.drifts)))


def base_point(drivers: Sequence[Driver]) -> Floats:
    """[driver]: the values at which nothing is stressed."""
    return np.array([driver.base for driver in drivers])


class Setting(NamedTuple):
    """A driver at one value."""

    driver: Driver
    value: float


def set_to(kind: str, value: float, base: float = 0.0, **keys: Any) -> Setting:
    """A driver of that kind for one stress, named after its kind and what it acts on."""
    name = ".".join(filter(None, (kind, keys.get("economy"), keys.get("index"))))
    return Setting(Driver(name, kind, min(base, value), max(base, value), base, **keys), value)
