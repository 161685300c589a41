"""The negative log-likelihood with its gradient and Hessian, blind to the family."""

import math

from stormtail.fitting.optimiser.kernel import (
    BLOCK,
    CURVATURE,
    ENDS,
    GRADIENT,
    MARK,
    PRECISION,
    PREDICTOR,
    RESPONSE,
    SLOPE,
    VALUE,
    WEIGHT,
    hessian_row,
)
from stormtail.fitting.optimiser.problem import Problem
from stormtail.models.design.layout import EXP, LOG, STRAIGHT
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp, log
from stormtail.numerics.marks import call_kernel, compiled_part, inline
from stormtail.numerics.simd import WIDTH, broadcast, load, plus_product, store, summed, times


@inline
def _load(
    problem: Problem, y: Floats, weights: Floats, shift: float, at: int, block: Floats
) -> int:
    """Copy in the rows of one block, with weightless ones to fill its last SIMD vector.

    Returns their count, or 0 if none has weight.
    """
    first = at * BLOCK
    count, marks = min(BLOCK, len(weights) - first), problem.marks
    whole, sign, origin = (
        count // WIDTH * WIDTH,
        broadcast(problem.sign),
        broadcast(-problem.sign * shift),
    )
    weight = broadcast(0.0)
    for i in range(0, whole, WIDTH):
        own = load(weights, first + i)
        store(block[RESPONSE], i, plus_product(origin, sign, load(y, first + i)))
        store(block[WEIGHT], i, own)
        store(block[MARK], i, load(marks, first + i))
        weight = plus_product(weight, own, own)
    total = summed(weight)
    if whole < count:
        store(block[WEIGHT], whole, broadcast(0.0))
        for i in range(whole, count):
            block[RESPONSE, i] = problem.sign * (y[first + i] - shift)
            block[WEIGHT, i], block[MARK, i] = weights[first + i], marks[first + i]
            total += weights[first + i]
    if len(y) > len(weights):  # the ends of censored rows follow the responses
        for end in range(2):
            ends = y[(1 + end) * len(weights) + first :]
            for i in range(count):
                block[ENDS + end, i] = problem.sign * (ends[i] - shift)
    return whole + WIDTH * (whole < count) if total > 0.0 else 0


@inline
def _fill(row: Floats, value: float, count: int) -> None:
    for i in range(0, count, WIDTH):
        store(row, i, broadcast(value))


@inline
def _predict(problem: Problem, coefficients: Floats, at: int, count: int, block: Floats) -> None:
    for k in range(3):
        first, last, row = problem.bounds[k], problem.bounds[k + 1], block[PREDICTOR + k]
        if problem.steady[k]:
            _fill(row, problem.fixed[k] if first == last else coefficients[first], count)
            continue
        _fill(row, 0.0, count)
        for j in range(first, last):
            coefficient, column = broadcast(coefficients[j]), problem.basis[at, j]
            for i in range(0, count, WIDTH):
                store(row, i, plus_product(load(row, i), coefficient, load(column, i)))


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


@inline
def _precision(problem: Problem, count: int, block: Floats) -> None:
    if problem.steady[1]:
        _fill(block[PRECISION], exp(-block[PREDICTOR + 1, 0]), count)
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


@inline
def _total(problem: Problem, count: int, block: Floats) -> float:
    """Infinite where a row's shape is out of its range."""
    (low, high), total, regular = problem.shape_range, broadcast(0.0), True
    if problem.steady[2]:
        regular = low < block[PREDICTOR + 2, 0] < high
    else:
        for i in range(count):
            shape = block[PREDICTOR + 2, i]
            regular &= ((shape > low) & (shape < high)) | (block[WEIGHT, i] == 0.0)
    for i in range(0, count, WIDTH):
        total = plus_product(total, load(block[VALUE], i), broadcast(1.0))
    return summed(total) if regular else math.inf


@inline
def _add_products(
    columns: Floats, j: int, second: Floats, first: int, last: int, count: int, sums: Floats
) -> None:
    """Σ columnⱼ · second · columnₘ for a run of m. Three at a time share their loads."""
    own, m = columns[j], first
    while m + 3 <= last:
        one = two = three = broadcast(0.0)
        for i in range(0, count, WIDTH):
            weighted = times(load(own, i), load(second, i))
            one = plus_product(one, weighted, load(columns[m], i))
            two = plus_product(two, weighted, load(columns[m + 1], i))
            three = plus_product(three, weighted, load(columns[m + 2], i))
        sums[m] += summed(one)
        sums[m + 1] += summed(two)
        sums[m + 2] += summed(three)
        m += 3
    for rest in range(m, last):
        one = broadcast(0.0)
        for i in range(0, count, WIDTH):
            one = plus_product(one, times(load(own, i), load(second, i)), load(columns[rest], i))
        sums[rest] += summed(one)


@inline
def _accumulate(
    problem: Problem, at: int, count: int, block: Floats, gradient: Floats, hessian: Floats
) -> None:
    """Add a block's share to the gradient and to the Hessian's upper triangle."""
    bounds, columns = problem.bounds, problem.basis[at]
    for a in range(3):
        for j in range(bounds[a], bounds[a + 1]):
            total = broadcast(0.0)
            for i in range(0, count, WIDTH):
                total = plus_product(total, load(columns[j], i), load(block[GRADIENT + a], i))
            gradient[j] += summed(total)
            for b in range(a, 3):
                _add_products(
                    columns,
                    j,
                    block[hessian_row(a, b)],
                    max(j, bounds[b]),
                    bounds[b + 1],
                    count,
                    hessian[j],
                )


@inline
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
            if problem.link_changes[k] != STRAIGHT or signs[k] < 0.0:
                _bend(k, problem.link_changes[k], signs[k], count, block)
        _precision(problem, count, block)
        call_kernel(problem.kernel, block, count)
        value += _total(problem, count, block)
        if not math.isfinite(value):
            return math.inf
        for k in range(3):
            if problem.link_changes[k] != STRAIGHT or signs[k] < 0.0:
                _unbend(k, count, block)
        _accumulate(problem, at, count, block, gradient, hessian)
    for j in range(size):
        for m in range(j):
            hessian[j, m] = hessian[m, j]
    return value
