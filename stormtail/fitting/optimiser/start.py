"""The first guess, by least squares and moments, and the way back into the support."""

import math

import numpy as np

from stormtail.fitting.optimiser.kernel import BLOCK
from stormtail.fitting.optimiser.problem import Problem
from stormtail.models.design.layout import EXP, LOG, STRAIGHT
from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import compiled_part, compiled_sums


@compiled_sums
def moments(problem: Problem, y: Floats, weights: Floats) -> tuple[float, float, float]:
    """The weight, mean and variance of the observations."""
    total = mean = variance = 0.0
    for i in range(len(weights)):
        weight = weights[i] * (1.0 - problem.marks[i])
        total += weight
        mean += weight * y[i]
    mean /= total
    for i in range(len(weights)):
        variance += weights[i] * (1.0 - problem.marks[i]) * (y[i] - mean) ** 2
    return total, mean, variance / total


@compiled_sums
def _project(problem: Problem, j: int, y: Floats, weights: Floats, mean: float) -> float:
    total = 0.0
    for at in range(len(problem.basis)):
        column = problem.basis[at, j]
        for i in range(min(BLOCK, len(weights) - at * BLOCK)):
            row = np.uint64(at * BLOCK + i)
            total += column[i] * weights[row] * (1.0 - problem.marks[row]) * (y[row] - mean)
    return total


@compiled_part
def add_constant(problem: Problem, k: int, amount: float, coefficients: Floats) -> None:
    for j in range(problem.bounds[k], problem.bounds[k + 1]):
        coefficients[j] += amount * problem.constant[j]


@compiled_part
def _linear(bend: int, value: float) -> float:
    """The user's predictor that gives the family's predictor this value."""
    if bend == EXP:
        return math.log(value if value > 0.0 else 0.1)
    return math.exp(value) if bend == LOG else value


@compiled_part
def first_guess(
    problem: Problem,
    series: tuple[Floats, Floats, Floats],
    summary: tuple[float, float, float],
    shift: float,
    coefficients: Floats,
) -> None:
    y, weights, penalty = series
    total, mean, variance = summary
    standard_mean, standard_deviation, power = problem.moments
    for j in range(len(coefficients)):
        coefficients[j] = 0.0
    unexplained = variance
    if problem.link_changes[0] == STRAIGHT:
        for j in range(problem.bounds[1]):
            if penalty[j] == 0.0:
                coefficients[j] = _project(problem, j, y, weights, mean) / total
                unexplained -= coefficients[j] ** 2
    broadcast = math.sqrt(max(unexplained, 1e-6 * variance)) / standard_deviation
    location = mean - shift - problem.sign * standard_mean * broadcast
    add_constant(problem, 0, _linear(problem.link_changes[0], location), coefficients)
    add_constant(
        problem, 1, _linear(problem.link_changes[1], power * math.log(broadcast)), coefficients
    )
    _, _, low, high = problem.prior
    shape = 0.0 if low < 0.0 < high else (low + high) / 2
    add_constant(problem, 2, _linear(problem.link_changes[2], shape), coefficients)


@compiled_part
def widen(problem: Problem, reach: float, coefficients: Floats) -> None:
    """Take in more of the data: double the scale or, if that is fixed, move the end point."""
    bounds = problem.bounds
    if bounds[1] == bounds[2]:
        shape = problem.fixed[2]
        for j in range(bounds[2], bounds[3]):
            shape += coefficients[j] * problem.constant[j]
        away = -problem.sign * math.copysign(1.0, shape)
        add_constant(
            problem, 0, away * (reach if problem.link_changes[0] == STRAIGHT else 0.1), coefficients
        )
        for j in range(bounds[2], bounds[3]):
            coefficients[j] *= 0.5
    elif problem.link_changes[1] == STRAIGHT:
        add_constant(problem, 1, problem.moments[2] * math.log(2.0), coefficients)
    else:
        for j in range(bounds[1], bounds[2]):
            coefficients[j] *= 2.0 ** problem.moments[2]
