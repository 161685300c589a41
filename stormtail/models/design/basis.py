"""An orthonormal basis for a formula's columns, on which raw years and odd units cost nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stormtail.models.design import matrix
from stormtail.models.design.matrix import Data, States
from stormtail.models.formula.terms import Formula
from stormtail.numerics.arrays import Floats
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
    names, size = matrix.column_names(formula, states), len(columns)
    curves = matrix.penalised_columns(states)
    plain = [j for j, name in enumerate(names) if name not in curves]
    columns = columns[:, plain]
    lengths = np.abs(columns).max(axis=0) * size**0.5
    triangle: Any = np.linalg.qr(columns / np.where(lengths > 0, lengths, 1.0), mode="r")
    if len(dependent := np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)):
        raise _collinear(tuple(names[j] for j in plain), triangle, int(dependent[0]))
    inverse, transform = np.linalg.inv(triangle) * np.sign(np.diag(triangle)), np.eye(len(names))
    transform[np.ix_(plain, plain)] = inverse / lengths[:, None] * size**0.5
    return Basis(formula, states, transform)


def _collinear(names: tuple[str, ...], triangle: Floats, column: int) -> StormtailError:
    shares = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
    others = [quote(names[k]) for k in np.flatnonzero(np.abs(shares) > 1e-7)]
    cause = f"only repeats {listing(others)}" if others else "is always 0"
    return StormtailError(
        "collinear_terms",
        f"In these rows {quote(names[column])} {cause}, so its effect cannot be estimated. "
        "Leave a term out or, for high powers, use poly().",
    )
