"""The curves under the rise and the fall of interest rates (Articles 166 and 167)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.parameters import Rules
from ownfunds.core.curves import smoothing_point
from ownfunds.core.curves.curve import LAST_TERM, Curve

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, ...] = ("up", "down")


@dataclass(frozen=True)
class LiquidPart:
    """What a basic curve is extrapolated from under the rule of 2027."""

    curve: Curve  # at the liquid maturities, also beyond the first smoothing point
    weights: Mapping[float, float]  # by maturity, from that point on
    ufr: float  # annually compounded
    speed: float

    @property
    def last_liquid_forward(self) -> float:
        """The last liquid forward rate, continuously compounded."""
        return smoothing_point.last_liquid_forward(self.curve, min(self.weights), self.weights)

    def extrapolated(self) -> Curve:
        """The whole curve."""
        point = min(self.weights)
        forward = self.last_liquid_forward
        return smoothing_point.extrapolate(self.curve, point, forward, self.ufr, self.speed)

    def shocked(self, direction: Direction, rules: Rules) -> "LiquidPart":
        """With its rates and its UFR shocked, and no floor."""
        sign = 1 if direction == "up" else -1
        curve = _shocked_directly(self.curve, self.curve.terms, direction, rules)
        return replace(self, curve=curve, ufr=self.ufr + sign * rules["ufr_shock"])


class Curves(NamedTuple):
    """One currency's curves. Without a volatility adjustment the two are the same."""

    basic: Curve  # for assets
    adjusted: Curve  # for liabilities


def shocked_rates(rates: Floats, terms: Floats, direction: Direction, rules: Rules) -> Floats:
    """Annually compounded basic spot rates [term] under the shock, before any floor."""
    maturities, *columns = np.array(rules["rate_shocks"], float).T
    shocks = [np.interp(terms, maturities, column / 100) for column in columns]
    if rules.name == "2016":
        rise, fall = shocks
        if direction == "up":
            return np.asarray(rates + np.maximum(rules["least_rise"], rise * np.abs(rates)))
        return np.where(rates < 0, rates, rates * (1 - fall))
    rise, added, fall, deducted = shocks
    if direction == "up":
        return np.asarray(rates * (1 + rise) + added)
    return np.asarray(rates * (1 - fall) - deducted)


def shocked_curves(
    curves: Curves, liquid: LiquidPart | None, direction: Direction, rules: Rules
) -> Curves:
    """Both curves under the shock. Without a `liquid` part, every maturity counts as liquid."""
    knots = [np.arange(1.0, LAST_TERM + 1), *(curve.terms for curve in curves)]
    terms = np.unique(np.concatenate(knots).round(9))
    basic, adjusted = curves
    if rules.name == "2016":
        rates = shocked_rates(basic.annual_spot(terms), terms, direction, rules)
        adjustment = adjusted.annual_spot(terms) - basic.annual_spot(terms)
        return Curves(*(Curve.from_rates(terms, r, "annual") for r in (rates, rates + adjustment)))
    if liquid is None:
        before, after = basic, _shocked_directly(basic, terms, direction, rules)
    else:
        before, after = liquid.extrapolated(), liquid.shocked(direction, rules).extrapolated()
    # The adjustment adds the same to the logs of the discount factors, shocked or not.
    change = after.log_discount(terms) - before.log_discount(terms)
    moved = (Curve(terms, -(curve.log_discount(terms) + change) / terms) for curve in curves)
    return Curves(*(_floored(curve, rules) if direction == "down" else curve for curve in moved))


def _shocked_directly(curve: Curve, terms: Floats, direction: Direction, rules: Rules) -> Curve:
    rates = shocked_rates(curve.annual_spot(terms), terms, direction, rules)
    return Curve.from_rates(terms, rates, "annual")


def _floored(curve: Curve, rules: Rules) -> Curve:
    floor = np.interp(curve.terms, *np.array(rules["rate_floor"]).T)
    return Curve(curve.terms, np.maximum(curve.zero_rates, np.log1p(floor)))
