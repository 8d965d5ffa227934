"""The words in which a product's formulas are written. docs/formulas.md explains them.

Everything here is plain Python, so formulas run as they stand. The compiler puts vectorised
versions in the place of `each`, `lapsing` and the twelfth root.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar

__all__ = [
    "AtStart",
    "CededPremium",
    "Charge",
    "Expense",
    "FromFunds",
    "Fund",
    "Funds",
    "Guarantee",
    "Income",
    "Indexed",
    "IntoFunds",
    "Outgo",
    "Period",
    "Recovery",
    "by_year",
    "each",
    "lapsing",
    "per_step",
]


@dataclass(frozen=True)
class Role:
    """The sign with which a flow counts in the BEL, the unit-linked funds and the assets."""

    bel: int = 0
    funds: int = 0
    assets: int = 0


# Flows
Outgo = Annotated[float, Role(bel=1)]  # that the insurer pays
Expense = Annotated[float, Role(bel=1), "expense"]  # in today's money, before any stress
Income = Annotated[float, Role(bel=-1)]  # that the insurer receives
Charge = Annotated[float, Role(bel=-1, funds=-1)]  # that the insurer takes from the funds
FromFunds = Annotated[float, Role(funds=-1)]  # to anyone but the insurer
IntoFunds = Annotated[float, Role(funds=1)]
Recovery = Annotated[float, Role(assets=1)]  # from a reinsurer
CededPremium = Annotated[float, Role(assets=-1)]  # to a reinsurer

_Flow = TypeVar("_Flow")
AtStart = Annotated[_Flow, "at start"]  # falls at the step's start, and not at its end
Indexed = Annotated[_Flow, "indexed"]  # in today's money; it rises by the product's `indexation`

# State
Fund = Annotated[float, "fund"]  # a unit-linked fund
Funds = Annotated[tuple[float, ...], "fund"]
Guarantee = Annotated[float, "guarantee"]  # an amount that the policy promises


class Period(NamedTuple):
    """One step of one policy. Times are in years."""

    time: float  # from the valuation date to the step's start
    length: float  # 0 for an instant, such as a shock to the markets or a mass lapse
    months: float  # the same length, in whole months
    age: float  # at the step's start
    duration: float  # the time in force at the step's end
    policy_year: float  # 1 in the first year
    anniversary: bool  # whether the step ends on a policy anniversary
    last: bool  # whether the policy ends with this step
    deaths: float  # the share of the lives that die in the step, with any stress
    lapse_rate: float  # the annual base rate for the policy year, with any stress
    mass_lapse: float  # the share that lapses in this instant
    watch: Any = None  # not for formulas: compiled code notes here which lapse rates it met


def per_step(rate: float, period: Period) -> float:
    """Return the share that an annual decrement `rate` takes in the step, 1 - (1 - rate)^length."""
    return over_months(rate, period.months)


def lapsing(rate: float, period: Period) -> float:
    """Return the share that lapses in this step: at an annual `rate`, or else in a mass lapse."""
    return period.mass_lapse if period.months == 0 else over_months(rate, period.months)


def by_year(table: tuple[float, ...], period: Period) -> float:
    """Return the table's entry for the policy year. The last entry repeats."""
    value = table[0]
    for year in range(1, len(table)):
        if period.policy_year > year:
            value = table[year]
    return value


def each(function: Callable[..., float], *arguments: Any) -> tuple[float, ...]:
    """Apply the function place by place to tuples of one length. A number serves every place."""
    size, *others = {len(argument) for argument in arguments if isinstance(argument, tuple)}
    if others:
        raise ValueError("the tuples of `each` differ in length")
    columns = (a if isinstance(a, tuple) else (a,) * size for a in arguments)
    return tuple(function(*row) for row in zip(*columns, strict=True))


def over_months(rate: float, months: float) -> float:
    """Return 1 - (1 - rate)^(months / 12), for 0 to 12 whole months."""
    if months == 12:
        return min(rate, 1.0)
    monthly = monthly_rate(rate)
    if months == 1:
        return monthly
    # By repeated squaring, since a call to pow would stop vectorisation.
    staying = 1.0
    for power in (8, 4, 2, 1):
        staying *= staying
        if months >= power:
            staying *= 1 - monthly
            months -= power
    return 1 - staying


def monthly_rate(rate: float) -> float:
    """Return the monthly decrement rate that compounds to an annual one."""
    return float(1 - max(1 - rate, 0.0) ** (1 / 12))
