"""The volatility adjustment from risk-corrected spreads: Article 77d of the Directive.

Spreads and adjustments are annual decimals.
"""

import numpy as np

_SHARE_UNTIL_2027 = 0.65
_SHARE_FROM_2027 = 0.85
_COUNTRY_TRIGGER = 0.0085


def until_2027(spread: float, country_spread: float = 0.0) -> float:
    """The adjustment for the currency's `spread`, and for a country whose spread stands out."""
    excess = max(country_spread - 2 * spread, 0) if country_spread > _COUNTRY_TRIGGER else 0.0
    return _whole_basis_points(_SHARE_UNTIL_2027 * (spread + excess))


def from_2027(
    spread: float, ratio: float, country_spread: float = 0.0, debt_share: float = 0.0
) -> float:
    """The adjustment of an insurer with this credit spread sensitivity `ratio`.

    `debt_share` is the share of debt in the assets of the insurers in a euro country.
    """
    weight = float(np.clip((country_spread * debt_share - 0.006) / 0.003, 0, 1))
    excess = max(country_spread - 1.3 * spread, 0) * weight
    return _whole_basis_points(_SHARE_FROM_2027 * ratio * (spread + excess))


def notional(spread: float) -> float:
    """The adjustment under which the sensitivity ratio is measured."""
    return _SHARE_FROM_2027 * spread


def sensitivity_ratio(fall_in_assets: float, fall_in_bel: float) -> float:
    """The ratio, from the falls in fixed-income assets and in the BEL under the notional one."""
    return float(np.clip(fall_in_assets / fall_in_bel, 0, 1)) if fall_in_bel > 0 else 1.0


def _whole_basis_points(rate: float) -> float:
    """Halves round up, even where binary fractions put them just below."""
    return float(np.floor(round(rate * 1e4, 8) + 0.5)) / 1e4
