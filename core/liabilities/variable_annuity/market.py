"""What a variable annuity's formulas read of the market."""

from collections.abc import Sequence

from ownfunds.core.valuation.products.quantities import AnnuityPrice, Growth, MarketFields, SpotRate

_SPOT = SpotRate(10.0)  # the rate that `rate-spread` lapses and income guarantees follow


def market_of(
    guarantee: str, dynamic_lapse: str, index: str, bond_term: float, funds: Sequence[Growth]
) -> MarketFields:
    """Return the source of each field of `formulas.Market`. What a product does not use is 0."""
    return {
        "equity": 0.0 if funds else Growth({index: 1.0}),
        "bonds": 0.0 if funds else Growth(bonds=1.0, bond_term=bond_term),
        "funds": tuple(funds),
        "spot": _SPOT if dynamic_lapse == "rate-spread" else 0.0,
        "annuity": AnnuityPrice(_SPOT) if guarantee == "income" else 0.0,
    }
