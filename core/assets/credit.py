"""Which bonds and loans a credit driver acts on, and what it does to their flows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Flags, Floats
from ownfunds.core.assets.kinds import DEBT
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import Move

GOVERNMENT = "government"  # the one sector that a driver leaves out, unless it names it
_STATES = re.compile(
    r"(central )?(government|govt?|sovereign|treasur(y|ie)|gilt|staat)s?( bonds?|anleihen?)?"
)


def sector_of(text: str) -> str:
    """The sector in lower case, with one name for a state's debt."""
    name = text.strip().casefold()
    return GOVERNMENT if _STATES.fullmatch(name) else name


def selected(holdings: pd.DataFrame, ratings: Sequence[str], sectors: Sequence[str]) -> Flags:
    """[holding]: whether it is debt of one of these ratings and sectors. None given means any."""
    chosen = holdings["kind"].isin(DEBT)
    if ratings:
        chosen &= holdings["rating"].isin(ratings)
    if sectors:
        return np.asarray(chosen & holdings["sector"].isin(list(map(sector_of, sectors))))
    return np.asarray(chosen & (holdings["sector"] != GOVERNMENT))


def credit_groups(holdings: pd.DataFrame, drivers: Sequence[Driver]) -> tuple[np.ndarray, Flags]:
    """Each holding's group [holding], and whether each driver acts on it [group, driver]."""
    flags = [
        np.zeros(len(holdings), bool),
        *(selected(holdings, d.ratings, d.sectors) for d in drivers),
    ]
    acting, groups = np.unique(np.array(flags).T, axis=0, return_inverse=True)
    return groups.ravel(), acting[:, 1:]


def credit_factors(moves: Sequence[Move], acting: Flags, terms: Floats) -> Floats | float:
    """[term, path]: the factor on the value of flows that are paid after `terms` in years.

    `acting` [move] says which of the credit drivers' moves act on them.
    """
    chosen = [move for move, acts in zip(moves, acting, strict=True) if acts]
    widening = [v for driver, v in chosen if has_effect(driver, effects.CreditSpread)]
    factors = np.exp(-np.outer(terms, sum(widening))) if widening else 1.0
    for driver, values in chosen:
        if has_effect(driver, effects.CreditMigration):
            factors = factors * np.maximum(1 + values, 0)
    return factors
