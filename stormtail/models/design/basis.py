"""An orthonormal basis for a formula's columns, on which raw years and odd units cost nothing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.models.design import matrix
from stormtail.models.design.matrix import Data, States
from stormtail.models.formula.terms import Formula
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_sums
from stormtail.schema.errors import StormtailError, listing, quote

_COLLINEAR = 1e-11
"""Small enough to admit the fourth power of a raw year, and well above rounding error."""


@dataclass(frozen=True, eq=False)
class Basis:
    formula: Formula
    states: States
    transform: Floats
    """Takes the columns to orthonormal ones, and their coefficients back."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return matrix.column_names(self.formula, self.states)

    def columns(self, data: Data, size: int) -> Floats:
        return matrix.build(self.formula, self.states, data, size) @ self.transform


def orthonormalise(formula: Formula, states: States, columns: Floats) -> Basis:
    """Scaled so that each column has mean square 1. A smoothing spline's curves are so already."""
    if not formula.terms:
        return Basis(formula, states, np.ones((1, 1)))
    names, curves = matrix.column_names(formula, states), matrix.penalised_columns(states)
    plain = [j for j, name in enumerate(names) if name not in curves]
    own = np.ascontiguousarray(columns[:, plain].T)[None]
    (inverse,), (triangle,) = orthonormalising(own, np.array([len(columns)]))
    if len(dependent := np.flatnonzero(is_dependent(triangle))):
        raise _collinear(tuple(names[j] for j in plain), triangle, int(dependent[0]))
    transform = np.eye(len(names))
    transform[np.ix_(plain, plain)] = inverse
    return Basis(formula, states, transform)


def orthonormalising(columns: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """The transforms and QR triangles of (series, column, row), with zeros past each series' size."""
    largest = np.abs(columns).max(axis=2)
    largest = np.where(largest > 0, largest, 1.0)
    inverses, triangles = _gram_schmidt(columns / (largest * sizes[:, None] ** 0.5)[..., None])
    return inverses / largest[..., None], triangles


@compiled
def _gram_schmidt(columns: Floats) -> tuple[Floats, Floats]:
    """In place. Each column is cleared of the earlier ones twice, which leaves only rounding."""
    count, width, size = columns.shape
    inverses, triangles = np.zeros((count, width, width)), np.zeros((count, width, width))
    for s in range(count):
        for j in range(width):
            own, inverses[s, j, j] = columns[s, j], 1.0
            for turn in range(2 * j):
                k = turn % j
                share = _inner(own, columns[s, k])
                triangles[s, k, j] += share
                for i in range(size):
                    own[i] -= share * columns[s, k, i]
                for i in range(k + 1):
                    inverses[s, i, j] -= share * inverses[s, i, k]
            triangles[s, j, j] = math.sqrt(_inner(own, own))
            scale = 1.0 / max(triangles[s, j, j], _COLLINEAR)
            for i in range(size):
                own[i] *= scale
            for i in range(j + 1):
                inverses[s, i, j] *= scale
    return inverses, triangles


@compiled_sums
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def is_dependent(triangles: Floats) -> Mask:
    """Whether each column only repeats those before it."""
    return np.diagonal(triangles, axis1=-2, axis2=-1) < _COLLINEAR


def _collinear(names: tuple[str, ...], triangle: Floats, column: int) -> StormtailError:
    shares = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
    others = [quote(names[k]) for k in np.flatnonzero(np.abs(shares) > 1e-7)]
    cause = f"only repeats {listing(others)}" if others else "is always 0"
    return StormtailError(
        "collinear_terms",
        f"In these rows {quote(names[column])} {cause}, so its effect cannot be estimated. "
        "Leave a term out or, for high powers, use poly().",
    )
