"""The compiled projections, with a search for the policy and the line where one goes wrong."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.products import across_paths, across_policies
from ownfunds.core.valuation.products.across_paths import Totals
from ownfunds.core.valuation.products.faults import try_out
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.search import first_failing
from ownfunds.core.valuation.products.segment import Segment


def checked_across_paths(segment: Segment, market: PathMarket, keeps_balances: bool) -> Totals:
    """Return `across_paths.project`, unless the formulas raise an error or give NaN."""
    totals = across_paths.project(segment, market, keeps_balances)
    # A market that is not finite is no fault of the formulas, and the valuer refuses the result.
    if _is_faulty(totals) and np.isfinite(market.rows).all():
        policy = _first_policy(
            segment, lambda s: _is_faulty(across_paths.project(s, market, False))
        )
        alone = replace(segment, points=segment.points.take(slice(policy, policy + 1)))

        paths = np.arange(market.rows.shape[2])

        def fails(some: slice) -> bool:
            return _is_faulty(across_paths.project(alone, market.of_paths(paths[some]), False))

        try_out(alone, market, path=first_failing(len(paths), fails))
        raise _unexplained(segment, policy)
    return totals


def checked_across_policies(
    segment: Segment, shocks: Shocks, months: int
) -> across_policies.Monthly:
    """Return `across_policies.project`, unless the formulas raise an error or give NaN."""

    def is_faulty(monthly: across_policies.Monthly) -> bool:
        return len(monthly.unfinished_stresses) > 0

    if is_faulty(monthly := across_policies.project(segment, shocks, months)):
        policy = _first_policy(
            segment, lambda s: is_faulty(across_policies.project(s, shocks, months))
        )
        market = across_policies.without_market(segment, shocks, months)
        for stress in range(shocks.paths):
            try_out(segment, market, policy, stress)
        raise _unexplained(segment, policy)
    return monthly


def _is_faulty(totals: Totals) -> bool:
    return totals.failed or len(totals.unfinished_paths) > 0


def _first_policy(segment: Segment, fails: Callable[[Segment], bool]) -> int:
    points = segment.points
    return first_failing(
        len(points), lambda some: fails(replace(segment, points=points.take(some)))
    )


def _unexplained(segment: Segment, policy: int) -> OwnfundsError:
    return OwnfundsError(
        f"The formulas give no finite value for policy {segment.points.id_of(policy)} of "
        f"{segment.name}. Check its amounts, the volatilities and the risk drivers' ranges."
    )
