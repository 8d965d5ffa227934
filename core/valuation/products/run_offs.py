"""What is still to come of a product's flows, by the sizes that its risks run off with."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.discounting import still_to_come
from ownfunds.core.valuation.products.declaration import Flow
from ownfunds.core.valuation.products.projection import Projection
from ownfunds.core.valuation.values import Values

_SIZES: dict[str, Callable[[Flow], bool]] = {
    "flows": lambda _flow: True,
    "deaths": lambda flow: flow.name == "death_benefits",
    "annuities": lambda flow: flow.name == "annuities",
    "expenses": lambda flow: flow.indexed_by == "expense",
    "premiums": lambda flow: flow.role.bel < 0 and not flow.role.funds,
}


def run_offs(projections: Iterable[Projection]) -> Values:
    """The deflated sums [time, path] of later flows that count in the BEL.

    All count as positive, but in the `provisions`.
    """
    sizes: dict[str, list[Floats]] = {}
    for projection in projections:
        amounts = projection.by_step()
        sizes.setdefault("provisions", []).append(projection.signed(amounts, "bel"))
        for flow in (flow for flow in projection.segment.flows if flow.role.bel):
            for size in (size for size, counts in _SIZES.items() if counts(flow)):
                sizes.setdefault(size, []).append(np.abs(amounts[flow.name]))
    return {size: still_to_come(added(flows)) for size, flows in sizes.items()}


def added(flows: Sequence[Floats]) -> Floats:
    """The sum [step, path] of flows that end at different steps."""
    total = np.zeros((max(map(len, flows)), flows[0].shape[1]))
    for amounts in flows:
        total[: len(amounts)] += amounts
    return total
