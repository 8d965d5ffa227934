"""A product whose flows depend on the market, and are projected on every path."""

from collections.abc import Callable

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.compiled.records import AT_STAKE, FUNDS, IN_FORCE
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.products.across_paths import Totals
from ownfunds.core.valuation.products.life_stress import flow_indices
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.projection import Projection
from ownfunds.core.valuation.products.quantities import Growth
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.trading_gains import trading_gains
from ownfunds.core.valuation.values import Values

Project = Callable[[Segment, PathMarket, bool], Totals]


class OnScenarios(Projection):
    """`keeps_balances` costs time, and only `balances` and `controls` need it."""

    def __init__(
        self,
        segment: Segment,
        scenarios: ScenarioSet,
        shocks: Shocks,
        project: Project,
        keeps_balances: bool = False,
    ) -> None:
        self.segment, self.scenarios = segment, scenarios
        self.market = market = PathMarket.of(segment, scenarios, shocks)
        steps = market.rows.shape[1] - 1
        self._parts = steps // scenarios.grid.steps
        self.totals = project(segment, market, keeps_balances)
        months = segment.points.step_months
        self._indices = indices = flow_indices(
            segment, shocks, np.arange(steps) * months / 12, market.cash[:: 12 // months]
        )
        # [step of the product, path], in the money of each step
        self.flows = {
            flow.name: amounts * indices[flow.indexed_by] if flow.indexed_by else amounts
            for flow, amounts in zip(segment.kept_totals, self.totals.flows, strict=True)
        }

    def present_values(self) -> Values:
        """Return each flow's present value [path], by its name."""
        return {name: present_value(v, self.market.deflator) for name, v in self.flows.items()}

    def by_step(self) -> Values:
        """Return each flow [step of the scenarios, path], deflated."""
        deflated = {name: v * self.market.deflator[1:] for name, v in self.flows.items()}
        parts = self._parts
        return {n: sum(v[k::parts] for k in range(parts)) for n, v in deflated.items()}  # type: ignore[misc]

    def deflator(self) -> Floats:
        """Return the scenarios' deflator."""
        return self.scenarios.deflator

    def until_end(self) -> tuple[Values, Floats]:
        """Return the flows' present values, and the closing totals [total, path]."""
        return self.present_values(), self.totals.closing

    def for_tracing(self) -> tuple[PathMarket, Values]:
        """Return the market that a trace reads, and the `flow_indices`."""
        return self.market, self._indices

    def balances(self) -> Values:
        """Return the unit-linked `funds` and the `lives` [time of the scenarios, path]."""
        balances = self.totals.balances[:, :: self._parts]
        return {"funds": balances[FUNDS], "lives": balances[IN_FORCE]}

    def at_horizon(self, present_values: Values) -> Values:
        """Return the leakage, and what is at stake today and at the horizon, [path]."""
        closing, last = self.totals.closing, self.scenarios.deflator[-1]
        values = {}
        if self.segment.formulas.has_funds:
            values["unit_funds"] = funds = self.totals.balances[FUNDS, 0]
            paid_in = self.signed(present_values, "funds")
            values["leakage"] = funds + paid_in - closing[FUNDS] * last
        return values | {
            "left": closing[AT_STAKE if self.segment.formulas.has_amounts else IN_FORCE] * last,
            "in_force_left": closing[IN_FORCE],
            "covered": np.full(len(last), self.segment.packed.covered),
        }

    def controls(self) -> Values:
        """Return trading gains. In proportion to the lives, they stand for a hedge."""
        growths = {}
        for name, entry in self.segment.market.items():
            for place, quantity in enumerate(entry if isinstance(entry, tuple) else [entry]):
                if isinstance(quantity, Growth):
                    label = f"{name}{place + 1}" if isinstance(entry, tuple) else name
                    growths[label] = quantity.over_steps(self.scenarios)
        return trading_gains(growths, self.balances(), self.scenarios)
