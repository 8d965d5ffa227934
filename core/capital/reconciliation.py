"""A fast model held to a heavy one, from the worst real-world draw to the best."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.capital import measures
from ownfunds.core.proxy.validation import std_error

NOISE = 2.0  # standard errors: so much of a gap may be due to sampling
_ROUNDING = 0.01  # of the loss at the quantile, which a file's rounded point may fall short by


@dataclass(frozen=True)
class Ranking:
    """The real-world draws in the order of their `losses` [draw]. The SCR is at `level`."""

    losses: Floats
    level: float

    def spread(self, count: int) -> Ints:
        """The positions of at most `count` draws, from the worst loss to the best.

        One is at the quantile. The ranks of the others are evenly spaced in normal scores, since
        evenly spaced ranks would leave out nearly all of the tails.
        """
        size = len(self.losses)
        reach = ndtri(1 - 0.5 / size)
        ranks = (size * ndtr(np.linspace(-reach, reach, count - 1))).astype(int)
        ranks = np.union1d(ranks, [measures.quantile_rank(size, self.level)])
        return np.asarray(np.argsort(self.losses, kind="stable")[ranks[::-1]])

    @property
    def quantile(self) -> float:
        """The loss at the SCR's level."""
        return measures.value_at_risk(self.losses, self.level)

    def ranks(self, losses: Floats) -> Floats:
        """The share [point] of the draws that lose no more than each of `losses` [point]."""
        # The same point's loss may differ in its last bits when it is evaluated among others.
        slack = 1e-12 * np.abs(self.losses).max()
        return np.searchsorted(np.sort(self.losses), losses + slack, "right") / len(self.losses)

    def is_reached_by(self, losses: Floats) -> bool:
        """Whether any of `losses` [point] is as great as that at the SCR's level."""
        return bool(losses.max() >= self.quantile - _ROUNDING * abs(self.quantile))


@dataclass(frozen=True)
class Reconciliation:
    """Both models' values [point], where the first point is the base. A gap is fast less heavy.

    `errors` [point] are the standard errors of `gaps`.
    """

    fast: Floats
    heavy: Floats
    errors: Floats

    @classmethod
    def on_same_scenarios(cls, fast: Floats, heavy: Floats) -> "Reconciliation":
        """From estimates [point, part] on the same parts of a set. Shared noise cancels."""
        errors = std_error(level_and_changes(fast - heavy).T)
        return cls(fast.mean(axis=1), heavy.mean(axis=1), errors)

    @classmethod
    def on_other_scenarios(
        cls, fast: Floats, heavy: Floats, heavy_errors: Floats
    ) -> "Reconciliation":
        """From the fast model's estimates [point, part], and the heavy model's values [point].

        The errors of the latter count as independent of each other.
        """
        of_heavy = np.r_[heavy_errors[0], np.hypot(heavy_errors[1:], heavy_errors[0])]
        of_fast = std_error(level_and_changes(fast).T)
        return cls(fast.mean(axis=1), heavy, np.hypot(of_fast, of_heavy))

    @property
    def gaps(self) -> Floats:
        """[point]: the gap in the level at the base, and then that in each change from the base."""
        return level_and_changes(self.fast - self.heavy)

    @property
    def gaps_beyond_noise(self) -> Floats:
        """[point]: each gap's magnitude less what sampling may explain, and at least 0."""
        return np.asarray(np.maximum(np.abs(self.gaps) - NOISE * self.errors, 0))

    def scales(self, scr: float) -> Floats:
        """[point]: what each gap is measured against.

        That is the SCR for a change. For the level it is the heavy model's base value, or the SCR
        if that is larger, since a BEL may be near zero.
        """
        return np.r_[max(abs(self.heavy[0]), scr), np.full(len(self.heavy) - 1, scr)]


def level_and_changes(values: Floats) -> Floats:
    """`values` [point, ...] with the first point's kept, and taken off those of the others."""
    return np.concatenate([values[:1], values[1:] - values[:1]])
