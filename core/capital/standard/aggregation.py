"""The square-root formula, level by level, and each risk's share of its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.capital.standard.parameters import Rules

MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
LIFE = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
RISKS = (*MARKET, "default", *LIFE)
Pairs = Sequence[tuple[str, str, float]]  # correlations; those of other pairs are 0


def aggregated(charges: Mapping[str, float], pairs: Pairs) -> tuple[float, dict[str, float]]:
    """The total, and its derivative by each charge. Weighted by those, the charges add up to it."""
    linked = dict(charges)
    for first, second, correlation in pairs:
        linked[first] += correlation * charges[second]
        linked[second] += correlation * charges[first]
    total = float(np.sqrt(sum(charges[name] * linked[name] for name in charges)))
    return total, {name: linked[name] / total if total else 0.0 for name in charges}


@dataclass(frozen=True)
class Modules:
    """The three modules, and the basic SCR before intangible assets."""

    market: float
    default: float
    life: float
    total: float
    weights: Mapping[str, float]  # by risk: the total's derivative by that charge

    @property
    def diversification(self) -> float:
        """The total less the sum of the three modules, which is at most 0."""
        return self.total - self.market - self.default - self.life

    @classmethod
    def of(cls, charges: Mapping[str, float], rates_rise: bool, rules: Rules) -> "Modules":
        """From the charges of `RISKS`, of which any may be missing.

        `rates_rise` says which shock the charge for interest rate risk comes from.
        """
        pairs = (*rules["market_correlations"], *rules["falling_rate_correlations"])
        market, in_market = aggregated(
            {risk: charges.get(risk, 0.0) for risk in MARKET},
            rules["market_correlations"] if rates_rise else pairs,
        )
        life, in_life = aggregated(
            {risk: charges.get(risk, 0.0) for risk in LIFE}, rules["life_correlations"]
        )
        modules = {"market": market, "default": charges.get("default", 0.0), "life": life}
        total, outer = aggregated(modules, rules["module_correlations"])
        weights = {risk: outer["market"] * weight for risk, weight in in_market.items()}
        weights["default"] = outer["default"]
        weights |= {risk: outer["life"] * weight for risk, weight in in_life.items()}
        return cls(**modules, total=total, weights=weights)
