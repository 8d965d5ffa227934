"""A Swiss run keeps its curves' method when the EU's amendment of 2027 takes effect."""

from typing import TypeVar

from pydantic import ValidationInfo

from ownfunds.configs.base import Section
from ownfunds.configs.economy import Economy
from ownfunds.configs.market_data import NEW_RULE_FROM, Extrapolation

AnySection = TypeVar("AnySection", bound=Section)


def with_swiss_curves(economies: dict[str, Economy], info: ValidationInfo) -> dict[str, Economy]:
    """Validates `economies`, which must come after `capital` and `valuation_date`."""
    capital = info.data.get("capital")
    day = info.data.get("valuation_date")
    if capital and capital.is_swiss and day and day >= NEW_RULE_FROM:
        return {code: _with_smith_wilson(economy) for code, economy in economies.items()}
    return economies


def _with_smith_wilson(section: AnySection) -> AnySection:
    """The section with Smith-Wilson for each curve within it that names no method."""
    if isinstance(section, Extrapolation):
        return section.model_copy(update={"method": section.method or "smith-wilson"})
    parts = {key: _with_smith_wilson(part) for key, part in section if isinstance(part, Section)}
    return section.model_copy(update=parts)
