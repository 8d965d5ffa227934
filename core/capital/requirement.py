"""The capital requirement: real-world draws through a proxy."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.real_world import RealWorld
from ownfunds.core.proxy.polynomial import Polynomial


@dataclass(frozen=True)
class Requirement:
    scr: float
    sampling_error: float
    value_at_risk: float
    expected_shortfall: float
    standalone: dict[str, float]
    diversification: float  # the sum of the risks alone, less the SCR
    outside: float  # share of all draws outside the fitting range
    tail_outside: float  # the same for the draws at or beyond the quantile


def losses_at(proxy: Polynomial, draws: Floats) -> Floats:
    """The rise in BEL. Both ends come from the proxy, so an error in its level cancels."""
    return proxy(draws) - proxy.at_base


def requirement(
    proxy: Polynomial, world: RealWorld, draws: Floats, measure: measures.Measure, level: float
) -> Requirement:
    losses = losses_at(proxy, draws)
    scr, boundary = (
        measures.risk_measure(losses, measure, level),
        measures.value_at_risk(losses, level),
    )
    standalone = {
        name: measures.risk_measure(losses_at(proxy, world.alone(draws, name)), measure, level)
        for name in world.marginals
    }
    outside = np.asarray(proxy.domain.outside(draws).any(axis=1))
    return Requirement(
        scr=scr,
        sampling_error=measures.sampling_error(losses, measure, level),
        value_at_risk=boundary,
        expected_shortfall=measures.expected_shortfall(losses, level),
        standalone=standalone,
        diversification=sum(standalone.values()) - scr,
        outside=float(outside.mean()),
        tail_outside=float(outside[losses >= boundary].mean()),
    )


def nearest_to_quantile(proxy: Polynomial, draws: Floats, level: float, count: int) -> Floats:
    """The `count` draws [draw, driver] whose losses rank nearest to the quantile."""
    order = np.argsort(losses_at(proxy, draws), kind="stable")
    first = np.clip(measures.quantile_rank(len(draws), level) - count // 2, 0, len(draws) - count)
    return draws[order[first : first + count]]
