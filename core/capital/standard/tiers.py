"""Own funds by tier, and how much of each may cover the SCR and the MCR (Article 82)."""

from typing import NamedTuple

from ownfunds.core.capital.standard.parameters import Rules


class Tiers(NamedTuple):
    """Own funds. The first two fields make tier 1."""

    unrestricted: float = 0.0
    restricted: float = 0.0
    tier_2: float = 0.0
    tier_3: float = 0.0

    @property
    def total(self) -> float:
        """The sum of the tiers."""
        return sum(self)

    def plus(self, other: "Tiers") -> "Tiers":
        """The sums, tier by tier."""
        return Tiers(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def eligible_for_scr(self, scr: float, rules: Rules) -> "Tiers":
        """Of basic and ancillary own funds."""
        limits = rules["tier_limits"]
        restricted, excess = self._restricted(rules)
        tier_2 = min(self.tier_2 + excess, limits["lower_tiers"] * scr)
        tier_3 = min(self.tier_3, limits["tier_3"] * scr, limits["lower_tiers"] * scr - tier_2)
        return Tiers(self.unrestricted, restricted, tier_2, tier_3)

    def eligible_for_mcr(self, mcr: float, rules: Rules) -> "Tiers":
        """Of basic own funds alone."""
        restricted, excess = self._restricted(rules)
        tier_2 = min(self.tier_2 + excess, rules["tier_limits"]["tier_2_of_mcr"] * mcr)
        return Tiers(self.unrestricted, restricted, tier_2)

    def _restricted(self, rules: Rules) -> tuple[float, float]:
        """What counts in tier 1, and the rest, which falls to tier 2."""
        share = rules["tier_limits"]["restricted"]
        counted = min(self.restricted, share / (1 - share) * max(self.unrestricted, 0.0))
        return counted, self.restricted - counted
