"""Which kernels a product needs with scenarios in the lanes, and where they find their values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ownfunds.core.valuation.compiled import kernels, lanes
from ownfunds.core.valuation.compiled.kernels import AT, FIRST_FIELD, Clock, Layout, LifeStress
from ownfunds.core.valuation.compiled.lanes import Cell, Flag, Place, Row, Scaled, Several, Sum
from ownfunds.core.valuation.compiled.memory import tile
from ownfunds.core.valuation.compiled.records import (
    EVENT,
    FIRST_STATE,
    GROUP,
    INSTANT,
    PART,
    USUAL,
    Memory,
    Plan,
    Policies,
)
from ownfunds.core.valuation.products.declaration import Flow
from ownfunds.core.valuation.products.faults import compiled_address
from ownfunds.core.valuation.products.life_stress import converts_deaths
from ownfunds.core.valuation.products.path_market import PathMarket, RowName
from ownfunds.core.valuation.products.quantities import (
    AnnuityPrice,
    Growth,
    SpotRate,
    flattened,
    named,
)
from ownfunds.core.valuation.products.segment import Segment


@dataclass(frozen=True)
class PathKernels:
    """In a sweep, each row of the market has a factor, and `factors` names those that follow.

    The flows are then added up as one deflated value, in which each counts with its `sign`.
    """

    segment: Segment
    market: PathMarket
    factors: list[str] | None = None
    signs: Mapping[str, int] = field(default_factory=dict)
    for_low_lapses: bool = False  # then paths with a high lapse rate get NaN, to be redone

    @property
    def policies(self) -> Policies:
        """The model points, with the death rates that these kernels expect."""
        return self.segment.packed.policies_for(self._converts_deaths)

    @property
    def _lanes(self) -> int:
        """Long rows save calls, but a tile of many steps must still fit in the cache."""
        return 512 if self.segment.points.step_months == 12 else 256

    @property
    def _converts_deaths(self) -> bool:
        return converts_deaths(self.segment, [*self.market.names, *(self.factors or ())])

    def plan(self, keeps_balances: bool = False) -> Plan:
        """Return the loop's plan, and compile what is not yet compiled."""
        market = self.market
        parts = self.segment.points.has_part_steps
        instants = market.shocked or market.mass_lapse_step >= 0
        needed = {USUAL: True, EVENT: self._has_events(), INSTANT: instants, PART: parts}
        addresses = [
            self._address(kernel) if is_needed else 0 for kernel, is_needed in needed.items()
        ]
        return Plan(
            kernels=np.array(addresses, np.int64),
            kinds=np.array(market.kinds, np.int64),
            excess_rows=np.array([self._number(f"excess {name}") for name in market.names]),
            steps=market.rows.shape[1] - 1,
            months=self.segment.points.step_months,
            shocked=market.shocked,
            mass_lapse_step=market.mass_lapse_step,
            keeps_balances=keeps_balances,
            sweeps=self.factors is not None,
        )

    def memory(self, keeps_balances: bool = False) -> Memory:
        """Return the loop's working memory."""
        rows, times, _ = self.market.rows.shape
        fields = self.segment.packed.state_size
        flows = len(self.segment.kept_totals) if self.factors is None else 0
        points = 1 if self.factors is None else GROUP
        rows_of = partial(tile, self._lanes)
        return Memory(
            market=rows_of(times, rows),
            instant=rows_of(rows),
            before_anniversary=rows_of(rows),
            after_anniversary=rows_of(rows),
            totals=rows_of(times - 1, flows),
            balances=rows_of(times if keeps_balances else 1, 2),
            closing=rows_of(FIRST_STATE + fields),
            states=rows_of(GROUP, FIRST_FIELD + fields),
            annuities=rows_of(len(self.market.annuities)),
            clock=np.zeros(len(Clock._fields)),
            policies=np.zeros(GROUP, np.int64),
            points=np.zeros(GROUP, np.int64),
            factors=np.ones((points, times, rows + len(self.factors or ()))),
            spare=rows_of(),
        )

    def _address(self, kernel: int) -> int:
        key = repr((kernel, self.market.names, self.factors, self.signs, self.for_low_lapses))
        return compiled_address(self.segment, key, partial(self._layout, kernel))

    def _has_events(self) -> bool:
        points = self.segment.points
        return points.step_months < 12 or bool((points.last_step <= points.steps).any())

    def _layout(self, kernel: int) -> Layout:
        segment = self.segment
        quantities = [self._quantity(n, q, kernel) for n, q in enumerate(flattened(segment.market))]
        stresses = [self._stress(*pair, kernel) for pair in LifeStress()._asdict().items()]
        takes_roots = segment.points.step_months < 12 or kernel == PART
        return Layout(
            state=segment.packed.state_places(),
            terms=segment.packed.terms_places(Cell),
            market=named(segment.market, quantities, Several),
            clock=Several(self._clock(kernel), Clock),
            stress=Several(stresses, LifeStress),
            sums=self._sums(kernel),
            state_rows=segment.packed.state_size,
            for_low_lapses=self.for_low_lapses and kernel != INSTANT,
            checks_share=segment.formulas.is_users,
            lanes=self._lanes,
            vectors=4 if takes_roots else 2,  # a twelfth root waits long
        )

    def _clock(self, kernel: int) -> list[Place]:
        """What a kernel knows beforehand is compiled in, so that idle rules are dropped."""
        months = self.segment.points.step_months
        places: dict[str, Place] = {name: Cell(lanes.CLOCK, n) for name, n in AT._asdict().items()}
        places |= {name: Flag(places[name]) for name in ("anniversary", "last", "strikes")}
        known: dict[int, dict[str, Place]] = {
            USUAL: {"months": float(months), "anniversary": months == 12, "last": False},
            EVENT: {"months": float(months)},
            INSTANT: {"months": 0.0, "last": False},
            PART: {},
        }
        if kernel != INSTANT:
            places["strikes"] = False
        places["is_converted"] = self._converts_deaths and kernel != INSTANT
        return list((places | known[kernel]).values())

    def _quantity(self, number: int, quantity: Any, kernel: int) -> Place:
        match quantity:
            case Growth():
                return self._row(number, kernel)
            case SpotRate():  # a sweep scales one plus the rate
                return Scaled(self._row(number, kernel), 1.0, 0.0 if self.factors is None else -1.0)
            case AnnuityPrice():
                return Row(lanes.STATE, kernels.ANNUITY)
        return float(quantity)

    def _stress(self, name: str, neutral: float, kernel: int) -> Place:
        if name == "mass_lapse" and kernel != INSTANT:
            return neutral
        if name in self.market.names:
            return self._row(name, kernel)
        return self._factor(name) if name in (self.factors or ()) else neutral

    def _row(self, name: RowName, kernel: int) -> Place:
        """The loop has scaled the rows of an instant, and of a part of a step."""
        number = self._number(name)
        row, scale = Row(lanes.MARKET, number), Cell(lanes.FACTORS, number)
        if self.factors is None or kernel in (INSTANT, PART):
            return row
        if (excess := self._number(f"excess {name}")) < 0:
            return Scaled(row, scale)
        # The scale times a quartic for exp(distance from the node x return over cash).
        terms: list[Place] = [scale]
        for power in range(1, 5):
            terms.append(Scaled(terms[-1], Scaled(Cell(lanes.FACTORS, excess), 1 / power)))
        series = terms.pop()
        while terms:
            series = Scaled(series, Row(lanes.MARKET, excess), terms.pop())
        return Scaled(row, series)

    def _sums(self, kernel: int) -> tuple[Sum, ...]:
        flows = self.segment.formulas.flows
        if self.factors is None:
            return tuple(
                Sum(
                    Row(lanes.TOTALS, row),
                    1.0,
                    [(n, Scaled(self._carry(flows[n], kernel), float(sign))) for n, sign in parts],
                )
                for row, parts in enumerate(self.segment.kept_totals.values())
            )
        weights = [
            (n, Scaled(self._carry(flow, kernel), Scaled(self._index(flow), float(sign))))
            for n, flow in enumerate(flows)
            if (sign := self.signs[flow.name])
        ]
        return (Sum(Row(lanes.STATE, kernels.VALUE), self._row("deflator", kernel), weights),)

    def _carry(self, flow: Flow, kernel: int) -> Place:
        """A flow that falls before the step's end earns cash until then."""
        if "cash" not in self.market.names:
            return 1.0
        if flow.at_start:
            return self._row("cash", kernel)
        return self._row("carry", kernel) if kernel in (INSTANT, PART) else 1.0

    def _index(self, flow: Flow) -> Place:
        return self._factor(flow.indexed_by) if flow.indexed_by else 1.0

    def _factor(self, name: str) -> Cell:
        return Cell(lanes.FACTORS, len(self.market.names) + (self.factors or []).index(name))

    def _number(self, name: RowName) -> int:
        return self.market.names.index(name) if name in self.market.names else -1
