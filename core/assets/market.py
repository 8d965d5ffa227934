"""The market on which assets are valued, today or at a later date."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.shocks import Shocks

# The level [path] of an index, an exchange rate or a cash account, over today's level.
Levels = Callable[[Series], Floats | float]


def unmoved(_series: Series) -> float:
    """The levels of today."""
    return 1.0


@dataclass(frozen=True)
class AssetMarket:
    """Today's basic curves and exchange rates. No volatility adjustment is in them."""

    currency: str  # the domestic one
    curves: Mapping[tuple[str, bool], Curve]  # by currency, and whether the curve is real
    spots: Mapping[str, float]  # the domestic price of 1 in each currency

    def economy(self, currency: str) -> str:
        """The currency as drivers name it, which is "" for the domestic one."""
        return "" if currency == self.currency else currency

    def curve_change(self, shocks: Shocks, currency: str, real: bool, terms: Floats) -> Floats:
        """[term, path]: ln(new discount factor / old one) on that basic curve."""
        basic = shocks.on_basic_curves()
        change = basic.real_log_discount_change if real else basic.log_discount_change
        return change(terms, self.economy(currency))

    def exchange_factor(self, shocks: Shocks, currency: str) -> Floats | float:
        """The shocks' factor [path] on that currency's price."""
        return 1.0 if currency == self.currency else shocks.exchange_factor(currency)

    def exchange_rate(self, levels: Levels, currency: str) -> Floats | float:
        """That currency's price [path], before any shock."""
        if currency == self.currency:
            return 1.0
        return self.spots[currency] * levels(Series(currency, "fx"))
