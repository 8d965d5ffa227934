"""A conventional product's terms, and how they and its policies are given to the formulas."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.liabilities.conventional import formulas, unit_linked
from ownfunds.core.valuation.products.basis import Basis, column_or, in_months, months_of
from ownfunds.core.valuation.products.declaration import Formulas, Term
from ownfunds.core.valuation.products.points import NEVER
from ownfunds.core.valuation.products.quantities import Growth
from ownfunds.core.valuation.products.segment import Inflation, Segment

Benefit = Literal["term", "whole-life", "endowment", "annuity", "deferred-annuity", "unit-linked"]
ANNUITIES = ("annuity", "deferred-annuity")
_TRADITIONAL = Formulas.of(formulas)
_UNIT_LINKED = Formulas.of(unit_linked)
_FOR_LIFE = NEVER / 12  # years


@dataclass(frozen=True)
class Product:
    """The keys of docs/conventional.md. Tuples are by policy year, and their last entry repeats."""

    benefit: Benefit
    expense: float = 0.0
    expense_inflation: Inflation = 0.0
    indexation: Inflation = 0.0
    commission: tuple[float, ...] = (0.0,)
    base_lapses: tuple[float, ...] = (0.0,)
    surrender_share: tuple[float, ...] | None = None
    quota_share: float | None = None
    reinsurance_commission: float = 0.0
    contract_boundary: int | None = None
    fund: Growth | None = None
    allocation: tuple[float, ...] = (1.0,)
    fund_charge: float = 0.0
    fund_charge_kept: float = 1.0
    future_premiums: bool = True

    def segment_of(self, name: str, rows: pd.DataFrame, basis: Basis) -> Segment:
        """Return the product with the policies of a table."""
        columns = self._columns(rows)
        ends = self._ends(rows, in_months(columns["term"]))
        return Segment(
            name,
            self.formulas,
            basis.points(rows, ends, columns, step_months=1, on_scenarios=bool(self.fund)),
            terms=self._terms(),
            market={"fund": self.fund} if self.fund else {},
            base_lapses=self.base_lapses,
            expense_inflation=self.expense_inflation,
            indexation=self.indexation,
            real_curve=basis.real_curve,
            idle=self.idle_flows,
            written=basis.written,
        )

    @property
    def formulas(self) -> Formulas:
        """Those that project it."""
        return _UNIT_LINKED if self.fund else _TRADITIONAL

    @property
    def idle_flows(self) -> list[str]:
        """The flows of its formulas that this product never has."""
        has = {
            "annuities": self.benefit in ANNUITIES,
            "maturities": self.benefit == "endowment",
            "surrenders": self.surrender_share is not None,
            "ceded_premiums": self.quota_share is not None,
            "recoveries": self.quota_share is not None,
        }
        return [flow for flow, is_used in has.items() if not is_used]

    def _columns(self, rows: pd.DataFrame) -> dict[str, Floats]:
        """What has no column here takes the value in `_terms`."""
        columns = {name: column_or(rows, name, 0.0) for name in ("sum_assured", "premium")}
        columns["term"] = column_or(rows, "term", _FOR_LIFE)
        if not self.future_premiums:
            del columns["premium"]
        if self.fund:
            columns["account_value"] = column_or(rows, "account_value", 0.0)
        if self.benefit in ANNUITIES:
            columns["annuity"] = column_or(rows, "annuity", 0.0)
        if "premium_term" in rows:
            columns["premium_term"] = column_or(rows, "premium_term", _FOR_LIFE)
        if self.benefit == "deferred-annuity":
            columns["deferral"] = deferral = column_or(rows, "deferral", 0.0)
            columns["premium_term"] = np.minimum(columns.get("premium_term", deferral), deferral)
        return columns

    def _ends(self, rows: pd.DataFrame, terms: Ints) -> Ints:
        """The months in force at the term, or at the next date on which it can be repriced."""
        if self.contract_boundary is None:
            return terms
        between = 12 * self.contract_boundary
        return np.minimum(terms, (months_of(rows, "duration") // between + 1) * between)

    def _terms(self) -> dict[str, Term]:
        return {
            "premium": 0.0,
            "annuity": 0.0,
            "deferral": 0.0,
            "premium_term": _FOR_LIFE,
            "expense": self.expense,
            "commission": self.commission,
            "surrender_share": self.surrender_share or (1.0,),
            "quota_share": self.quota_share or 0.0,
            "reinsurance_commission": self.reinsurance_commission,
            "allocation": self.allocation,
            "fund_charge": self.fund_charge,
            "fund_charge_kept": self.fund_charge_kept,
            "is_endowment": self.benefit == "endowment",
            "is_annuity": self.benefit in ANNUITIES,
            "has_surrender_value": self.surrender_share is not None,
            "is_reinsured": self.quota_share is not None,
        }
