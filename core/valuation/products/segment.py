"""A product with its model points: all that a projection needs but the scenarios."""

from collections import namedtuple
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.formulas import Role
from ownfunds.core.valuation.compiled import lanes
from ownfunds.core.valuation.compiled.kernels import FIRST_FIELD
from ownfunds.core.valuation.compiled.lanes import Cell, Place, Row, Several
from ownfunds.core.valuation.compiled.path_loop import Book
from ownfunds.core.valuation.products.declaration import Field, Flow, Formulas
from ownfunds.core.valuation.products.points import ModelPoints
from ownfunds.core.valuation.products.quantities import MarketFields

Term = float | bool | tuple[float, ...]
Inflation = float | Literal["inflation"]  # an annual rate, or else that of consumer prices
OUT_OF_FUNDS = Flow("out of funds", Role(funds=-1), at_start=False, indexed_by="")


@dataclass(frozen=True)
class Segment:
    """A field of the terms or of the opening state is the points' column of that name.

    Without one, it is the product's value in `terms`, or else the formulas' default.
    """

    name: str
    formulas: Formulas
    points: ModelPoints
    terms: Mapping[str, Term] = field(default_factory=dict)
    market: MarketFields = field(default_factory=dict)  # without any, flows are projected once
    base_lapses: tuple[float, ...] = (0.0,)  # annual, by policy year; the last repeats
    expense_inflation: Inflation = 0.0
    indexation: Inflation = 0.0
    real_curve: Curve | None = None  # for either of those two
    idle: Collection[str] = ()  # flows and fields of the state that its options leave unused
    anniversary_options: bool = True  # whether an option may be exercised on an anniversary
    written: int = 0  # the year at whose end the policies start, if they are new business

    def __getstate__(self) -> dict[str, Any]:
        """A worker must not get what is cached here, least of all the addresses of kernels."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def with_value(self, parameter: str, value: float) -> "Segment":
        """Return the segment with one number changed, named as in the configuration."""
        if parameter.startswith("lapse.base."):
            rates = list(self.base_lapses)
            rates[int(parameter.removeprefix("lapse.base."))] = value
            return replace(self, base_lapses=tuple(rates))
        if parameter in ("expense_inflation", "indexation"):
            changes: dict[str, Any] = {parameter: value}
            return replace(self, **changes)
        name = parameter.removeprefix("terms.").replace(".", "_")
        if name in self.points.columns:
            raise InputError(
                f"A driver moves {parameter} of {self.name}, but the policies have their own "
                "values of it. Remove the driver, or that column."
            )
        is_table = isinstance(self.terms.get(name), tuple)
        return replace(self, terms={**self.terms, name: (value,) if is_table else value})

    @property
    def has_options_on_split_anniversaries(self) -> bool:
        """Whether such an anniversary may lie between two dates of the grid."""
        points = self.points
        is_split = (points.last_months < points.step_months) & (points.last_step > 0)
        return self.anniversary_options and bool(is_split.any())

    @property
    def flows(self) -> list[Flow]:
        """The flows that the product can have."""
        return [flow for flow in self.formulas.flows if flow.name not in self.idle]

    @cached_property
    def totalled(self) -> dict[Flow, list[tuple[int, int]]]:
        """The totals that a projection keeps, each with its flows' positions and signs.

        Flows that count only for the funds are kept as one, since each total costs time.
        """
        totals: dict[Flow, list[tuple[int, int]]] = {}
        for position, flow in enumerate(self.formulas.flows):
            if flow.name in self.idle:
                continue
            if flow.role.bel or flow.role.assets:
                totals[flow] = [(position, 1)]
            else:
                totals.setdefault(OUT_OF_FUNDS, []).append((position, -flow.role.funds))
        return totals

    def book_for(self, stressed_deaths: bool) -> Book:
        """Return the book, with death rates for a month where `converts_deaths` says so."""
        return self._converted if self.converts_deaths(stressed_deaths) else self.book

    def converts_deaths(self, stressed_deaths: bool) -> bool:
        """Whether annual death rates become monthly ones beforehand, and not in every kernel."""
        return self.points.step_months == 1 and not stressed_deaths

    @cached_property
    def _converted(self) -> Book:
        return self.book._replace(death_rates=self.points.lives.monthly_rates)

    def values_of(self, declared: Field) -> Floats:
        """Return the field's values [policy, place]. A number has one place."""
        given = self.points.columns.get(declared.name)
        if given is None:
            given = np.array(self.of_product(declared), float)[None]
        rows = given[:, None] if given.ndim == 1 else given
        return np.broadcast_to(rows, (len(self.points), rows.shape[1]))

    def of_product(self, declared: Field) -> Any:
        """Return the value that a field has where the points have no column for it."""
        return self.terms.get(declared.name, declared.default)

    @cached_property
    def state_rows(self) -> dict[str, range]:
        """The rows of a policy's state in the compiled loop, by field."""
        rows, first = {}, FIRST_FIELD
        for declared in self.formulas.state:
            size = self.values_of(declared).shape[1]
            rows[declared.name] = range(first, first := first + size)
        return rows

    @cached_property
    def book(self) -> Book:
        """The segment as the compiled loops take it."""
        points = self.points
        by_policy, by_product = self._split_terms
        shared = [np.array(self.of_product(declared), float).ravel() for declared in by_product]
        return Book(
            policies=points.count,
            age=points.age,
            in_force=points.in_force,
            end=points.end,
            steps=points.steps,
            last_step=points.last_step,
            last_months=points.last_months,
            opens_on_anniversary=points.opens_on_anniversary,
            life=points.life,
            death_rates=points.lives.death_rates,
            lapse_rates=np.array(self.base_lapses, float),
            opening=self._side_by_side(self.formulas.state),
            terms=self._side_by_side(by_policy),
            product_terms=np.concatenate([np.zeros(0), *shared]),
            fund_rows=self._rows_marked("fund"),
            guarantee_rows=self._rows_marked("guarantee"),
        )

    @cached_property
    def kernels(self) -> dict[Any, int]:
        """The addresses of its kernels in this process, by what sets each apart."""
        return {}

    @cached_property
    def projections(self) -> dict[Any, Any]:
        """Where `OnCurve` remembers the projections of this segment."""
        return {}

    @cached_property
    def covered(self) -> float:
        """Today's total of the larger of a policy's funds and guarantees, or else the lives."""
        book = self.book
        funds = book.opening[:, book.fund_rows - FIRST_FIELD].sum(axis=1)
        amounts = np.c_[funds, book.opening[:, book.guarantee_rows - FIRST_FIELD]].max(axis=1)
        has_amounts = len(book.fund_rows) or len(book.guarantee_rows)
        return float((book.policies * (amounts if has_amounts else 1)).sum())

    def state_places(self) -> Several:
        """Return where a kernel finds the state."""
        places = [
            _shaped(declared, [Row(lanes.STATE, row) for row in self.state_rows[declared.name]])
            for declared in self.formulas.state
        ]
        return Several(places, self.formulas.state_class)

    def terms_places(self, policy_place: type[Row] | type[Cell]) -> Several:
        """Return where a kernel finds the terms. The product's switches are compiled in."""
        places: dict[str, Place] = {}
        areas = (policy_place, lanes.POLICY), (Cell, lanes.PRODUCT)
        for group, (place, area) in zip(self._split_terms, areas, strict=True):
            first = 0
            for declared in group:
                numbers = range(first, first := first + self.values_of(declared).shape[1])
                places[declared.name] = _shaped(declared, [place(area, n) for n in numbers])
                if declared.kind is bool and area == lanes.PRODUCT:
                    places[declared.name] = bool(self.of_product(declared))
        ordered = [places[declared.name] for declared in self.formulas.terms]
        return Several(ordered, self.formulas.terms_class)

    def market_of(self, values: list[Any], together: Any) -> Any:
        """Return the named market from a value for each quantity; `together(members, class)`."""
        left = iter(values)
        members = [
            together([next(left) for _ in entry], None) if isinstance(entry, tuple) else next(left)
            for entry in self.market.values()
        ]
        return together(members, _market_class(*self.market))

    @property
    def _split_terms(self) -> tuple[list[Field], list[Field]]:
        """Those by policy, and those of the product."""
        terms, columns = self.formulas.terms, self.points.columns
        return [f for f in terms if f.name in columns], [f for f in terms if f.name not in columns]

    def _side_by_side(self, declared: list[Field]) -> Floats:
        columns = [np.zeros((len(self.points), 0)), *map(self.values_of, declared)]
        return np.ascontiguousarray(np.hstack(columns))

    def _rows_marked(self, mark: str) -> np.ndarray:
        marked = (declared.name for declared in self.formulas.state if mark in declared.marks)
        return np.array([row for name in marked for row in self.state_rows[name]], np.int64)


def _shaped(declared: Field, places: list[Any]) -> Place:
    if declared.kind is tuple:
        return Several(places)
    place: Place = places[0]
    return lanes.Flag(place) if declared.kind is bool else place


@cache
def _market_class(*names: str) -> type:
    return namedtuple("Market", names)
