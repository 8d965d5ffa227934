"""What a section of the report is made of. `blocks.html` has a macro for each kind of block.

Text is escaped. For code or emphasis within it, give `Markup("<code>{}</code>").format(name)`,
which escapes the values that it puts in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, TypeAlias, get_args

from markupsafe import Markup

from ownfunds.tasks.report.tables import Table

Verdict: TypeAlias = Literal["passed", "warning", "waived", "failed"]


class _Prose:
    def __init__(self, *sentences: str) -> None:
        self.sentences = [sentence for sentence in sentences if sentence]


class Paragraph(_Prose):
    """Sentences, of which the empty ones are left out."""


class Note(_Prose):
    """A paragraph in grey, for an aside."""


@dataclass(frozen=True)
class Notice:
    """A coloured box."""

    verdict: Verdict
    text: str


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Plot:
    svg: Markup  # from `charts.chart`; empty if there was nothing to draw


@dataclass(frozen=True)
class Folded:
    """A long table, which opens on a click on its title."""

    table: Table


@dataclass(frozen=True)
class Card:
    label: str
    figure: str
    remark: str


@dataclass(frozen=True)
class Cards:
    """Headline figures, side by side."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Ticks:
    """A tick or a cross for each name."""

    verdicts: Sequence[tuple[str, Verdict]]


Block: TypeAlias = (
    Paragraph | Note | Notice | Subheading | Bullets | Plot | Table | Folded | Cards | Ticks
)


class Place(IntEnum):
    """Where on the page a section goes. Within a place, sections follow the order of the steps."""

    FRONT = 1  # after the summary, and before the gates
    BODY = 2
    APPENDIX = 3


@dataclass(frozen=True)
class ReportSection:
    heading: str | None  # None continues the section before it
    blocks: Sequence[Block]
    place: Place = Place.BODY

    def __post_init__(self) -> None:
        # A generator would be spent by the page, and leave no tables for the workbook.
        object.__setattr__(self, "blocks", tuple(self.blocks))
        for block in self.blocks:
            if not isinstance(block, Block):
                kinds = ", ".join(kind.__name__ for kind in get_args(Block))
                raise TypeError(f"{block!r} in '{self.heading}' must be one of: {kinds}.")

    @property
    def tables(self) -> list[Table]:
        unfolded = (block.table if isinstance(block, Folded) else block for block in self.blocks)
        return [block for block in unfolded if isinstance(block, Table)]
