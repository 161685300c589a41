"""What the optimiser is given, and what it gives back."""

import math
from typing import NamedTuple

import numpy as np

from stormtail.fitting.optimiser.kernel import BLOCK
from stormtail.numerics.alignment import aligned
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.marks import inline


class Problem(NamedTuple):
    """A likelihood, less the responses."""

    kernel: int
    basis: Floats
    """The three orthonormal designs side by side, as (series, block, coefficient, row in block).

    All series may share one. Compiled code takes one series' with `of_series`.
    """
    marks: Floats
    bounds: tuple[int, int, int, int]
    """Where each predictor's coefficients start and end."""
    fixed: tuple[float, ...]
    """The value of a predictor that has no coefficients."""
    link_changes: tuple[int, ...]
    sign: float
    """-1 mirrors the response and the location."""
    shape_range: tuple[float, float]
    constant: Floats
    """The coefficients that make each predictor as near to 1 as its design allows."""
    steady: tuple[bool, ...]
    """Each predictor is the same in every row."""
    centred: bool
    """The location's coefficients can absorb a shift of the response."""
    moments: tuple[float, float, float]
    """The family's standard mean, standard deviation and scale power."""
    prior: tuple[float, float, float, float]
    """A beta density on the mean shape: its two powers and its two ends. All 0 for none."""

    def take(self, series: Ints) -> "Problem":
        return self if len(self.basis) == 1 else self._replace(basis=self.basis[series])


@inline
def of_series(problem: Problem, series: int) -> Problem:
    return Problem(
        problem.kernel,
        problem.basis[series % len(problem.basis)],
        problem.marks,
        problem.bounds,
        problem.fixed,
        problem.link_changes,
        problem.sign,
        problem.shape_range,
        problem.constant,
        problem.steady,
        problem.centred,
        problem.moments,
        problem.prior,
    )


NO_PRIOR = (0.0, 0.0, 0.0, 0.0)
CONVERGED, VALUE, DECREMENT, ITERATIONS, COEFFICIENTS = range(5)


class Solution(NamedTuple):
    """One row for each series. Failed rows hold their last step.

    It is one array because making several would take longer than a small fit does.
    """

    table: Floats
    size: int

    @property
    def converged(self) -> Mask:
        return self.table[:, CONVERGED] > 0

    @property
    def value(self) -> Floats:
        """The negative log-likelihood of the response."""
        return self.table[:, VALUE]

    @property
    def decrement(self) -> Floats:
        return self.table[:, DECREMENT]

    @property
    def iterations(self) -> Ints:
        return self.table[:, ITERATIONS].astype(np.int64)

    @property
    def coefficients(self) -> Floats:
        """On the orthonormal basis, like the covariance."""
        return self.table[:, COEFFICIENTS : COEFFICIENTS + self.size]

    @property
    def covariance(self) -> Floats:
        return self.table[:, COEFFICIENTS + self.size :].reshape(
            len(self.table), self.size, self.size
        )


def in_blocks(columns: Floats) -> Floats:
    """Rearrange (series, row, column) as `Problem.basis`. The last row fills the last block."""
    count, rows, width = columns.shape
    whole, left = divmod(rows, BLOCK)
    shape = count, whole + bool(left), width, BLOCK
    basis = aligned(math.prod(shape)).reshape(shape)
    basis[:, :whole] = columns[:, : rows - left].reshape(count, whole, BLOCK, width).swapaxes(2, 3)
    if left:
        basis[:, -1, :, :left] = columns[:, -left:].swapaxes(1, 2)
        basis[:, -1, :, left:] = columns[:, -1, :, None]
    return basis
