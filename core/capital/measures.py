"""Value at risk and expected shortfall of equally likely losses."""

from math import ceil
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError

Measure = Literal["var", "es"]
TAIL_OUTSIDE = 0.5  # with more of its draws outside the fitting range, a tail is extrapolated


def quantile_rank(count: int, level: float) -> int:
    """Index, in ascending order, of the first loss with a share `level` at or below it."""
    # Rounded first, since 0.995 * 1000 is a little over 995 in binary.
    return max(ceil(round(level * count, 6)), 1) - 1


def around_quantile(losses: Floats, level: float, count: int) -> Ints:
    """The positions of the `count` losses that rank nearest to the quantile."""
    first = min(quantile_rank(len(losses), level) - count // 2, len(losses) - count)
    return np.argsort(losses, kind="stable")[max(first, 0) : first + count]


def spread_over_ranks(losses: Floats, level: float, count: int) -> Ints:
    """The positions, in order, of `count` losses of evenly spaced ranks and the same quantile."""
    ends = [[-0.5, quantile_rank(size, level), size - 0.5] for size in (count, len(losses))]
    ranks = np.floor(np.interp(np.arange(count), ends[0], ends[1]) + 0.5).astype(int)
    return np.sort(np.argsort(losses, kind="stable")[ranks])


def value_at_risk(losses: Floats, level: float) -> float:
    return float(_ordered(losses)[quantile_rank(len(losses), level)])


def expected_shortfall(losses: Floats, level: float) -> float:
    """The mean of the worst 1 - level of the losses; the boundary loss counts in part."""
    ordered, rank = _ordered(losses), quantile_rank(len(losses), level)
    excess = np.sum(ordered[rank:] - ordered[rank])
    return float(ordered[rank] + excess / ((1 - level) * len(losses)))


def risk_measure(losses: Floats, measure: Measure, level: float) -> float:
    return {"var": value_at_risk, "es": expected_shortfall}[measure](losses, level)


def sampling_error(losses: Floats, measure: Measure, level: float) -> float:
    """The measure's standard error if the draws were independent; Sobol draws do better."""
    ordered, count = _ordered(losses), len(losses)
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
