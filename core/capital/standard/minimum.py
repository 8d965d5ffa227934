"""The Minimum Capital Requirement of a life insurer (Articles 248 and 251)."""

from typing import NamedTuple

from ownfunds.core.capital.standard.parameters import Rules


class Volumes(NamedTuple):
    """Best estimates and the capital at risk, all after reinsurance."""

    guaranteed: float  # of business with profit participation
    discretionary: float  # of the same
    unit_linked: float
    other: float
    capital_at_risk: float


class Minimum(NamedTuple):
    """The MCR, and the steps that lead to it."""

    volumes: Volumes  # none is below 0
    linear: float
    floor: float  # with `cap`, the corridor
    cap: float
    combined: float
    absolute_floor: float
    mcr: float

    @classmethod
    def of(cls, volumes: Volumes, scr: float, absolute_floor: float, rules: Rules) -> "Minimum":
        """The linear MCR, held within the SCR's corridor and above the absolute floor."""
        volumes = Volumes(*(max(volume, 0.0) for volume in volumes))
        linear = sum(rules["mcr_factors"][name] * v for name, v in volumes._asdict().items())
        floor, cap = (share * scr for share in rules["mcr_corridor"])
        combined = min(max(linear, floor), cap)
        mcr = max(combined, absolute_floor)
        return cls(volumes, linear, floor, cap, combined, absolute_floor, mcr)
