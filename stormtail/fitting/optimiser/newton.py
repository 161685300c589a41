"""Newton's method, with a ridge while the Hessian is not positive and halving of bad steps."""

import math
from typing import Any

import numpy as np

from stormtail.fitting.optimiser.cholesky import factorise, invert, solve
from stormtail.fitting.optimiser.kernel import BLOCK, ROWS
from stormtail.fitting.optimiser.objective import evaluate
from stormtail.fitting.optimiser.problem import (
    COEFFICIENTS,
    CONVERGED,
    DECREMENT,
    ITERATIONS,
    VALUE,
    Problem,
    Solution,
    of_series,
)
from stormtail.fitting.optimiser.start import add_constant, first_guess, moments, widen
from stormtail.numerics.alignment import aligned
from stormtail.numerics.arrays import Floats
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part

MAX_ITERATIONS = 200
MAX_HALVINGS = 20
TOLERANCE = 1e-8
"""On the squared Newton decrement, which is twice the log-likelihood still to be gained."""


@compiled_part
def _direction(
    gradient: Floats, hessian: Floats, factor: Floats, step: Floats
) -> tuple[float, float]:
    """Fill in the step, and return the squared decrement and the ridge that it needed."""
    ridge = 0.0
    while not factorise(hessian, ridge, factor):
        ridge = max(1e-3, 4.0 * ridge)
        if ridge > 1e12:
            return math.nan, ridge
    if ridge > 0.0:
        factorise(hessian, 2.0 * ridge, factor)  # a ridge that only just suffices is near singular
    for j in range(len(step)):
        step[j] = -gradient[j]
    solve(factor, step)
    decrement = 0.0
    for j in range(len(step)):
        decrement -= gradient[j] * step[j]
    return decrement, ridge


@compiled_part
def _descend(
    problem: Problem,
    series: tuple[Floats, Floats, Floats],
    summary: tuple[float, float, float],
    coefficients: Floats,
    work: tuple[Floats, Floats, Floats],
) -> tuple[bool, float, float, int]:
    """Improve the coefficients in place. On success `work` holds the Hessian's factor."""
    total, shift, variance = summary
    block, vectors, matrices = work
    gradient, step, trial = vectors[0], vectors[1], vectors[2]
    hessian, factor = matrices[0], matrices[1]
    value = math.inf
    for attempt in range(30):
        value = evaluate(problem, series, shift, coefficients, block, gradient, hessian)
        if value < math.inf:
            break
        widen(problem, math.sqrt(variance) * 1.5**attempt, coefficients)
    previous = math.inf
    for iteration in range(MAX_ITERATIONS):
        decrement, ridge = _direction(gradient, hessian, factor, step)
        if not math.isfinite(value + decrement):
            return False, value, decrement, iteration
        # The decrement also fades, but slowly, on a slope that only levels out at infinity.
        if ridge == 0.0 and decrement < min(TOLERANCE, 0.05 * previous):
            for j in range(len(step)):
                coefficients[j] += step[j]
            return True, value - decrement / 2, decrement, iteration + 1
        if decrement < 1e-4 * TOLERANCE:
            return False, value, decrement, iteration
        previous = decrement
        length = min(1.0, math.sqrt(total / decrement))
        rounding = 1e-13 * (abs(value) + total)
        for _ in range(MAX_HALVINGS):
            for j in range(len(step)):
                trial[j] = coefficients[j] + length * step[j]
            reached = evaluate(problem, series, shift, trial, block, gradient, hessian)
            if reached <= value - 1e-4 * length * decrement + rounding:
                break
            length /= 2
        else:
            return False, value, decrement, iteration
        value = reached
        for j in range(len(step)):
            coefficients[j] = trial[j]
    return False, value, previous, MAX_ITERATIONS


@compiled
def _maximise(
    fields: tuple[Any, ...], ys: Floats, weights: Floats, starts: Floats, penalties: Floats
) -> Floats:
    whole = Problem(*fields)  # Numba takes a plain tuple from Python in half the time
    size, count = whole.bounds[3], max(len(ys), len(weights), len(starts))
    table = np.empty((count, COEFFICIENTS + size + size * size))
    work = (
        aligned(ROWS * BLOCK).reshape(ROWS, BLOCK),
        np.zeros((4, size)),
        np.zeros((2, size, size)),
    )
    for s in range(count):
        y, weight, row = ys[s % len(ys)], weights[s % len(weights)], table[s]
        problem, coefficients = of_series(whole, s), row[COEFFICIENTS : COEFFICIENTS + size]
        series = y, weight, penalties[s % len(penalties)] if len(penalties) else work[1][3]
        total, mean, variance = moments(problem, y, weight)
        shift = mean if problem.centred else 0.0
        if len(starts) == 0:
            first_guess(problem, series, (total, mean, variance), shift, coefficients)
        else:
            for j in range(size):
                coefficients[j] = starts[s % len(starts), j]
            add_constant(problem, 0, -shift, coefficients)
        row[CONVERGED], row[VALUE], row[DECREMENT], row[ITERATIONS] = _descend(
            problem, series, (total, shift, variance), coefficients, work
        )
        add_constant(problem, 0, shift, coefficients)
        invert(work[2][1], row[COEFFICIENTS + size :])
    return table


_NONE = np.empty((0, 0))


def _dense(array: Floats | None) -> Floats:
    return _NONE if array is None else np.ascontiguousarray(array)


def maximise(
    problem: Problem,
    ys: Floats,
    weights: Floats,
    starts: Floats | None = None,
    penalties: Floats | None = None,
) -> Solution:
    """Maximise many likelihoods in one compiled loop, each from one start.

    The arrays have a row for each series, or one row that all share.
    """
    table = _maximise(problem[:], _dense(ys), _dense(weights), _dense(starts), _dense(penalties))
    return Solution(table, problem.bounds[3])


@compiled
def _derivatives(
    problem: Problem, ys: Floats, weights: Floats, at: Floats, penalties: Floats
) -> tuple[Floats, Floats, Floats]:
    count, size = max(len(ys), len(weights), len(at)), problem.bounds[3]
    values, gradients, hessians = (
        np.empty(count),
        np.empty((count, size)),
        np.empty((count, size, size)),
    )
    block = aligned(ROWS * BLOCK).reshape(ROWS, BLOCK)
    for s in range(count):
        series = ys[s % len(ys)], weights[s % len(weights)], penalties[s % len(penalties)]
        values[s] = evaluate(
            of_series(problem, s), series, 0.0, at[s % len(at)], block, gradients[s], hessians[s]
        )
    return values, gradients, hessians


def derivatives(
    problem: Problem, ys: Floats, weights: Floats, at: Floats, penalties: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The negative log-likelihoods, gradients and Hessians at given coefficients."""
    penalties = np.zeros((1, problem.bounds[3])) if penalties is None else penalties
    return _derivatives(problem, _dense(ys), _dense(weights), _dense(at), _dense(penalties))
