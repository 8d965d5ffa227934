"""Value at risk and expected shortfall of equally likely losses.

Losses are arrays [draw] in which a gain is negative. A level is a decimal, such as 0.995.
"""

from math import ceil
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError

Measure = Literal["var", "es"]
TAIL_OUTSIDE = 0.5  # with more of its draws outside the fitting range, a tail is extrapolated


def quantile_rank(count: int, level: float) -> int:
    """The index of the `level` quantile among `count` losses in ascending order.

    That is the first loss with at least a share `level` of all losses at or below it.
    """
    # Rounded first, since 0.995 * 1000 is a little over 995 in binary.
    return max(ceil(round(level * count, 6)), 1) - 1


def around_quantile(losses: Floats, level: float, count: int) -> Ints:
    """The positions in `losses` of the `count` that rank nearest to the `level` quantile."""
    first = min(quantile_rank(len(losses), level) - count // 2, len(losses) - count)
    return np.argsort(losses, kind="stable")[max(first, 0) : first + count]


def spread_over_ranks(losses: Floats, level: float, count: int) -> Ints:
    """The positions, ascending, of `count` losses that stand for all of them.

    Their ranks are evenly spaced on each side of the `level` quantile, which stays the same.
    """
    ends = [[-0.5, quantile_rank(size, level), size - 0.5] for size in (count, len(losses))]
    ranks = np.floor(np.interp(np.arange(count), ends[0], ends[1]) + 0.5).astype(int)
    return np.sort(np.argsort(losses, kind="stable")[ranks])


def value_at_risk(losses: Floats, level: float) -> float:
    """The `level` quantile of `losses` [draw]. It is one of them, never an interpolation."""
    return float(_ordered(losses)[quantile_rank(len(losses), level)])


def expected_shortfall(losses: Floats, level: float) -> float:
    """The mean of the worst share 1 - `level` of `losses` [draw].

    The loss on the boundary counts in part.
    """
    ordered = _ordered(losses)
    rank = quantile_rank(len(losses), level)
    excess = np.sum(ordered[rank:] - ordered[rank])
    return float(ordered[rank] + excess / ((1 - level) * len(losses)))


def risk_measure(losses: Floats, measure: Measure, level: float) -> float:
    """The value at risk ("var") or the expected shortfall ("es") of `losses` [draw]."""
    return {"var": value_at_risk, "es": expected_shortfall}[measure](losses, level)


def sampling_error(losses: Floats, measure: Measure, level: float) -> float:
    """The measure's standard error if the draws were independent. Sobol draws do better."""
    ordered = _ordered(losses)
    count = len(losses)
    rank = quantile_rank(count, level)
    if measure == "es":
        excess = np.maximum(ordered - ordered[rank], 0)
        return float(excess.std(ddof=1) / ((1 - level) * np.sqrt(count)))
    reach = ceil(2 * np.sqrt(count * level * (1 - level)))
    return float(ordered[min(rank + reach, count - 1)] - ordered[max(rank - reach, 0)]) / 4


def _ordered(losses: Floats) -> Floats:
    if bad := np.count_nonzero(~np.isfinite(losses)):
        raise OwnfundsError(f"{bad:,} of {len(losses):,} losses are not finite numbers.")
    return np.sort(losses)
