"""A year's migration and default, issuer by issuer, through one common factor.

An issuer's creditworthiness is a standard normal. The share `correlation` of its variance comes
from the factor. The lower it falls, the lower the issuer's grade at the year's end.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit
from scipy.special import ndtri

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.assets.flows import paid_at
from ownfunds.core.assets.ratings import GRADES, UNRATED

_BLOCK_NUMBERS = 1 << 20


@dataclass(frozen=True)
class Migration:
    """An exposure is one issuer's debt of one grade. The states are the GRADES, and default."""

    issuers: Ints  # [exposure], numbered from 0
    grades: Ints  # [exposure]
    returns: Floats  # [exposure, state]: the change in value, as a share of the whole portfolio
    matrix: Floats  # [grade, state]: the chances within a year
    correlation: float

    @classmethod
    def of(
        cls,
        holdings: pd.DataFrame,
        flows: pd.DataFrame,
        matrix: Floats,
        *,
        correlation: float,
        recovery: float,
        spreads: Floats,
        unrated_as: str,
    ) -> "Migration":
        """For priced debt, whose `flows` name each holding by its label.

        A new grade moves a holding's spread by the gap between the two grades' `spreads` [grade].
        A default leaves the share `recovery` of its value.
        """
        grades = holdings["rating"].replace(UNRATED, unrated_as).map(GRADES.index)
        gaps = spreads - spreads[grades[flows["holding"]].to_numpy(int), None]
        changes = np.expm1(-gaps * paid_at(flows)[:, None])
        changes = np.column_stack([changes, np.full(len(flows), recovery - 1)])
        amounts = pd.DataFrame(changes * flows["value"].to_numpy()[:, None])
        names = holdings["issuer"].str.casefold()
        own = -1 - np.arange(len(names))  # a holding that names no issuer has one to itself
        issuers = pd.Series(np.where(names == "", own, pd.factorize(names)[0]), holdings.index)
        keys = [column[flows["holding"]].to_numpy() for column in (issuers, grades)]
        exposures = amounts.groupby(keys).sum()
        return cls(
            pd.factorize(exposures.index.get_level_values(0))[0],
            exposures.index.get_level_values(1).to_numpy(np.int64),
            exposures.to_numpy() / flows["value"].sum(),
            matrix,
            correlation,
        )

    def portfolio_returns(self, factors: Floats, rng: np.random.Generator) -> Floats:
        """The return [draw] at each of the common `factors`. No draw depends on later ones."""
        size = max(_BLOCK_NUMBERS // len(self.issuers), 1)
        exposures = np.arange(len(self.issuers))
        blocks = (self.states(factors[n : n + size], rng) for n in range(0, len(factors), size))
        return np.concatenate([self.returns[exposures, states].sum(axis=1) for states in blocks])

    def states(self, factors: Floats, rng: np.random.Generator) -> Ints:
        """Each exposure's state [draw, exposure] at the year's end."""
        own = rng.standard_normal((len(factors), self.issuers.max() + 1))
        worth = np.sqrt(self.correlation) * factors[:, None] + np.sqrt(1 - self.correlation) * own
        worse = np.cumsum(self.matrix[:, ::-1], axis=1)[:, -2::-1]  # than each grade
        return np.asarray(_states(worth, self.issuers, ndtri(np.minimum(worse, 1))[self.grades]))


@njit(cache=True, nogil=True)
def _states(worth: Floats, issuers: Ints, thresholds: Floats) -> Ints:
    states = np.zeros((len(worth), len(issuers)), np.int64)
    for draw in range(len(worth)):
        for n in range(len(issuers)):
            for grade in range(thresholds.shape[1]):
                states[draw, n] += worth[draw, issuers[n]] < thresholds[n, grade]
    return states
