"""What a value in a table measures, and how the page writes it."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

TextKind = Literal["text", "code", "verdict"]
NumberKind = Literal["amount", "ratio", "count", "number"]


@dataclass(frozen=True)
class Unit:
    kind: TextKind | NumberKind
    decimals: int | None = None  # to show, never to store; None suits them to the value's size

    def __post_init__(self) -> None:
        kinds = (*get_args(TextKind), *get_args(NumberKind))
        if self.kind not in kinds:
            raise ValueError(f"There is no unit '{self.kind}'. There are: {', '.join(kinds)}.")

    @property
    def is_numeric(self) -> bool:
        return self.kind in get_args(NumberKind)

    def with_decimals(self, decimals: int) -> Self:
        return replace(self, decimals=decimals)


TEXT = Unit("text")
CODE = Unit("code")  # a key, a file's name or a hash
VERDICT = Unit("verdict")  # passed, warning, waived or failed
AMOUNT = Unit("amount")  # in the run's currency
RATIO = Unit("ratio", 2)  # a decimal, shown as a percentage
COUNT = Unit("count", 0)
NUMBER = Unit("number")  # any other, such as a skewness


def written(value: float, unit: Unit) -> str:
    """The number as the page shows it, with a true minus sign."""
    if unit.kind == "ratio":
        style = f"z.{unit.decimals or 0}%"
    elif unit.decimals is not None:
        style = f"z,.{unit.decimals}f"
    elif unit.kind != "number" and abs(value) >= 100:
        style = "z,.0f"
    else:
        style = "z.4g"
    return format(value, style).replace("-", "\u2212")


def amount(value: float) -> str:
    return written(value, AMOUNT)


def count(value: float) -> str:
    return written(value, COUNT)


def percent(value: float, decimals: int = 2) -> str:
    return written(value, RATIO.with_decimals(decimals))


def basis_points(value: float) -> str:
    return f"{1e4 * value:.1f} bp"
