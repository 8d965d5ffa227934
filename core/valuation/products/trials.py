"""Trials of a user's formulas on the policies and paths that are likeliest to show a mistake."""

from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Ints
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.products import across_policies, faults
from ownfunds.core.valuation.products.book import ProductBook
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment

_MOST_STEPS = 6000  # of a product's policies, on one path
_SAME = 1e-7


def try_longest_policies(book: ProductBook, path: ScenarioSet) -> None:
    """Run each product's longest policy uncompiled on one path, and refuse any mistake."""
    for segment in book.segments.values():
        longest = segment.points.take(np.array([segment.points.steps.argmax()]))
        _try_out(replace(segment, points=longest), path)


def try_extreme_policies(book: ProductBook, paths: ScenarioSet) -> None:
    """Do so with the policies that have the least and the most of each amount, on some paths.

    There the compiled formulas must also give what the uncompiled ones do.
    """
    for name, whole in book.segments.items():
        segment = replace(whole, points=whole.points.take(_extremes(whole)))
        some = paths if segment.market else paths.take(np.arange(1))
        _try_out(segment, some)
        compiled, plain = (
            replace(book, segments={name: segment}, is_compiled=flag).value(
                some, Shocks(some.count)
            )
            for flag in (True, False)
        )
        flows = [flow.name for flow in segment.flows if flow.name in plain]
        size = max(np.abs(plain[flow]).max() for flow in flows)
        for flow in (f for f in flows if np.abs(compiled[f] - plain[f]).max() > _SAME * size):
            raise InputError(
                f"{faults.place_of(segment.formulas)}: Compiled, the formulas give other {flow} "
                f"for {name} than as they stand. Compiled, a whole number to a negative power is "
                "0, so write 10.0 ** -n. Use no random numbers."
            )


def _try_out(segment: Segment, paths: ScenarioSet) -> None:
    shocks = Shocks(paths.count)
    if segment.market:
        market = PathMarket.of(segment, paths, shocks)
    else:
        market = across_policies.without_market(segment, shocks, segment.points.steps.max())
    for policy, path in np.ndindex(len(segment.points), paths.count):
        faults.try_out(segment, market, policy, path)


def _extremes(segment: Segment) -> Ints:
    book = segment.packed.policies
    columns = [book.age, book.in_force, *book.terms.T, *book.opening.T]
    ends = dict.fromkeys(int(find(column)) for column in columns for find in (np.argmax, np.argmin))
    return np.sort(list(ends)[: max(_MOST_STEPS // book.steps.max(), 2)])
