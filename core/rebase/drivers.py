"""Risk drivers, and the instant shocks that their values stand for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints

CURVE_KINDS = ("curve-shift", "curve-component")
VOLATILITY_KINDS = ("index-volatility", "index-volatility-factor")
RATE_VOLATILITY = "rate-volatility"
CARRIED = (*CURVE_KINDS, "index-return", "exchange-rate")  # moves that add up from year to year


@dataclass(frozen=True)
class Driver:
    name: str
    kind: str
    low: float
    high: float
    base: float  # the value that changes nothing
    index: str = ""
    # For curve drivers: the move in continuous zero rates at a value of 1, flat at both ends.
    terms: Sequence[float] = (1.0,)
    moves: Sequence[float] = (1.0,)
    products: Sequence[str] = ()  # those that it acts on; none means all
    parameter: str = ""  # of those products
    floor: float | None = None  # below it the driver has no meaning
    economy: str = ""  # of a market driver, unless it is the domestic one
    # For volatility drivers, [degree, time]: `drift` as a Chebyshev series over the range.
    drifts: Sequence[Sequence[float]] = ()

    def at_steps(self, rows: Ints) -> "Driver":
        """For a set that holds only those of its times."""
        return replace(self, drifts=[[row[n] for n in rows] for row in self.drifts])

    def drift(self, times: Floats, scale: Floats) -> Floats:
        """[time, path]: ln of the factor by which scaling an index's volatility raises its mean."""
        if not len(self.drifts):
            return np.outer(times, self.base**2 * scale * (scale - 1) / 2)
        within = (2 * scale * self.base - self.low - self.high) / (self.high - self.low)
        return np.asarray(np.polynomial.chebyshev.chebval(within, np.array(self.drifts)))


@dataclass(frozen=True)
class Outlook:
    """Exact values [path] of what is held at a later `time`, in the deflator's units."""

    time: float
    prices: Callable[[Floats], Floats]  # [date, path], of 1 paid at each later date
    holding: Callable[[str], Floats]  # of what was 1 in that index today


@dataclass(frozen=True)
class Shocks:
    """Each driver with its value on each path. Arrays are [path] unless they say otherwise."""

    paths: int
    moves: Sequence[tuple[Driver, Floats]] = ()
    start: float = 0.0  # the time from which lapses, expenses and deaths are stressed
    outlook: Outlook | None = None  # where the market's moves are in the scenarios themselves
    home: str = ""  # the domestic currency, for callers who name it

    def of(self, *kinds: str, product: str | None = None) -> list[tuple[Driver, Floats]]:
        return [
            (driver, values)
            for driver, values in self.moves
            if driver.kind in kinds and (not driver.products or product in driver.products)
        ]

    def value(self, name: str, default: float = 0.0) -> Floats:
        """Of the driver of that name; `default` where none is applied, as in the base valuation."""
        given = (values for driver, values in self.moves if driver.name == name)
        return next(given, np.full(self.paths, float(default)))

    def factor(self, kind: str, product: str | None = None) -> Floats:
        """On the product's lapse rates, expenses or death rates."""
        return self._product([values for _, values in self.of(kind, product=product)])

    def index_factor(self, index: str, economy: str = "") -> Floats:
        """Scales that part of each fund."""
        moves, economy = self.of("index-return"), "" if economy == self.home else economy
        return self._product([1 + v for d, v in moves if (d.index, d.economy) == (index, economy)])

    def volatility_scale(self, index: str, economy: str = "") -> Floats | float:
        """On that index's volatility; 1 without such a driver."""
        moves = self.of(*VOLATILITY_KINDS)
        return next((v / d.base for d, v in moves if (d.index, d.economy) == (index, economy)), 1.0)

    def exchange_factor(self, economy: str) -> Floats:
        """On the value of what is held in that currency."""
        return self._product([1 + v for d, v in self.of("exchange-rate") if d.economy == economy])

    def bond_fund_factor(self) -> Floats:
        return self._product([1 + values for _, values in self.of("bond-fund-return")])

    def death_factors(self, product: str, years: int) -> Floats | None:
        """On each projection year's death rates, [year, path]; None without such a driver."""
        if not self.of("mortality-factor", "longevity-trend", product=product):
            return None
        yearly = self._product([1 - v for _, v in self.of("longevity-trend", product=product)])
        stressed = np.arange(years)[:, None] >= self.start - 1e-9
        trend = np.cumprod(np.where(stressed, yearly, 1), axis=0)
        return np.where(stressed, self.factor("mortality-factor", product), 1) * trend

    def log_discount_change(self, times: Floats, economy: str = "") -> Floats:
        """ln(new / old discount factor), [time, path]."""
        change = np.zeros((len(times), self.paths))
        for driver, values in self.of(*CURVE_KINDS):
            if driver.economy == economy:
                change -= np.outer(times * np.interp(times, driver.terms, driver.moves), values)
        return change

    def _product(self, factors: list[Floats]) -> Floats:
        return np.asarray(np.prod([np.ones(self.paths), *factors], axis=0))


def base_point(drivers: Sequence[Driver]) -> Floats:
    return np.array([driver.base for driver in drivers])


def shocks_at(drivers: Sequence[Driver], points: Floats) -> Shocks:
    """From driver values [path, driver]."""
    return Shocks(len(points), list(zip(drivers, np.ascontiguousarray(points.T), strict=True)))
