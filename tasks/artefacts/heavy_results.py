"""The heavy model's values from the user's result files, with the base point first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ownfunds.configs.proxy import ValidationSet
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.valuation.values import Values
from ownfunds.tasks.artefacts import heavy
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.keyed import ID
from ownfunds.tasks.formats.sheets import label

_ROUNDING = 1e-4  # of a driver's range, since files round their numbers


@dataclass(frozen=True)
class HeavyResults:
    files: ValidationSet
    ids: Sequence[str]
    points: Floats  # [point, driver]
    values: pd.DataFrame
    errors: pd.DataFrame | None

    @classmethod
    def load(cls, context: Context, files: ValidationSet, domain: Domain) -> Self:
        table = context.table(f"inputs/{heavy.POINTS}")
        points = table[list(domain.names)].to_numpy(float)
        base = _base_row(points, domain, files.inputs.file)
        order = [base, *(row for row in range(len(points)) if row != base)]
        values = context.table(f"inputs/{heavy.VALUES}").iloc[order]
        errors = context.table(f"inputs/{heavy.ERRORS}").iloc[order] if files.std_errors else None
        return cls(files, table[ID].iloc[order].tolist(), points[order], values, errors)

    def named(self, target: str) -> Values:
        """The values [point] that can give the target, under headers in any letter case."""
        columns = {name: _column(self.values, name) for name in (target, "bel", "assets")}
        return {name: column for name, column in columns.items() if column is not None}

    def std_errors(self, target: str) -> Floats:
        """[point]. Without a file of them, the values count as exact."""
        if self.errors is None or self.files.std_errors is None:
            return np.zeros(len(self.points))
        if (column := _column(self.errors, target)) is not None:
            return column
        # A lone column stands for the target, unless it is headed like another of the results.
        if len(self.errors.columns) == 1 and _column(self.values, self.errors.columns[0]) is None:
            return np.asarray(self.errors.iloc[:, 0], float)
        raise InputError(f"{self.files.std_errors.file} has no column '{target}'. Add it.")


def _column(frame: pd.DataFrame, name: str) -> Floats | None:
    headers = [name] if name in frame else [h for h in frame if label(h) == label(name)]
    return np.asarray(frame[headers[0]], float) if len(headers) == 1 else None


def _base_row(points: Floats, domain: Domain, file: str) -> int:
    distances = (np.abs(points - domain.base) / (domain.high - domain.low)).max(axis=1)
    if distances.min() > _ROUNDING:
        values = ", ".join(f"{n} = {v:g}" for n, v in zip(domain.names, domain.base, strict=True))
        raise InputError(
            f"{file} has no row for the base, from which changes are measured. Add one with "
            f"{values}, and give the heavy model's value there."
        )
    if distances.max() <= _ROUNDING:
        raise InputError(
            f"{file} has no point but the base. Run without `reconcile.files` to get the draws."
        )
    return int(distances.argmin())
