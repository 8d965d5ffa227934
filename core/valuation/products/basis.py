"""What all products of a book share, and how a table of policies is put on their time grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.products.points import NEVER, Lives, ModelPoints, lives_of
from ownfunds.core.valuation.products.search import first_failing


@dataclass(frozen=True)
class Basis:
    """`mortality` is keyed by the policies' column `sex`. `grid` is that of the scenarios."""

    mortality: Mapping[str, MortalityTable]
    grid: Grid
    real_curve: Curve | None = None
    written: int = 0  # the year at whose end the policies start, if they are new business

    def points(
        self,
        rows: pd.DataFrame,
        ends: Ints,
        columns: Mapping[str, Floats],
        *,
        step_months: int | None = None,
        on_scenarios: bool = True,
        buy_annuities: bool = False,
    ) -> ModelPoints:
        """Return the model points of a table, which end after `ends` months in force.

        Their steps are the scenarios' unless `step_months` says otherwise. Those that are not
        projected `on_scenarios` go on past the horizon.
        """
        step_months = step_months or 12 // self.grid.steps_per_year
        age, in_force = months_of(rows, "age"), months_of(rows, "duration")
        sexes = pd.Categorical.from_codes(*rows["sex"].factorize())
        unusable = (in_force >= ends) | ~sexes.categories.isin(self.mortality)[sexes.codes]
        for row in np.flatnonzero(unusable)[:1]:
            raise InputError(
                f"Policy {rows['id'].iloc[row]} has matured, or lacks a mortality table."
            )
        mortality = {sex: table.after(self.written) for sex, table in self.mortality.items()}
        horizon = 12 * self.grid.years if on_scenarios else NEVER
        left = ends - in_force

        def lives_in(some: slice) -> Lives:
            people = sexes[some], age[some], in_force[some], left[some]
            return lives_of(mortality, *people, step_months, horizon, buy_annuities)

        lives = _naming_the_policy(lives_in, rows["id"])
        count = rows["count"].to_numpy(float)
        points = ModelPoints.of(count, age, in_force, ends, lives, columns, step_months)
        return replace(points, ids=rows["id"])


def _naming_the_policy(lives_in: Callable[[slice], Lives], ids: pd.Series) -> Lives:
    """All the lives. Where a table lacks an age, the error names the first policy that needs it."""

    def refusal(some: slice) -> str:
        try:
            lives_in(some)
        except InputError as error:
            return str(error)
        return ""

    try:
        return lives_in(slice(None))
    except InputError:
        policy = first_failing(len(ids), lambda some: bool(refusal(some)))
        reason = refusal(slice(policy, policy + 1))
        raise InputError(f"Policy {ids.iloc[policy]}: {reason}") from None


def months_of(rows: pd.DataFrame, name: str) -> Ints:
    """Return the completed months of the `age` or the `duration`. A table may have only years."""
    months = rows[f"{name}_months"] if f"{name}_months" in rows else 12 * rows[name]
    return np.asarray(months, np.int64)


def in_months(years: Floats) -> Ints:
    """Return terms in months. NaN is a policy for life."""
    return np.round(np.fmin(12 * years, NEVER)).astype(np.int64)


def column_or(rows: pd.DataFrame, name: str, default: float | None) -> Floats:
    """Return a column whose empty cells, or all of them where it is missing, have the default."""
    values = rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
    is_empty = np.isnan(values)
    return np.where(is_empty, default, values) if default is not None and is_empty.any() else values
