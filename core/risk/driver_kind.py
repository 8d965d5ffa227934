"""What a kind of risk driver declares. `kinds` lists them."""

from dataclasses import dataclass
from enum import Enum, auto

from ownfunds.core.risk import effects
from ownfunds.core.risk.effects import Effect

# The keys that say what a driver acts on, and how.
SELECTORS = (
    *("index", "component", "parameter", "products", "books", "economy"),
    *("beyond_liquid", "ratings", "sectors", "va_response"),
)


class BaseFrom(Enum):
    """Where the configuration gives a base value, which the kind cannot know."""

    INDEX_VOLATILITY = auto()
    PRODUCT_PARAMETER = auto()


@dataclass(frozen=True, kw_only=True)
class DriverKind:
    """No field has a default, so that a new kind must answer every question."""

    name: str  # as the configuration writes it
    unit: str  # of a value, in words
    base: float | BaseFrom  # the value that changes nothing
    bounds: tuple[float, float]  # what a value may plausibly be
    floor: float | None  # below it a value has no meaning, so draws stop there
    compounds: bool  # whether two moves a and b make (1 + a)(1 + b) - 1; otherwise they add
    carried: bool  # whether a planning year's move lasts into the next years
    hedgeable: bool  # if so, the risk is left out of the risk margin
    effect: Effect

    def __post_init__(self) -> None:
        effect, family = self.effect, type(self.effect)
        for declared in ("needs", "allows", "at_later_dates"):
            if not hasattr(family, declared):
                raise TypeError(f"{self.name}: {family.__name__} must declare `{declared}`.")
        for key in (*effect.needs, *effect.allows):
            if key not in SELECTORS:
                raise TypeError(f"{self.name}: A driver has no key `{key}`, only {SELECTORS}.")
        if self.carried and not isinstance(effect, effects.IN_OUTER_PATHS):
            raise TypeError(
                f"{self.name}: Outer paths carry only curves, indices, currencies and credit."
            )
        is_level = not isinstance(effect, effects.ADDING_UP)
        if isinstance(effect, effects.IN_OUTER_PATHS) and self.compounds != is_level:
            raise TypeError(f"{self.name}: Moves of a curve add up, and returns compound.")


def by_name(*kinds: DriverKind) -> dict[str, DriverKind]:
    """The kinds by their names, of which none may stand twice."""
    names = [kind.name for kind in kinds]
    if taken := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two kinds of driver are named '{taken[0]}'. Rename the new one.")
    return dict(zip(names, kinds, strict=True))
