"""The kinds of risk driver. To add one, add its entry to `KINDS`."""

from typing import Protocol

from ownfunds.core.errors import InputError, suggest
from ownfunds.core.risk import effects
from ownfunds.core.risk.driver_kind import BaseFrom, DriverKind, by_name
from ownfunds.core.risk.effects import Effect

_RETURN = "return, as a decimal"
_FACTOR = "factor"
_ANY = (-1e15, 1e15)

# fmt: off
KINDS = by_name(
    DriverKind(
        name="curve-shift", unit="change in continuous zero rates, as a decimal",
        base=0.0, bounds=(-0.2, 0.2), floor=None,
        compounds=False, carried=True, hedgeable=True, effect=effects.ParallelShift(),
    ),
    DriverKind(
        name="curve-component", unit="multiple of the component's 1-in-200 move",
        base=0.0, bounds=(-10, 10), floor=None,
        compounds=False, carried=True, hedgeable=True, effect=effects.PrincipalComponent(),
    ),
    DriverKind(
        name="real-rate-shift", unit="change in continuous real zero rates, as a decimal",
        base=0.0, bounds=(-0.2, 0.2), floor=None,
        compounds=False, carried=False, hedgeable=True, effect=effects.RealRates(),
    ),
    DriverKind(
        name="inflation-shift", unit="change in continuous expected inflation, as a decimal",
        base=0.0, bounds=(-0.2, 0.2), floor=None,
        compounds=False, carried=False, hedgeable=True, effect=effects.Inflation(),
    ),
    DriverKind(
        name="credit-spread", unit="change in continuous spreads, as a decimal",
        base=0.0, bounds=(-0.2, 0.3), floor=None,
        compounds=False, carried=True, hedgeable=True, effect=effects.CreditSpread(),
    ),
    DriverKind(
        name="credit-migration", unit="return from migration and default, as a decimal",
        base=0.0, bounds=(-1, 1), floor=-1,
        compounds=True, carried=True, hedgeable=True, effect=effects.CreditMigration(),
    ),
    DriverKind(
        name="index-return", unit=_RETURN,
        base=0.0, bounds=(-1, 3), floor=-1,
        compounds=True, carried=True, hedgeable=True, effect=effects.IndexLevel(),
    ),
    DriverKind(
        name="index-volatility", unit="annual volatility, as a decimal",
        base=BaseFrom.INDEX_VOLATILITY, bounds=(0, 1.5), floor=0,
        compounds=False, carried=False, hedgeable=True, effect=effects.IndexVolatility(),
    ),
    DriverKind(
        name="index-volatility-factor", unit=_FACTOR,
        base=1, bounds=(0, 10), floor=0,
        compounds=False, carried=False, hedgeable=True, effect=effects.IndexVolatility(),
    ),
    DriverKind(
        name="rate-volatility", unit="change in normal volatility, as a decimal",
        base=0.0, bounds=(-0.02, 0.02), floor=None,
        compounds=False, carried=False, hedgeable=True, effect=effects.RateVolatility(),
    ),
    DriverKind(
        name="exchange-rate", unit=_RETURN,
        base=0.0, bounds=(-1, 3), floor=-1,
        compounds=True, carried=True, hedgeable=True, effect=effects.ExchangeRateLevel(),
    ),
    DriverKind(
        name="bond-fund-return", unit=_RETURN,
        base=0.0, bounds=(-1, 3), floor=-1,
        compounds=True, carried=False, hedgeable=True, effect=effects.BondFundLevel(),
    ),
    DriverKind(
        name="lapse-factor", unit=_FACTOR,
        base=1, bounds=(0, 20), floor=0,
        compounds=False, carried=False, hedgeable=False, effect=effects.LapseRates(),
    ),
    DriverKind(
        name="mass-lapse", unit="share of policies that lapse at once, as a decimal",
        base=0.0, bounds=(0, 1), floor=0,
        compounds=False, carried=False, hedgeable=False, effect=effects.MassLapse(),
    ),
    DriverKind(
        name="mortality-catastrophe", unit="rise in one year's death rates, as a decimal",
        base=0.0, bounds=(0, 0.1), floor=0,
        compounds=False, carried=False, hedgeable=False, effect=effects.MortalityCatastrophe(),
    ),
    DriverKind(
        name="mortality-factor", unit=_FACTOR,
        base=1, bounds=(0, 20), floor=0,
        compounds=False, carried=False, hedgeable=False, effect=effects.MortalityLevel(),
    ),
    DriverKind(
        name="longevity-trend", unit="yearly fall in death rates, as a decimal",
        base=0.0, bounds=(-0.2, 0.2), floor=None,
        compounds=False, carried=False, hedgeable=False, effect=effects.MortalityTrend(),
    ),
    DriverKind(
        name="expense-factor", unit=_FACTOR,
        base=1, bounds=(0, 20), floor=0,
        compounds=False, carried=False, hedgeable=False, effect=effects.Expenses(),
    ),
    DriverKind(
        name="expense-inflation", unit="rise in the yearly inflation of expenses, as a decimal",
        base=0.0, bounds=(-0.2, 0.2), floor=None,
        compounds=False, carried=False, hedgeable=False, effect=effects.ExpenseInflation(),
    ),
    DriverKind(
        name="parameter", unit="as the product's key",
        base=BaseFrom.PRODUCT_PARAMETER, bounds=_ANY, floor=None,
        compounds=False, carried=False, hedgeable=False, effect=effects.ProductParameter(),
    ),
    DriverKind(
        name="other", unit="as your model reads it",
        base=0.0, bounds=_ANY, floor=None,
        compounds=False, carried=False, hedgeable=False, effect=effects.ReadByModel(),
    ),
)
# fmt: on


class OfAKind(Protocol):
    """A driver, or its section of the configuration."""

    @property
    def kind(self) -> str:
        """The kind's name."""


def kind_named(name: str) -> DriverKind:
    """The registered kind. An unknown name is refused."""
    if name not in KINDS:
        raise InputError(f"There is no kind of driver '{name}'. {suggest(name, KINDS)}")
    return KINDS[name]


def kind_of(driver: OfAKind) -> DriverKind:
    """What the driver's kind declares."""
    return kind_named(driver.kind)


def has_effect(driver: OfAKind, *families: type[Effect]) -> bool:
    """Whether the driver acts in one of these ways."""
    return isinstance(kind_of(driver).effect, families)
