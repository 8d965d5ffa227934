"""From each stress's losses to the charges of the sub-modules."""

from collections.abc import Iterable, Mapping

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.aggregation import aggregated
from ownfunds.core.capital.standard.company import Change, Charge
from ownfunds.core.capital.standard.life import LAPSES
from ownfunds.core.capital.standard.parameters import Rules

_SINGLE = ("property", "spread", "mortality", "longevity", "expense", "catastrophe", *LAPSES)
_TYPES = ("equity.type-1", "equity.type-2")
_ROUNDING = 1e-9  # of the largest loss or gain of a part


def scenario_charges(changes: Mapping[str, Change], rules: Rules) -> tuple[dict[str, Charge], bool]:
    """The charges that are losses under stresses, and whether that for rates is the rise's.

    Where a risk has several stresses, the one with the largest net charge counts.
    """
    floored = {name: charge_under(change) for name, change in changes.items()}
    nothing = Charge(*np.zeros_like(floored["spread"]))

    def over_currencies(name: str) -> dict[str, Charge]:
        return {key.partition(".")[2]: c for key, c in floored.items() if key.startswith(name)}

    charges = {name: floored[name] for name in (*_SINGLE, *_TYPES)}
    for name in ("interest_up", "interest_down"):
        charges[name] = _sum(over_currencies(name).values(), nothing)
    charges["interest"] = largest(charges["interest_down"], charges["interest_up"])
    charges["lapse"] = largest(*(charges[name] for name in LAPSES))
    rises, falls = over_currencies("currency_up"), over_currencies("currency_down")
    charges["currency"] = _sum((largest(falls[code], rises[code]) for code in rises), nothing)
    pairs = zip(*(floored[name] for name in _TYPES), strict=True)
    charges["equity"] = Charge(*(correlated(a, b, rules["equity_correlation"]) for a, b in pairs))
    return charges, charges["interest"] is charges["interest_up"]


def charge_under(change: Change) -> Charge:
    """The losses under one stress. If the parts gain together, there is no charge."""
    return Charge(_floored(change.gross), _floored(change.net))


def largest(*charges: Charge) -> Charge:
    """That with the largest net amount. Where those are equal, the gross one decides."""
    return max(charges, key=lambda charge: (charge.net.sum(), charge.gross.sum()))


def correlated(first: Floats, second: Floats, correlation: float) -> Floats:
    """The square-root formula on two charges [part], as each part's share of the result."""
    totals = {"first": float(first.sum()), "second": float(second.sum())}
    _, weights = aggregated(totals, [("first", "second", correlation)])
    return weights["first"] * first + weights["second"] * second


def _floored(losses: Floats) -> Floats:
    is_loss = losses.sum() > _ROUNDING * np.abs(losses).max()
    return losses if is_loss else np.zeros_like(losses)


def _sum(charges: Iterable[Charge], nothing: Charge) -> Charge:
    return Charge(*np.sum([nothing, *charges], axis=0))
