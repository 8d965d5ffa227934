"""What leads from the basic SCR to the SCR: operational risk, and the absorbing of losses."""

from typing import NamedTuple

from ownfunds.core.capital.standard.parameters import Rules


class Volumes(NamedTuple):
    """What operational risk is measured by. Only the expenses are of unit-linked business."""

    premiums: float  # earned in the last 12 months, before reinsurance
    previous_premiums: float  # in the 12 months before
    provisions: float  # before reinsurance, and without the risk margin
    unit_linked_expenses: float  # of the last 12 months


def operational(basic_scr: float, volumes: Volumes, rules: Rules) -> float:
    """The charge for operational risk (Article 204)."""
    factors = rules["operational_factors"]
    growth = max(volumes.premiums - factors["growth"] * volumes.previous_premiums, 0)
    by_premiums = factors["premiums"] * (volumes.premiums + growth)
    by_provisions = factors["provisions"] * max(volumes.provisions, 0)
    capped = min(factors["cap"] * basic_scr, max(by_premiums, by_provisions))
    return float(capped + factors["expenses"] * volumes.unit_linked_expenses)


def provisions_adjustment(gross: float, net: float, discretionary: float) -> float:
    """What future discretionary benefits absorb of the basic SCR, as a negative (Article 206)."""
    return 0.0 - max(min(gross - net, discretionary), 0.0)


def tax_adjustment(loss: float, tax_rate: float, capacity: float) -> float:
    """What deferred tax absorbs of that loss, as a negative (Article 207).

    `capacity` is the net deferred tax liability, plus the tax on any proven future profits.
    """
    return 0.0 - max(min(tax_rate * loss, capacity), 0.0)
