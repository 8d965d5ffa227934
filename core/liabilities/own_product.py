"""A user's own product: its configured terms, and how they and its policies reach its formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.products.basis import Basis, column_or, in_months
from ownfunds.core.valuation.products.declaration import Field, Formulas, Term
from ownfunds.core.valuation.products.points import NEVER
from ownfunds.core.valuation.products.quantities import AnnuityPrice, MarketFields, flattened
from ownfunds.core.valuation.products.segment import Inflation, Segment


@dataclass(frozen=True)
class OwnProduct:
    """Without a `market`, its steps are months, and its flows are projected once."""

    formulas: Formulas
    market: MarketFields
    terms: Mapping[str, Term]
    term: int | None = None  # in years, where a policy has none of its own
    base_lapses: tuple[float, ...] = (0.0,)
    expense_inflation: Inflation = 0.0
    indexation: Inflation = 0.0

    def segment_of(self, name: str, rows: pd.DataFrame, basis: Basis) -> Segment:
        """Return the product with the policies of a table."""
        rows = rows.assign(term=column_or(rows, "term", self.term or NEVER / 12))
        fields = (*self.formulas.state, *self.formulas.terms)
        columns = {f.name: values for f in fields if (values := self._column(f, rows)) is not None}
        points = basis.points(
            rows,
            in_months(rows["term"].to_numpy()),
            columns,
            step_months=None if self.market else 1,
            on_scenarios=bool(self.market),
            buy_annuities=any(isinstance(q, AnnuityPrice) for q in flattened(self.market)),
        )
        return Segment(
            name,
            self.formulas,
            points,
            terms=self.terms,
            market=self.market,
            base_lapses=self.base_lapses,
            expense_inflation=self.expense_inflation,
            indexation=self.indexation,
            real_curve=basis.real_curve,
            written=basis.written,
        )

    def _column(self, declared: Field, rows: pd.DataFrame) -> Floats | None:
        """None where no policy has a value of its own."""
        default: Any = self.terms.get(declared.name, declared.default)
        names = column_names(declared, default)
        if not any(name in rows and rows[name].notna().any() for name in names):
            return None
        if declared.kind is not tuple:
            return column_or(rows, declared.name, default)
        return np.column_stack(
            [column_or(rows, *pair) for pair in zip(names, default, strict=True)]
        )


def column_names(declared: Field, default: Term | None) -> list[str]:
    """Return the columns of a field. A tuple has one for each place of its default, from 1."""
    if declared.kind is not tuple:
        return [declared.name]
    size = len(default) if isinstance(default, tuple) else 0
    return [f"{declared.name}_{place + 1}" for place in range(size)]
