"""Statistical tests of independent standard normals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ownfunds.core.arrays import Floats

_TAIL = ndtri(0.995)
_QUARTILE = ndtri(0.75)
# The mean and the variance of what each test averages.
_TESTS = {
    "mean": (0, 1),
    "variance": (1, 2),
    "third moment": (0, 15),
    "fourth moment": (3, 96),
    "share in the 1% tails": (0.01, 0.0099),
    "share between the quartiles": (0.5, 0.25),
    "correlation with the next step": (0, 1),
}


class NormalityTests:
    """Tests that each factor's draws, pooled over steps and scenarios, are independent normals."""

    def __init__(self) -> None:
        self._sums: dict[str, Floats] = {}  # [test, total and count]

    def add(self, factor: str, normals: Floats) -> None:
        """Take in one factor's `normals` [step, scenario], without antithetic mirrors."""
        draws = np.ascontiguousarray(normals)
        square = draws * draws
        size = np.abs(draws)
        terms = draws, square, square * draws, square * square, size > _TAIL, size < _QUARTILE
        sums = np.array([(term.sum(), term.size) for term in (*terms, draws[1:] * draws[:-1])])
        self._sums[factor] = self._sums.get(factor, 0.0) + sums

    def rows(self) -> pd.DataFrame:
        """A row a test, with its name (`asset`), its `error` and its `std_error`.

        A test with fewer than 2,000 draws is left out, since its mean may not be near normal.
        """
        rows = [
            (f"{name} of {factor}", total / count - mean, np.sqrt(variance / count))
            for factor, sums in self._sums.items()
            for (name, (mean, variance)), (total, count) in zip(_TESTS.items(), sums, strict=True)
            if count >= 2000
        ]
        return pd.DataFrame(rows, columns=["asset", "error", "std_error"])
