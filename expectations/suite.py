"""Suites as plain data, so that stating one needs no import of Great Expectations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

CORRECT_THE_CELL = "Correct the cell."  # the commonest remedy
YES_NO = "yes or no"  # a style for 1 and 0


@dataclass(frozen=True)
class Rule:
    """Bounds on a column, or else that it is `unique`, or `one_of` some values."""

    name: str
    title: str  # what holds when the rule passes
    column: str
    remedy: str
    low: float | None = None
    high: float | None = None
    unique: bool = False
    one_of: Sequence[str] | None = None
    severity: Literal["critical", "warning"] = "critical"
    style: str = "g"  # a format for the values
    finding: str = ""  # a sentence for a failure, in place of the value and its limit

    def __post_init__(self) -> None:
        if self.low is None and self.high is None and self.one_of is None and not self.unique:
            raise TypeError(f"The rule {self.name} cannot fail. Give it a condition.")


@dataclass(frozen=True)
class Suite:
    frame: pd.DataFrame  # its index names each row: a row number of `file`, or a text
    rules: Sequence[Rule]
    file: str = ""

    def under(self, prefix: str) -> "Suite":
        """For one of several things alike, such as `USD.`; an empty prefix changes nothing."""
        about = f" ({prefix.rstrip('.')})" if prefix else ""
        rules = [replace(r, name=prefix + r.name, title=r.title + about) for r in self.rules]
        return replace(self, rules=rules)


def warning_suite(name: str, title: str, finding: str, remedy: str) -> Suite:
    """A warning that is known to be due. `title` says what should have held."""
    rule = Rule(
        name, title, "holds", remedy, 1, 1, severity="warning", style=YES_NO, finding=finding
    )
    return figures_suite([rule], holds=0)


def figures_suite(rules: Sequence[Rule], **figures: float) -> Suite:
    """For rules on single numbers."""
    return Suite(pd.DataFrame(figures, index=[""], dtype=float), rules)
