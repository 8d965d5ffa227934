"""How a risk driver acts: on the scenarios, on today's prices, or on a model's assumptions.

The scenarios and the models ask for a family of effects, such as every `CurveMove`. So a subclass
of a family acts wherever that family does, and no other code has to know of it.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ownfunds.core.arrays import Flags, Floats
from ownfunds.core.esg.indices import excess_returns, moved_index
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.drivers import Driver


class Effect:
    """Two drivers with the same class of effect, and the same keys, are the same risk."""

    # The keys of the driver's configuration that say what it acts on.
    needs: ClassVar[tuple[str, ...]]
    allows: ClassVar[tuple[str, ...]]
    # Whether the driver has a meaning for a book that has been rolled forward.
    at_later_dates: ClassVar[bool]


class CurveMove(Effect, ABC):
    """Adds to continuous zero rates, in proportion to the driver's value."""

    needs: ClassVar[tuple[str, ...]] = ()
    allows = ("economy", "beyond_liquid")
    at_later_dates = True

    @abstractmethod
    def zero_rate_moves(self, driver: Driver, terms: Floats) -> Floats:
        """[term]: the move in the zero rate of each term (years), at a driver value of 1."""


class ParallelShift(CurveMove):
    """Moves every term alike."""

    def zero_rate_moves(self, driver: Driver, terms: Floats) -> Floats:  # noqa: ARG002
        """[term]: ones."""
        return np.ones_like(terms, dtype=float)


class PrincipalComponent(CurveMove):
    """Moves the curve along a principal component of its history."""

    needs = ("component",)

    def zero_rate_moves(self, driver: Driver, terms: Floats) -> Floats:
        """[term]: the component's 1-in-200 move, linear between the history's terms."""
        return np.asarray(np.interp(terms, driver.terms, driver.moves))


class RealCurveMove(Effect):
    """Moves the real curve, and leaves the nominal one. `sign` is the move in real zero rates."""

    needs = ()
    allows = ("economy",)
    at_later_dates = False  # outer paths hold no real curve
    sign: ClassVar[int]


class RealRates(RealCurveMove):
    """Adds the driver's value to real zero rates, so that expected inflation falls by as much."""

    sign = 1


class Inflation(RealCurveMove):
    """Adds the driver's value to expected inflation. Curve drivers then leave inflation alone."""

    sign = -1


class CreditSpread(Effect):
    """Adds the driver's value to the continuous spreads of some bonds and loans."""

    needs = ()
    allows = ("ratings", "sectors", "va_response")
    at_later_dates = True


class CreditMigration(Effect):
    """Multiplies the value of some bonds and loans by 1 plus the driver's value."""

    needs = ()
    allows = ("ratings", "sectors")
    at_later_dates = True


class IndexLevel(Effect):
    """Multiplies today's holdings of an index by 1 plus the driver's value."""

    needs = ("index",)
    allows = ("economy",)
    at_later_dates = True


class ExchangeRateLevel(Effect):
    """Multiplies today's holdings in a foreign currency by 1 plus the driver's value."""

    needs = ("economy",)
    allows = ()
    at_later_dates = True


class BondFundLevel(Effect):
    """Multiplies the bond part of unit-linked funds by 1 plus the driver's value."""

    needs = ()
    allows = ("books",)
    at_later_dates = False  # the funds' bonds then follow the curve by themselves


class ScenarioChange(Effect, ABC):
    """Changes the scenarios path by path, before they are moved to the stressed curves."""

    @abstractmethod
    def apply(self, driver: Driver, values: Floats, scenarios: ScenarioSet) -> ScenarioSet:
        """The changed set, for driver values [path]. It must still be risk neutral."""


class IndexVolatility(ScenarioChange):
    """Scales an index's log returns over cash by the driver's value over its base."""

    needs = ("index",)
    allows = ("economy",)
    at_later_dates = True

    def apply(self, driver: Driver, values: Floats, scenarios: ScenarioSet) -> ScenarioSet:
        """The set with that index scaled, and its drift restored."""
        key = Series(driver.economy or scenarios.currency, "index", name=driver.index)
        if key not in scenarios.series:
            return scenarios
        scale = values / driver.base
        logs = (scale - 1) * excess_returns(scenarios, key)
        return moved_index(scenarios, key, logs - driver.drift(scenarios.times, scale))


class RateVolatility(Effect):
    """Adds to normal swaption volatilities, by reweighting the scenarios."""

    needs = ()
    allows = ("economy",)
    at_later_dates = True


class _OnProducts(Effect):
    needs: ClassVar[tuple[str, ...]] = ()
    allows = ("products", "books")
    at_later_dates = True


class LapseRates(_OnProducts):
    """Multiplies the lapse rates by the driver's value."""


class Expenses(_OnProducts):
    """Multiplies the expenses by the driver's value."""


class ExpenseInflation(_OnProducts):
    """Adds the driver's value to the yearly inflation of expenses."""


class MassLapse(_OnProducts):
    """That share of the policies which can be surrendered leaves at once."""


class MortalityCatastrophe(_OnProducts):
    """Adds the driver's value to the annual death rates of the next twelve months."""


class DeathRates(_OnProducts, ABC):
    """Multiplies each projection year's death rates by a factor."""

    @abstractmethod
    def factors(self, values: Floats, stressed: Flags) -> Floats:
        """[year, path], for driver values [path]. `stressed` [year, 1] is false before the stress
        strikes, and the factor must be 1 there."""


class MortalityLevel(DeathRates):
    """The same factor in every year."""

    def factors(self, values: Floats, stressed: Flags) -> Floats:
        """[year, path]: the driver's value."""
        return np.where(stressed, values, 1)


class MortalityTrend(DeathRates):
    """Death rates fall by the driver's value each year."""

    def factors(self, values: Floats, stressed: Flags) -> Floats:
        """[year, path]: (1 - value) to the power of the stressed years so far."""
        return np.cumprod(np.where(stressed, 1 - values, 1.0), axis=0, dtype=float)


class ProductParameter(_OnProducts):
    """Replaces a number in the products' terms by the driver's value."""

    needs = ("parameter",)
    at_later_dates = False


class ReadByModel(Effect):
    """Does nothing by itself. The user's own model reads the driver's value."""

    needs = ()
    allows = ()
    at_later_dates = False


# These change the scenarios or their weights, so they reach every model.
IN_SCENARIOS: tuple[type[Effect], ...] = (CurveMove, RealCurveMove, ScenarioChange, RateVolatility)
# A model must apply these itself.
LEVELS = (IndexLevel, ExchangeRateLevel)
ASSUMPTIONS = (LapseRates, Expenses, DeathRates)
LIFE_RISKS = (*ASSUMPTIONS, ExpenseInflation, MassLapse, MortalityCatastrophe)
CREDIT = (CreditSpread, CreditMigration)
# Outer paths can hold these, so at a later date they are in the scenarios themselves.
IN_OUTER_PATHS = (CurveMove, *LEVELS, *CREDIT)
# Their yearly moves add up, where those of the others compound.
ADDING_UP = (CurveMove, CreditSpread)
# The deterministic scenario has nothing for these to move.
VOLATILITIES = (IndexVolatility, RateVolatility)
