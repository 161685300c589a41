"""Cholesky's method for the small matrices of a fit, where a call to LAPACK costs more."""

import math

from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import compiled_part


@compiled_part
def factorise(matrix: Floats, ridge: float, factor: Floats) -> bool:
    """Factorise with a ridge on the diagonal; False if that is not positive definite.

    The ridge is relative to each diagonal entry, so that the units of the data do not matter.
    `factor` holds the reciprocals of its diagonal.
    """
    for j in range(len(matrix)):
        for m in range(j + 1):
            total = matrix[j, m] + (ridge * abs(matrix[j, j]) if m == j else 0.0)
            for k in range(m):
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
    """`inverse` is flat, by rows."""
    size = len(factor)
    for j in range(size):
        row = inverse[j * size : (j + 1) * size]
        for m in range(size):
            row[m] = 1.0 if m == j else 0.0
        solve(factor, row)
