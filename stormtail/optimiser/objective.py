"""The negative log-likelihood with its gradient and Hessian, blind to the family."""

import math

import numpy as np

from stormtail.arrays import Floats
from stormtail.design.layout import EXP, LOG, STRAIGHT
from stormtail.numerics.elementary import exp, log
from stormtail.numerics.marks import call_kernel, compiled_part, compiled_sums
from stormtail.optimiser.kernel import (
    BLOCK,
    CURVATURE,
    GRADIENT,
    LANES,
    MARK,
    PRECISION,
    PREDICTOR,
    RESPONSE,
    SCRATCH,
    SLOPE,
    VALUE,
    WEIGHT,
    hessian_row,
)
from stormtail.optimiser.problem import Problem


@compiled_part
def _load(
    problem: Problem, y: Floats, weights: Floats, shift: float, at: int, block: Floats
) -> int:
    """Copy in the rows of one block. Returns their padded count, or 0 if none has weight."""
    count = min(BLOCK, len(y) - at * BLOCK)
    padded = (count + LANES - 1) // LANES * LANES
    weighted = False
    for i in range(count):
        row = np.uint64(at * BLOCK + i)  # unsigned, or Numba tests it for wrap-around
        block[RESPONSE, i] = problem.sign * (y[row] - shift)
        block[WEIGHT, i] = weights[row]
        block[MARK, i] = problem.marks[row]
        weighted |= weights[row] > 0.0
    for i in range(count, padded):
        block[WEIGHT, i] = 0.0
    return padded if weighted else 0


@compiled_part
def _predict(problem: Problem, coefficients: Floats, at: int, count: int, block: Floats) -> None:
    for k in range(3):
        fixed = problem.fixed[k]
        for i in range(count):
            block[PREDICTOR + k, i] = fixed
        for j in range(problem.bounds[k], problem.bounds[k + 1]):
            coefficient, column = coefficients[j], problem.basis[at, j]
            for i in range(count):
                block[PREDICTOR + k, i] += coefficient * column[i]


@compiled_part
def _bend(k: int, bend: int, sign: float, count: int, block: Floats) -> None:
    """Take predictor k from the user's link to the family's, and note the derivatives."""
    for i in range(count):
        value, slope, curvature = block[PREDICTOR + k, i], 1.0, 0.0
        if bend == EXP:
            value = slope = curvature = exp(value)
        elif bend == LOG:
            value, slope, curvature = log(value), 1.0 / value, -1.0 / (value * value)
        block[PREDICTOR + k, i] = sign * value
        block[SLOPE + k, i] = sign * slope
        block[CURVATURE + k, i] = sign * curvature


@compiled_part
def _precision(problem: Problem, count: int, block: Floats) -> None:
    if problem.constant_scale:
        precision = exp(-block[PREDICTOR + 1, 0])
        for i in range(count):
            block[PRECISION, i] = precision
    else:
        log_scale, precisions = block[PREDICTOR + 1], block[PRECISION]
        for i in range(count):
            precisions[i] = exp(-log_scale[i])


@compiled_part
def _unbend(k: int, count: int, block: Floats) -> None:
    """The chain rule back through `_bend`."""
    for other in range(3):
        row = hessian_row(min(k, other), max(k, other))
        for i in range(count):
            block[row, i] *= block[SLOPE + k, i]
    row = hessian_row(k, k)
    for i in range(count):
        slope, gradient = block[SLOPE + k, i], block[GRADIENT + k, i]
        block[row, i] = block[row, i] * slope + gradient * block[CURVATURE + k, i]
        block[GRADIENT + k, i] = gradient * slope


@compiled_sums
def _total(problem: Problem, count: int, block: Floats) -> float:
    low, high = problem.shape_range
    total = 0.0
    for i in range(count):
        shape = block[PREDICTOR + 2, i]
        regular = ((shape > low) & (shape < high)) | (block[WEIGHT, i] == 0.0)
        total += block[VALUE, i] if regular else math.inf
    return total


@compiled_sums
def _accumulate(
    problem: Problem, at: int, count: int, block: Floats, gradient: Floats, hessian: Floats
) -> None:
    """Add a block's share to the gradient and to the Hessian's upper triangle."""
    bounds, scratch = problem.bounds, block[SCRATCH]
    for a in range(3):
        for j in range(bounds[a], bounds[a + 1]):
            column, first, total = problem.basis[at, j], block[GRADIENT + a], 0.0
            for i in range(count):
                total += column[i] * first[i]
            gradient[j] += total
            for b in range(a, 3):
                second = block[hessian_row(a, b)]
                for i in range(count):
                    scratch[i] = column[i] * second[i]
                for m in range(max(j, bounds[b]), bounds[b + 1]):
                    other, total = problem.basis[at, m], 0.0
                    for i in range(count):
                        total += scratch[i] * other[i]
                    hessian[j, m] += total


@compiled_part
def _restrain(
    problem: Problem, penalty: Floats, coefficients: Floats, gradient: Floats, hessian: Floats
) -> float:
    """Start the sums with what the splines' penalty and the shape's prior add."""
    size, value = len(coefficients), 0.0
    for j in range(size):
        for m in range(size):
            hessian[j, m] = 0.0
        hessian[j, j], gradient[j] = penalty[j], penalty[j] * coefficients[j]
        value += 0.5 * gradient[j] * coefficients[j]
    a, b, low, high = problem.prior
    if low == high:
        return value
    shape, constant = 0.0, problem.constant
    for j in range(problem.bounds[2], size):
        shape += constant[j] * coefficients[j]
    left, right = shape - low, high - shape
    for j in range(problem.bounds[2], size):
        gradient[j] += (b / right - a / left) * constant[j]
        for m in range(j, size):
            hessian[j, m] += (a / left**2 + b / right**2) * constant[j] * constant[m]
    return value - a * log(left) - b * log(right)


@compiled_part
def evaluate(
    problem: Problem,
    series: tuple[Floats, Floats, Floats],
    shift: float,
    coefficients: Floats,
    block: Floats,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """The value for a response less `shift`, its weights and a penalty; infinite off the support."""
    y, weights, penalty = series
    size, value = len(coefficients), _restrain(problem, penalty, coefficients, gradient, hessian)
    for at in range(len(problem.basis)):
        count = _load(problem, y, weights, shift, at, block)
        if count == 0:
            continue
        _predict(problem, coefficients, at, count, block)
        signs = (problem.sign, 1.0, 1.0)
        for k in range(3):
            if problem.bends[k] != STRAIGHT or signs[k] < 0.0:
                _bend(k, problem.bends[k], signs[k], count, block)
        _precision(problem, count, block)
        call_kernel(problem.kernel, block, count)
        value += _total(problem, count, block)
        if not math.isfinite(value):
            return math.inf
        for k in range(3):
            if problem.bends[k] != STRAIGHT or signs[k] < 0.0:
                _unbend(k, count, block)
        _accumulate(problem, at, count, block, gradient, hessian)
    for j in range(size):
        for m in range(j):
            hessian[j, m] = hessian[m, j]
    return value
