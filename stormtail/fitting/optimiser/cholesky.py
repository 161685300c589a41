"""Cholesky's method for the small matrices of a fit, where a call to LAPACK costs more."""

import math

import numpy as np

from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import compiled_part, inline


@compiled_part
def factorise(matrix: Floats, ridge: float, factor: Floats) -> bool:
    """Factorise with a ridge on the diagonal; False if that is not positive definite.

    The ridge is relative to each diagonal entry, so that the units of the data do not matter.
    `factor` holds the reciprocals of its diagonal.
    """
    size = len(matrix)
    for m in range(size):  # by columns, whose sums the processor can work on side by side
        for j in range(m, size):
            total = matrix[j, m] + (ridge * abs(matrix[j, j]) if m == j else 0.0)
            for k in range(np.uint64(m)):
                total -= factor[j, k] * factor[m, k]
            if m < j:
                factor[j, m] = total * factor[m, m]
            elif 1e-13 * abs(matrix[j, j]) < total < math.inf:
                factor[j, j] = 1.0 / math.sqrt(total)
            else:
                return False
    return True


@compiled_part
def solve(factor: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the inverse of the factorised matrix times it."""
    size = len(vector)
    for j in range(size):
        for k in range(j):
            vector[j] -= factor[j, k] * vector[k]
        vector[j] *= factor[j, j]
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            vector[j] -= factor[k, j] * vector[k]
        vector[j] *= factor[j, j]


@compiled_part
def invert(factor: Floats, inverse: Floats) -> None:
    """`inverse` is flat, by rows. Its lower triangle is solved for, forwards and then backwards."""
    size = len(factor)
    for j in range(size):
        row = inverse[j * size : j * size + j + 1]
        for m in range(j + 1):
            row[m] = factor[j, j] if m == j else 0.0
        for k in range(j):
            _subtract(row, factor[j, k] * factor[j, j], inverse[k * size :], k + 1)
    for j in range(size - 1, -1, -1):
        row = inverse[j * size : j * size + j + 1]
        for k in range(j + 1, size):
            _subtract(row, factor[k, j], inverse[k * size :], j + 1)
        for m in range(j + 1):
            row[m] *= factor[j, j]
            inverse[m * size + j] = row[m]


@inline
def _subtract(row: Floats, share: float, other: Floats, count: int) -> None:
    for m in range(count):
        row[m] -= share * other[m]
