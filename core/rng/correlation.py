"""Correlation matrices: built from pairs, refused when impossible, never repaired."""

from collections.abc import Iterable, Sequence

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, suggest

_ROUNDING = 1e-10


def correlation_matrix(names: Sequence[str], pairs: Iterable[tuple[str, str, float]]) -> Floats:
    """The matrix [name, name] from (name, name, correlation) entries.

    Pairs that are not listed are uncorrelated. A matrix that is not positive semidefinite is
    refused.
    """
    matrix = np.eye(len(names))
    seen = set()
    for first, second, value in pairs:
        for name in (first, second):
            if name not in names:
                raise InputError(f"'{name}' cannot be correlated. {suggest(name, names)}")
        if first == second:
            raise InputError(f"'{first}' is paired with itself. Remove that correlation.")
        if frozenset((first, second)) in seen:
            raise InputError(f"The correlation of '{first}' and '{second}' is given twice.")
        seen.add(frozenset((first, second)))
        row, column = names.index(first), names.index(second)
        matrix[row, column] = matrix[column, row] = value
    _require_possible(names, matrix)
    return matrix


def _require_possible(names: Sequence[str], matrix: Floats) -> None:
    values, vectors = np.linalg.eigh(matrix)
    if values.size and values[0] < -_ROUNDING:
        involved = [n for n, share in zip(names, vectors[:, 0], strict=True) if abs(share) > 0.05]
        raise InputError(
            f"The correlations of {', '.join(involved)} are impossible together: the matrix is "
            f"not positive semidefinite (smallest eigenvalue {values[0]:.3g}). "
            "Move them towards 0; pairs that are not listed count as 0."
        )


def lower_factor(matrix: Floats) -> Floats:
    """The Cholesky factor: the lower triangular L for which L L' is `matrix`.

    A singular matrix is allowed. A variable that earlier ones determine gets a zero column.
    """
    lower = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - lower[j:, :j] @ lower[j, :j]
        if column[0] > _ROUNDING:
            lower[j:, j] = column / np.sqrt(column[0])
    return lower
