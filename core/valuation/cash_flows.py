"""Cash flows by year, and their inflation."""

import numpy as np

from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.values import Values


def by_year(columns: Values, grid: Grid) -> Values:
    """[year from 0, 1], of one path: its stocks [time, 1] at each year's end, and its flows
    [step, 1] summed over each year."""
    return {
        name: values[:: grid.steps_per_year]
        if len(values) > grid.steps
        else np.vstack([[0.0], values.reshape(grid.years, -1).sum(axis=1, keepdims=True)])
        for name, values in columns.items()
    }


def inflated(amount: float, rate: float, years: int) -> float:
    """The amount after so many years of inflation at an annually compounded rate."""
    return amount * (1 + rate) ** years
