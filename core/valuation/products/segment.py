"""A product with its model points: all that a projection needs but the scenarios."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.formulas import Role
from ownfunds.core.valuation.products.declaration import Flow, Formulas, Term
from ownfunds.core.valuation.products.packing import Packed
from ownfunds.core.valuation.products.points import ModelPoints
from ownfunds.core.valuation.products.quantities import MarketFields

Inflation = float | Literal["inflation"]  # an annual rate, or else that of consumer prices
OUT_OF_FUNDS = Flow("out of funds", Role(funds=-1), at_start=False, indexed_by="")


@dataclass(frozen=True)
class Segment:
    """`terms` holds the product's values of the formulas' fields. A policy's own replace them."""

    name: str
    formulas: Formulas
    points: ModelPoints
    terms: Mapping[str, Term] = field(default_factory=dict)
    market: MarketFields = field(default_factory=dict)  # without any, flows are projected once
    base_lapses: tuple[float, ...] = (0.0,)  # annual, by policy year; the last repeats
    lapse_terms: Collection[str] = ()  # the terms that are lapse rates too
    expense_inflation: Inflation = 0.0
    indexation: Inflation = 0.0
    real_curve: Curve | None = None  # for either of those two
    idle: Collection[str] = ()  # flows and fields of the state that its options leave unused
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
    def flows(self) -> list[Flow]:
        """The flows that the product can have."""
        return [flow for flow in self.formulas.flows if flow.name not in self.idle]

    @cached_property
    def kept_totals(self) -> dict[Flow, list[tuple[int, int]]]:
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

    @cached_property
    def packed(self) -> Packed:
        """Its policies and terms as the compiled loops take them."""
        return Packed(self.formulas, self.points, self.terms, self.base_lapses)

    @cached_property
    def projections(self) -> dict[Any, Any]:
        """Where `OnCurve` remembers the projections of this segment."""
        return {}
