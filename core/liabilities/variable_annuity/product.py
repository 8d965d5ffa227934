"""A variable annuity's terms, and how they and its policies are given to the formulas."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.liabilities.variable_annuity import formulas
from ownfunds.core.liabilities.variable_annuity.market import market_of
from ownfunds.core.valuation.products.basis import Basis, column_or, in_months
from ownfunds.core.valuation.products.declaration import Formulas, Term
from ownfunds.core.valuation.products.points import ModelPoints
from ownfunds.core.valuation.products.quantities import Growth
from ownfunds.core.valuation.products.segment import Segment

FUND_COLUMN = "fund."  # starts the name of a policy's value in a named fund
FORMULAS = Formulas.of(formulas)


class NamedFund(NamedTuple):
    """One of several funds in which an account can be invested."""

    growth: Growth
    fee: float  # continuous, for its manager


@dataclass(frozen=True)
class Product:
    """The terms of one variable annuity, and how its policyholders lapse.

    Terms are in years. Rates are annual decimals, but the two charges are continuous.
    """

    guarantee: Literal["accumulation", "withdrawal", "death", "income"]
    index: str = ""  # with `bond_term`, what an account holds where there are no named `funds`
    bond_term: float = 0.0
    term: int | None = None
    deferral: int = 0
    roll_up: float = 0.0
    ratchet: bool = False
    withdrawal_rate: float = 0.0
    limited_total: bool = False
    income_rate: float = 0.0  # the annuity that is guaranteed at term, over the benefit base
    guarantee_years: tuple[int, ...] = ()
    renews_every: int = 0
    death_guarantee: bool = False
    guarantee_charge: float = 0.0
    fund_charge: float = 0.0
    fund_charge_kept: float = 0.0
    expense: float = 0.0
    expense_inflation: float = 0.0
    base_lapses: tuple[float, ...] = (0.0,)  # by policy year; the last repeats
    dynamic_lapse: Literal["none", "moneyness", "rate-spread"] = "none"
    lapse_floor: float = 0.0
    funds: Mapping[str, NamedFund] = field(default_factory=dict)
    by_policy: Collection[str] = ()  # the terms that a policy's own cells replace

    def segment_of(self, name: str, rows: pd.DataFrame, basis: Basis) -> Segment:
        """Return the product with the policies of a table."""
        terms = np.full(len(rows), self.term, float)
        if "term" in self.by_policy:
            terms = column_or(rows, "term", self.term)
        is_income = self.guarantee == "income"
        points = basis.points(rows, in_months(terms), self._columns(rows), buy_annuities=is_income)
        return self.segment(name, points, basis.written)

    def segment(self, name: str, points: ModelPoints, written: int = 0) -> Segment:
        """Return the product with model points that have the columns which the formulas need."""
        idle = ["fund_shares"]
        if not self.limited_total:
            idle.append("withdrawal_balance")
        if not self.guarantee_years and not self.renews_every:
            idle.append("top_ups")
        funds = [fund.growth for fund in self.funds.values()]
        return Segment(
            name,
            FORMULAS,
            points,
            terms=self._terms(),
            market=market_of(self.guarantee, self.dynamic_lapse, self.index, self.bond_term, funds),
            base_lapses=self.base_lapses,
            lapse_terms=("lapse_floor",),
            expense_inflation=self.expense_inflation,
            idle=idle,
            written=written,
        )

    def _terms(self) -> dict[str, Term]:
        alike = {
            name: value for name, value in vars(self).items() if name in formulas.Terms._fields
        }
        return alike | {
            "equity_share": 0.0,
            "fund_fees": tuple(fund.fee for fund in self.funds.values()),
            "accumulation": self.guarantee == "accumulation",
            "income": self.guarantee == "income",
            "withdrawals": self.guarantee == "withdrawal",
            "renews": bool(self.renews_every),
            "moneyness_lapses": self.dynamic_lapse == "moneyness",
            "rate_spread_lapses": self.dynamic_lapse == "rate-spread",
        }

    def _columns(self, rows: pd.DataFrame) -> dict[str, Floats]:
        names = ["benefit_base", *([] if self.funds else ["account_value", "equity_share"])]
        if self.limited_total:
            names.append("withdrawal_balance")
        columns = {name: rows[name].to_numpy(float) for name in names}
        for name in self.by_policy:
            unused = name == "withdrawal_rate" and self.guarantee != "withdrawal"
            if name != "term" and not unused:
                columns[name] = column_or(rows, name, getattr(self, name))
        if self.funds:
            values = rows[[FUND_COLUMN + name for name in self.funds]].to_numpy(float)
            columns["account_value"] = totals = values.sum(axis=1)
            # What is paid into an empty account is spread evenly.
            values = np.where(totals[:, None] > 0, values, 1.0)
            columns["fund_shares"] = values / values.sum(axis=1, keepdims=True)
        return columns
