"""A book of products that are written as formulas, as a cash-flow model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver, Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.model import (
    RETAINED,
    HasControls,
    HasJobSize,
    HasLiabilityFlows,
    HasOutgo,
    HasReference,
    HasSweep,
    RollsForward,
    RunsOff,
    TracesLeakage,
)
from ownfunds.core.valuation.products import across_policies, diagnosis, selection, uncompiled
from ownfunds.core.valuation.products.on_curve import OnCurve
from ownfunds.core.valuation.products.on_scenarios import OnScenarios
from ownfunds.core.valuation.products.projection import Projection
from ownfunds.core.valuation.products.run_offs import added, run_offs
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.statement import yearly_statement
from ownfunds.core.valuation.products.sweep import Sweep, can_sweep
from ownfunds.core.valuation.stress_abilities import (
    HasProducts,
    LifeLosses,
    SelectsPolicies,
    ValuesRunOffs,
    valued,
)
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import CONTROL, ITEM, PART, REINSURANCE_OF, Values

_TRACED_STEPS = 200  # of each product's policies, where the uncompiled formulas are the reference


@dataclass(frozen=True)
class ProductBook(
    TracesLeakage,
    RunsOff,
    HasLiabilityFlows,
    HasControls,
    HasReference,
    HasSweep,
    HasJobSize,
    RollsForward,
    HasOutgo,
    HasProducts,
    SelectsPolicies,
    ValuesRunOffs,
):
    """Products with their policies.

    The BEL is before reinsurance, whose value counts among the assets.
    Unit-linked funds are left out of both assets and liabilities, since they cancel.
    """

    segments: Mapping[str, Segment]
    curve: Curve | None = None  # for flows that do not depend on the market
    is_compiled: bool = True
    itemises: bool = False  # whether each flow is also given with its sign in the BEL
    with_controls: bool = False  # they take time, and only a fit needs them

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Return present values [path] by name, summed over the products.

        Each product's own BEL is there too, as in `bel.GMWB`.
        """
        totals: Values = {}
        for projection in self._projections(scenarios, shocks, self.with_controls):
            values = self._values(projection)
            totals |= {key: totals.get(key, 0.0) + amount for key, amount in values.items()}
        if "unit_funds" not in totals:  # so that the book has a balance sheet
            totals.setdefault("assets", np.zeros(scenarios.count))
        return totals

    def _values(self, projection: Projection) -> Values:
        segment = projection.segment
        present = projection.present_values()
        values = {"bel": projection.signed(present, "bel")}
        values |= {f.name: present[f.name] for f in segment.flows if f.role.bel or f.role.assets}
        if self.itemises:
            values |= {
                ITEM + f.name: f.role.bel * present[f.name] for f in segment.flows if f.role.bel
            }
        if any(flow.role.assets for flow in segment.flows):
            values["assets"] = projection.signed(present, "assets")
            values[REINSURANCE_OF + segment.name] = values["assets"]
        if isinstance(projection, OnScenarios):
            values |= projection.at_horizon(present)
            if self.with_controls and "leakage" in values:
                values[f"{CONTROL}leakage.{segment.name}"] = values["leakage"]
            if self.with_controls:
                values |= projection.controls()
        return values | {PART + segment.name: values["bel"]}

    def job_paths(self) -> int:
        """Return how many paths make a job of some hundredths of a second."""
        on_paths = sum(len(s.points) for s in self.segments.values() if s.market)
        return (1 << 20) // on_paths if on_paths else 1 << 14

    def sweep(
        self, scenarios: ScenarioSet, drivers: Sequence[Driver], target: str
    ) -> Callable[[Shocks], Floats] | None:
        """Return a function that gives the target [point, scenario] at many points at once.

        It is None if the kernels cannot handle a product, a driver or the target.
        """
        segments = self.segments.values()
        possible = self.is_compiled and all(can_sweep(s, scenarios, drivers) for s in segments)
        if not possible or target not in ("bel", "own_funds", "pvfp"):
            return None
        first, *others = (Sweep(s, scenarios, drivers, target != "bel") for s in segments)

        def swept(shocks: Shocks) -> Floats:
            values = first(shocks)
            for other in others:
                values += other(shocks)
            return values

        return swept

    def beside_reference(self) -> tuple["ProductBook", "ProductBook"]:
        """Return this model and its uncompiled formulas, both on a few policies of each product."""
        segments = {}
        for name, segment in self.segments.items():
            points = segment.points
            most = min(max(_TRACED_STEPS // points.steps.max(), 1), 12)
            some = points.take(slice(None, None, -(-len(points) // most)))
            segments[name] = replace(segment, points=some)
        few = replace(self, segments=segments)
        return few, replace(few, is_compiled=False)

    def reference_paths(self) -> int:
        """Return a few, since uncompiled formulas take one path at a time."""
        return 2

    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        """Return each product's state variables [path] at the scenarios' last time.

        RETAINED is the present value of the income until then, less the outgo.
        """
        state = {RETAINED: np.zeros(scenarios.count)}
        for projection in self._projections(scenarios, Shocks(scenarios.count)):
            present, closing = projection.until_end()
            state[RETAINED] -= _net(projection, present)
            name = projection.segment.name
            state |= {f"{name} {key}": v for key, v in projection.state_variables(closing).items()}
        return state

    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return the net outgo, [step, path]. The last has any later flows."""
        steps = scenarios.grid.steps
        total: Floats | float = 0.0
        for projection in self._projections(scenarios, shocks):
            net = _net(projection, projection.by_step())
            net = np.vstack([net[: steps - 1], sum(net[steps - 1 :])])
            total = total + net / projection.deflator()[1:]
        return np.asarray(total)

    def run_off(self, scenarios: ScenarioSet) -> Floats:
        """Return the deflated sum [time, path] of all later flows that count in the BEL.

        Each counts as positive. The times go on past the scenarios' end while there are flows.
        """
        return self.run_offs(scenarios)["flows"]

    def run_offs(self, scenarios: ScenarioSet) -> Values:
        """Return the same for each size that a risk runs off with."""
        return run_offs(self._projections(scenarios, Shocks(scenarios.count)))

    def by_product(self) -> dict[str, "ProductBook"]:
        """Return a book of each product alone."""
        return {name: replace(self, segments={name: s}) for name, s in self.segments.items()}

    def life_losses(
        self, shocks: Mapping[str, LifeShock], valuer: Valuer, scenarios: ScenarioSet
    ) -> LifeLosses:
        """Return those of a book of one product, model point by model point."""
        (segment,) = self.segments.values()

        def value(some: Segment, settings: Sequence[Setting]) -> Values:
            return valued(valuer, scenarios, settings, replace(self, segments={some.name: some}))

        if segment.market:
            return selection.losses_on_scenarios(segment, shocks, scenarios, value, valuer.executor)
        (projection,) = self._projections(scenarios, Shocks(1))
        assert isinstance(projection, OnCurve)  # noqa: S101
        prices = projection.prices()
        return selection.losses_on_curve(segment, shocks, prices, scenarios.count, valuer.executor)

    def liability_flows(self, scenarios: ScenarioSet) -> Floats:
        """Return the deflated net outgo [step, path], also past the scenarios' end."""
        projections = self._projections(scenarios, Shocks(scenarios.count))
        return added([projection.signed(projection.by_step(), "bel") for projection in projections])

    def for_fitting(self) -> "ProductBook":
        """Return the same model, whose values also hold control variates for a proxy's fit."""
        return replace(self, with_controls=True)

    def flows(self, scenarios: ScenarioSet) -> Values:
        """Return the unit-linked funds, and the net payments out of them, [time, path]."""
        assets, paid = np.zeros((2, *scenarios.deflator.shape))
        with_funds = {n: s for n, s in self.segments.items() if s.formulas.has_funds}
        book = replace(self, segments=with_funds)
        for projection in book._projections(scenarios, Shocks(scenarios.count), True):
            assert isinstance(projection, OnScenarios)  # noqa: S101
            assets += projection.balances()["funds"]
            paid[1:] -= projection.signed(projection.by_step(), "funds") / scenarios.deflator[1:]
        return {"assets": assets, "paid": paid}

    def statement(self, path: ScenarioSet) -> tuple[Values, float]:
        """Return the yearly columns of a book of one product on one path, and their BEL."""
        (projection,) = replace(self, is_compiled=False)._projections(path, Shocks(1), True)
        bel = projection.signed(projection.present_values(), "bel")
        return yearly_statement(projection, path.grid), float(bel[0])

    def _projections(
        self, scenarios: ScenarioSet, shocks: Shocks, keeps_balances: bool = False
    ) -> Iterator[Projection]:
        on_paths = diagnosis.checked_across_paths if self.is_compiled else uncompiled.project
        on_curve = diagnosis.checked_across_policies if self.is_compiled else across_policies.traced
        for name, segment in self.segments.items():
            for driver, settings in shocks.of(effects.ProductParameter, product=name):
                segment = segment.with_value(driver.parameter, float(settings[0]))
            if segment.market:
                yield OnScenarios(segment, scenarios, shocks, on_paths, keeps_balances)
            else:
                assert self.curve  # noqa: S101
                yield OnCurve(segment, scenarios, shocks, on_curve, self.curve)


def _net(projection: Projection, flows: Values) -> Floats:
    """The insurer's outgo less its income, after reinsurance."""
    return projection.signed(flows, "bel") - projection.signed(flows, "assets")
