"""Linear maps of normals. The sums are explicit, since BLAS's bits vary with the shape."""

import numpy as np
from numba import njit

from ownfunds.core.arrays import Floats, Ints

_TILE = 1024  # draws at a time, which stay in the cache


def mixed(matrix: Floats, normals: np.ndarray) -> Floats:
    """The product [row, ...] of `matrix` [row, column] and `normals` [column, ...]."""
    result = np.empty((len(matrix), *normals.shape[1:]))
    if result.size:
        flat = np.ascontiguousarray(normals).reshape(len(normals), -1)
        # Each row's columns that count come first, and go in fours.
        columns = np.argsort(matrix == 0, axis=1, kind="stable")
        weights = np.take_along_axis(matrix, columns, 1)
        counts = np.count_nonzero(matrix, axis=1)
        _mix(weights, columns, counts, flat, result.reshape(len(matrix), -1))
    return result


@njit(cache=True, nogil=True)
def _mix(weights: Floats, columns: Ints, counts: Ints, normals: np.ndarray, result: Floats) -> None:
    for first in range(0, result.shape[1], _TILE):
        last = first + _TILE
        for row, count in enumerate(counts):
            total, row_weights, place = result[row, first:last], weights[row], columns[row]
            for j in range(len(total)):
                total[j] = 0.0
            for n in range(0, count - 3, 4):
                a, b, c, d = (
                    row_weights[n],
                    row_weights[n + 1],
                    row_weights[n + 2],
                    row_weights[n + 3],
                )
                w, x = normals[place[n], first:last], normals[place[n + 1], first:last]
                y, z = normals[place[n + 2], first:last], normals[place[n + 3], first:last]
                for j in range(len(total)):
                    total[j] += a * w[j] + b * x[j] + (c * y[j] + d * z[j])
            for n in range(count // 4 * 4, count):
                a, w = row_weights[n], normals[place[n], first:last]
                for j in range(len(total)):
                    total[j] += a * w[j]
