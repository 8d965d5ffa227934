"""What a book needs of each product's projection, however it was made."""

from abc import ABC, abstractmethod

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled.kernels import FIRST_FIELD
from ownfunds.core.valuation.compiled.records import AT_STAKE, FIRST_STATE, FUNDS, IN_FORCE
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.values import Values


class Projection(ABC):
    """One product on some paths. Amounts are totals over its policies."""

    segment: Segment

    @abstractmethod
    def present_values(self) -> Values:
        """Return each flow's present value [path], by its name."""

    @abstractmethod
    def by_step(self) -> Values:
        """Return each flow [step of the scenarios, path], deflated. The steps may go on longer."""

    @abstractmethod
    def until_end(self) -> tuple[Values, Floats]:
        """Return the present values of the flows up to the scenarios' last time, and the closing
        totals [total, path] then, as `records` numbers them."""

    @abstractmethod
    def deflator(self) -> Floats:
        """Return what `by_step` was deflated by, [time of the scenarios, path]."""

    @abstractmethod
    def for_tracing(self) -> tuple[PathMarket, Values]:
        """Return the market that a trace reads, and the `flow_indices`."""

    def signed(self, flows: Values, role: str) -> Floats:
        """Return the sum of the flows, each with its sign in `bel`, `funds` or `assets`."""
        signs = {flow.name: getattr(flow.role, role) for flow in self.segment.kept_totals}
        parts = [sign * flows[name] for name, sign in signs.items() if sign]
        return np.asarray(sum(parts, np.zeros_like(next(iter(flows.values())))))

    def state_variables(self, closing: Floats) -> Values:
        """Return the closing totals [path] that tell one history from another, by name."""
        state = {}
        if self.segment.formulas.has_funds:
            state["funds"] = closing[FUNDS]
        if self.segment.formulas.has_guarantees:
            state["benefits"] = closing[AT_STAKE]
        state["lives"] = closing[IN_FORCE]
        for declared in self.segment.formulas.state:
            rows = self.segment.packed.state_rows[declared.name]
            if not declared.marks and declared.name not in self.segment.idle:
                names = [f"{declared.name} {n + 1}" for n in range(len(rows))]
                totals = (closing[FIRST_STATE + row - FIRST_FIELD] for row in rows)
                state |= zip(
                    names if declared.kind is tuple else [declared.name], totals, strict=True
                )
        return state
