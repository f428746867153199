"""Least squares by Householder reflections, without forming normal equations.

A system is stored by columns: `columns[j]` is column j of the matrix, and the last is the right-hand side.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisloc_tui.plugin import Floats, kernel, subkernel


@subkernel
def triangularize(columns: Floats, rows: int) -> None:
    """Reflect the first `rows` rows in place. Then R[i, j] is columns[j, i] for i <= j, and the last column
    holds Qᵀb. What lies below the diagonal is the reflectors' and of no further use."""
    for j in range(columns.shape[0] - 1):
        norm2 = 0.0
        for i in range(np.uint64(j), np.uint64(rows)):
            norm2 += columns[j, i] * columns[j, i]
        if norm2 == 0:
            continue
        # The sign that adds to the pivot, so that nothing cancels.
        diagonal = -math.copysign(math.sqrt(norm2), columns[j, j])
        scale = 1 / (norm2 - diagonal * columns[j, j])
        columns[j, j] -= diagonal
        for k in range(j + 1, columns.shape[0]):
            along = 0.0
            for i in range(np.uint64(j), np.uint64(rows)):
                along += columns[j, i] * columns[k, i]
            along *= scale
            for i in range(np.uint64(j), np.uint64(rows)):
                columns[k, i] -= along * columns[j, i]
        columns[j, j] = diagonal


@kernel
def _triangularize_all(columns: Floats) -> None:
    triangularize(columns, columns.shape[1])


def least_squares(matrix: ArrayLike, right: ArrayLike) -> tuple[Floats, float]:
    """The solution and its residual sum of squares, for a system of any size."""
    columns = np.array(np.column_stack([matrix, right]).T, float, order="C")
    unknowns = len(columns) - 1
    _triangularize_all(columns)
    solution = np.zeros(unknowns)
    for j in reversed(range(unknowns)):
        solution[j] = (columns[-1, j] - columns[j + 1 : -1, j] @ solution[j + 1 :]) / columns[j, j]
    return solution, float(columns[-1, unknowns:] @ columns[-1, unknowns:])
