"""A product's policies and terms as flat arrays, and where in them a kernel finds each field."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled import lanes
from ownfunds.core.valuation.compiled.kernels import FIRST_FIELD
from ownfunds.core.valuation.compiled.lanes import Cell, Place, Row, Several
from ownfunds.core.valuation.compiled.records import Policies
from ownfunds.core.valuation.products.declaration import Field, Formulas, Term
from ownfunds.core.valuation.products.points import ModelPoints


@dataclass(frozen=True)
class Packed:
    """A field of the terms or of the opening state is the points' column of that name.

    Without one, it is the product's value in `terms`, or else the formulas' default.
    """

    formulas: Formulas
    points: ModelPoints
    terms: Mapping[str, Term]
    base_lapses: tuple[float, ...]
    # The addresses of its kernels in this process, by what sets each apart.
    kernels: dict[Any, int] = field(default_factory=dict)

    def values_of(self, declared: Field) -> Floats:
        """Return the field's values [policy, place]. A number has one place."""
        given = self.points.columns.get(declared.name)
        if given is None:
            given = np.array(self._of_product(declared), float)[None]
        rows = given[:, None] if given.ndim == 1 else given
        return np.broadcast_to(rows, (len(self.points), rows.shape[1]))

    @cached_property
    def state_rows(self) -> dict[str, range]:
        """The rows of a policy's state in the compiled loop, by field."""
        rows, first = {}, FIRST_FIELD
        for declared in self.formulas.state:
            size = self.values_of(declared).shape[1]
            rows[declared.name] = range(first, first := first + size)
        return rows

    @property
    def state_size(self) -> int:
        """How many numbers a policy's state has."""
        return sum(map(len, self.state_rows.values()))

    @cached_property
    def policies(self) -> Policies:
        """The model points as the compiled loops take them, with annual death rates."""
        points = self.points
        by_policy, by_product = self._split_terms
        shared = [np.array(self._of_product(declared), float).ravel() for declared in by_product]
        return Policies(
            order=_order(points),
            lives=_as_row(points.count, np.float64),
            age=_as_row(points.age, np.int64),
            in_force=_as_row(points.in_force, np.int64),
            steps=points.steps,
            last_step=points.last_step,
            life=points.life,
            death_rates=points.lives.death_rates,
            lapse_rates=np.array(self.base_lapses, float),
            opening=self._side_by_side(self.formulas.state),
            terms=self._side_by_side(by_policy),
            product_terms=np.concatenate([np.zeros(0), *shared]),
            fund_rows=self._rows_marked("fund"),
            guarantee_rows=self._rows_marked("guarantee"),
        )

    def policies_for(self, converts_deaths: bool) -> Policies:
        """Return those, with death rates for one month where they are converted beforehand."""
        if not converts_deaths:
            return self.policies
        return self.policies._replace(death_rates=self.points.lives.monthly_rates)

    @cached_property
    def covered(self) -> float:
        """Today's total of the larger of a policy's funds and guarantees, or else the lives."""
        policies = self.policies
        if not self.formulas.has_amounts:
            return float(policies.lives.sum())
        funds = policies.opening[:, policies.fund_rows - FIRST_FIELD].sum(axis=1)
        guarantees = policies.opening[:, policies.guarantee_rows - FIRST_FIELD]
        return float((policies.lives * np.c_[funds, guarantees].max(axis=1)).sum())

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
                    places[declared.name] = bool(self._of_product(declared))
        ordered = [places[declared.name] for declared in self.formulas.terms]
        return Several(ordered, self.formulas.terms_class)

    def _of_product(self, declared: Field) -> Any:
        return self.terms.get(declared.name, declared.default)

    @property
    def _split_terms(self) -> tuple[list[Field], list[Field]]:
        """Those by policy, and those of the product."""
        terms, columns = self.formulas.terms, self.points.columns
        return [f for f in terms if f.name in columns], [f for f in terms if f.name not in columns]

    def _side_by_side(self, declared: list[Field]) -> Floats:
        columns = [np.zeros((len(self.points), 0)), *map(self.values_of, declared)]
        return np.ascontiguousarray(np.hstack(columns))

    def _rows_marked(self, mark: str) -> Ints:
        marked = (declared.name for declared in self.formulas.state if mark in declared.marks)
        return np.array([row for name in marked for row in self.state_rows[name]], np.int64)


def _order(points: ModelPoints) -> Ints:
    """The policies in falling order of their steps, so that neighbours end together.

    Those whose anniversaries divide a step come last, month by month, to share that work.
    """
    keys = -points.steps.astype(np.int16)
    if not points.has_part_steps:
        return keys.argsort(kind="stable")
    month = np.where(points.in_force % points.step_months, points.in_force % 12, 0)
    return np.lexsort((keys, month))


def _as_row(values: np.ndarray, kind: type) -> Any:
    """Contiguous and read-only like a table's columns, so that numba compiles one version."""
    row: np.ndarray = np.ascontiguousarray(values, kind).view()
    row.flags.writeable = False
    return row


def _shaped(declared: Field, places: list[Any]) -> Place:
    if declared.kind is tuple:
        return Several(places)
    place: Place = places[0]
    return lanes.Flag(place) if declared.kind is bool else place
