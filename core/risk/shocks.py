"""Driver values on each path, and what they come to for a cash-flow model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.continuation import continued
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver, Setting
from ownfunds.core.risk.effects import Effect
from ownfunds.core.risk.kinds import has_effect, kind_named, kind_of

Move = tuple[Driver, Floats]  # a driver, and its value on each path


@dataclass(frozen=True)
class HorizonPrices:
    """Exact values [path] of what is held at a later `time`, in the deflator's units."""

    time: float
    prices: Callable[[Floats], Floats]  # [date, path], of 1 paid at each later date
    # Two times: just before any stress at that time, and just after.
    jump: ScenarioSet | None = None
    credit: Sequence[Move] = ()  # the credit drivers' moves until then, and their stress


@dataclass(frozen=True)
class Shocks:
    """Each driver with its value on each path. Arrays are [path] unless they say otherwise."""

    paths: int
    moves: Sequence[Move] = ()
    start: float = 0.0  # the time from which lapses, expenses and deaths are stressed
    horizon: HorizonPrices | None = None  # where the market's moves are in the scenarios themselves
    home: str = ""  # the domestic currency, for callers who name it

    def of(self, *families: type[Effect], product: str | None = None) -> list[Move]:
        """The moves that act in one of these ways, on that product or on all."""
        return [move for move in self._acting_on(product) if has_effect(move[0], *families)]

    def without(self, *families: type[Effect]) -> "Shocks":
        """The shocks less those that act in one of these ways."""
        return replace(self, moves=[m for m in self.moves if not has_effect(m[0], *families)])

    def on_basic_curves(self) -> "Shocks":
        """The shocks as the basic curves take them: without any move in the adjustment."""
        return self.without(effects.CreditSpread)

    def of_paths(self, paths: Ints) -> "Shocks":
        """The drivers' values on these paths alone, without any prices at a horizon."""
        moves = [(driver, values[paths]) for driver, values in self.moves]
        return replace(self, paths=len(paths), moves=moves, horizon=None)

    def value(self, name: str, default: float = 0.0) -> Floats:
        """The values of the driver of that name, or `default` where there is no such driver."""
        named = (values for driver, values in self.moves if driver.name == name)
        return next(named, np.full(self.paths, float(default)))

    def factor(self, kind: str, product: str | None = None) -> Floats:
        """The product of the values of all drivers of a kind, such as `lapse-factor`."""
        wanted = kind_named(kind).name
        return self._product([v for driver, v in self._acting_on(product) if driver.kind == wanted])

    def lapse_factor(self, product: str | None = None) -> Floats:
        """The factor on the product's lapse rates."""
        return self._product([v for _, v in self.of(effects.LapseRates, product=product)])

    def expense_factor(self, product: str | None = None) -> Floats:
        """The factor on the product's expenses."""
        return self._product([v for _, v in self.of(effects.Expenses, product=product)])

    def expense_stress(self, product: str, times: Floats, inflation: float) -> Floats:
        """[time, path]: the factor on expenses that fall at `times`, from all their drivers.

        `inflation` is the annual rate that the expenses hold already. It acts by whole years.
        """
        factors = np.where(times[:, None] >= self.start - 1e-9, self.expense_factor(product), 1.0)
        if moves := self.of(effects.ExpenseInflation, product=product):
            years = np.maximum(np.floor(times + 1e-9) - np.floor(self.start + 1e-9), 0)
            factors *= (1 + sum(v for _, v in moves) / (1 + inflation)) ** years[:, None]
        return factors

    def mass_lapse(self, product: str | None = None) -> Floats:
        """The share of the product's policies that lapse at once, when the stress strikes."""
        moves = self.of(effects.MassLapse, product=product)
        return 1 - self._product([1 - np.clip(values, 0, 1) for _, values in moves])

    def extra_deaths(self, product: str, years: int) -> Floats | None:
        """[year, path]: what a catastrophe adds to each projection year's death rates, if any."""
        if not (moves := self.of(effects.MortalityCatastrophe, product=product)):
            return None
        struck = np.arange(years) == np.ceil(self.start - 1e-9)
        return np.outer(struck, sum(np.maximum(values, 0) for _, values in moves))

    def death_factors(self, product: str, years: int) -> Floats | None:
        """[year, path]: the factor on each projection year's death rates, if any driver has one."""
        stressed = np.arange(years)[:, None] >= self.start - 1e-9
        factors = [
            effect.factors(values, stressed)
            for driver, values in self._acting_on(product)
            if isinstance(effect := kind_of(driver).effect, effects.DeathRates)
        ]
        return np.asarray(np.prod(factors, axis=0, dtype=float)) if factors else None

    def index_factor(self, index: str, economy: str = "") -> Floats:
        """The factor on today's holdings of that index."""
        wanted = (index, "" if economy == self.home else economy)
        moves = self.of(effects.IndexLevel)
        return self._product([1 + v for d, v in moves if (d.index, d.economy) == wanted])

    def exchange_factor(self, economy: str) -> Floats:
        """The factor on the value of what is held in that currency."""
        moves = self.of(effects.ExchangeRateLevel)
        return self._product([1 + v for driver, v in moves if driver.economy == economy])

    def bond_fund_factor(self, term: float = 0.0) -> Floats:
        """The factor on the bond part of unit-linked funds, whose bonds have that term in years."""
        moves = self.of(effects.BondFundLevel)
        return self._product([1 + v * np.interp(term, d.terms, d.moves) for d, v in moves])

    def volatility_scale(self, index: str, economy: str = "") -> Floats | float:
        """The factor on that index's volatility, which is 1 without such a driver."""
        moves = self.of(effects.IndexVolatility)
        return next((v / d.base for d, v in moves if (d.index, d.economy) == (index, economy)), 1.0)

    def curve_moves(self) -> list[Move]:
        """The moves that change a nominal curve, if only through its volatility adjustment."""
        return [move for move in self.moves if moves_curve(move[0])]

    def log_discount_change(self, times: Floats, economy: str = "") -> Floats:
        """[time, path]: ln(new discount factor / old one), for times in years.

        It is that of the scenarios' curve. For the basic one, take `on_basic_curves` first.
        """
        moves = [(driver, v) for driver, v in self.curve_moves() if driver.economy == economy]
        change = self._as_given([move for move in moves if not move[0].continuation], times)
        stopping = [move for move in moves if move[0].continuation]
        if stopping and (rule := stopping[0][0].continuation):
            change += continued(partial(self._as_given, stopping), rule, times)
        return change

    def real_log_discount_change(self, times: Floats, economy: str = "") -> Floats:
        """[time, path]: the same for the real curve. Inflation is the gap between the two."""
        change = np.zeros((len(times), self.paths))
        is_inflation_kept = False
        for driver, values in self.moves:
            effect = kind_of(driver).effect
            if isinstance(effect, effects.RealCurveMove) and driver.economy == economy:
                change -= np.outer(times, effect.sign * values)
                is_inflation_kept |= isinstance(effect, effects.Inflation)
        if is_inflation_kept or any(driver.va_response for driver, _ in self.moves):
            change += self.log_discount_change(times, economy)
            if not is_inflation_kept:  # the adjustment alone never moves inflation
                change -= self.on_basic_curves().log_discount_change(times, economy)
        return change

    def _as_given(self, moves: Sequence[Move], times: Floats) -> Floats:
        change = np.zeros((len(times), self.paths))
        for driver, values in moves:
            change -= np.outer(times * zero_rate_moves(driver, times), values)
        return change

    def _acting_on(self, product: str | None) -> list[Move]:
        return [(d, v) for d, v in self.moves if not d.products or product in d.products]

    def _product(self, factors: list[Floats]) -> Floats:
        return np.asarray(np.prod([np.ones(self.paths), *factors], axis=0))


def shocks_at(drivers: Sequence[Driver], points: Floats) -> Shocks:
    """The shocks for driver values [path, driver]."""
    return Shocks(len(points), list(zip(drivers, np.ascontiguousarray(points.T), strict=True)))


def shocks_of(settings: Sequence[Setting]) -> Shocks:
    """The shocks on one path."""
    return Shocks(1, [(driver, np.array([value])) for driver, value in settings])


def moves_curve(driver: Driver) -> bool:
    """Whether the driver changes a nominal curve, if only through its volatility adjustment."""
    return has_effect(driver, effects.CurveMove) or bool(driver.va_response)


def zero_rate_moves(driver: Driver, terms: Floats) -> Floats:
    """[term]: the move in continuous zero rates at a value of 1, before any new extrapolation."""
    effect = kind_of(driver).effect
    if isinstance(effect, effects.CurveMove):
        return effect.zero_rate_moves(driver, terms)
    # The adjustment lies on the forward rates of the liquid part.
    point = driver.continuation.point if driver.continuation else 1e9
    return np.asarray(driver.va_response * point / np.maximum(terms, point))
