"""One step along each of many profile likelihoods, compiled.

A path seeks the point at which a quantity is as far from its estimate as the likelihood allows.
Whatever minimises the negative log-likelihood plus a quadratic penalty on the quantity's distance
from a target lies on the profile, and the penalty's Lagrange multiplier is the profile's slope. So
Newton's method moves the coefficients and the target together, and no parameter is solved for.
"""

import math
from typing import NamedTuple

import numpy as np

from stormtail.fitting.optimiser.cholesky import factorise, solve
from stormtail.fitting.optimiser.kernel import BLOCK, ROWS
from stormtail.fitting.optimiser.objective import evaluate
from stormtail.fitting.optimiser.problem import Problem, of_series
from stormtail.numerics.alignment import aligned
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part, inline

# The columns of `Paths.state`. The loss is the negative log-likelihood above its least value, and
# the distance is the asinh of the quantity's distance from its estimate, in standard errors.
DEPTH, ESTIMATE, UNIT, LOSS, DISTANCE, TARGET, SOFTNESS, LENGTH, REACH, END = range(10)
STATE_SIZE = 10
_FAR = 20.0
"""A side that passes 10⁸ standard errors is unbounded."""
_EAGER_STEPS = 8
"""For so long the target moves at every step. Later it waits until the profile is reached."""


class Fits(NamedTuple):
    """Arrays over the series. A point is the coefficients and, if it varies, the log of a rate."""

    responses: Floats
    weights: Floats
    penalties: Floats
    origins: Floats
    frames: Floats
    """From coordinates in which the covariance is the identity, to a point less its origin."""
    least: Floats
    rate_variances: Floats


class Paths(NamedTuple):
    series: Ints
    state: Floats
    x: Floats
    """The best point so far, in the coordinates of the frame."""
    step: Floats
    """From there to the point on trial, at full length."""
    maps: Floats
    """From `x` to the arguments of the quantity, less their values at the origin."""


Derivatives = tuple[Floats, Floats, Floats]


@inline
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@compiled_part
def _pull_back(
    onto: Floats, given: tuple[Floats, Floats], found: tuple[Floats, Floats], scratch: Floats
) -> None:
    """A gradient and Hessian in `onto` · x, as those in x."""
    (gradient, hessian), (own_gradient, own_hessian), (count, size) = given, found, onto.shape
    for j in range(size):
        own_gradient[j] = 0.0
        for a in range(count):
            own_gradient[j] += onto[a, j] * gradient[a]
            scratch[a] = 0.0
            for b in range(count):
                scratch[a] += hessian[a, b] * onto[b, j]
        for m in range(j + 1):
            total = 0.0
            for a in range(count):
                total += onto[a, m] * scratch[a]
            own_hessian[j, m] = own_hessian[m, j] = total


@compiled_part
def _factorise_lagrangian(
    multiplier: float, softness: float, slope: Floats, matrices: Floats
) -> float:
    """Into the last of `matrices`. Returns the ridge that it needed, or NaN."""
    hessian, curvature, both, factor = matrices[0], matrices[1], matrices[2], matrices[3]
    for j in range(len(slope)):
        for m in range(j + 1):
            both[j, m] = hessian[j, m] - multiplier * curvature[j, m]
            both[j, m] += slope[j] * slope[m] / softness
    ridge = 0.0
    while not factorise(both, 0.0, factor):
        if ridge > 1e12:
            return math.nan
        ridge = max(1e-3, 3.0 * ridge)
        for j in range(len(slope)):
            both[j, j] += ridge
    if ridge > 0.0:  # a ridge that only just suffices is near singular
        for j in range(len(slope)):
            both[j, j] += ridge
        factorise(both, 0.0, factor)
    return ridge


@compiled_part
def _plan(state: Floats, step: Floats, vectors: Floats, matrices: Floats, eager: bool) -> bool:
    """Set the next step or, if the end is near enough to be known, the end. False if there is none."""
    gradient, slope, along = vectors[0], vectors[1], vectors[2]
    softness, pull = state[SOFTNESS], (state[TARGET] - state[DISTANCE]) / state[SOFTNESS]
    multiplier = max(_dot(gradient, slope) / _dot(slope, slope), 0.0) if eager else pull
    ridge = _factorise_lagrangian(multiplier, softness, slope, matrices)
    for j in range(len(step)):
        step[j], along[j] = -gradient[j], slope[j]
    solve(matrices[3], step)
    solve(matrices[3], along)
    give = _dot(slope, along)
    # The step to the profile at the present distance, where the profile's slope is `steepness`.
    steepness = -_dot(slope, step) / give
    for j in range(len(step)):
        step[j] += steepness * along[j]
    decrement = -_dot(gradient, step)
    root = math.sqrt(max(2 * state[LOSS] - decrement, 0.0))
    short, rise, bend = state[DEPTH] - root, steepness / root, 1 / give - 1 / softness
    near = 1.0 if eager and ridge == 0.0 else 0.02 * abs(short) ** 1.5 + 1e-7
    move = (pull - steepness) * give
    if decrement < near and 0.0 < rise < math.inf:
        move = short / rise
        if ridge == 0.0 and decrement < 1e-5 and max(abs(short), abs(move)) < 5e-3:
            state[END] = state[DISTANCE] + move - (bend - rise**2) / root * move**2 / (2 * rise)
            return False
        if decrement < 1e-7 and abs(short) < 1e-4:
            state[END] = state[DISTANCE] + move
            return False
        move, softer = min(max(move, -state[DISTANCE] / 2), 1.0), 0.25 * min(1 / rise, 1.0) ** 2
        state[SOFTNESS] = softer if bend + 0.5 / softer > 0.0 else softness
        state[TARGET] = state[DISTANCE] + move + state[SOFTNESS] * (steepness + bend * move)
    for j in range(len(step)):
        step[j] += move / give * along[j]
    state[REACH] = min(1.0, 2.0 / math.sqrt(abs(decrement + move**2 / give)))
    return math.isfinite(ridge + move + decrement)


@compiled_part
def _loss(
    problem: Problem, fits: Fits, s: int, others: tuple[float, Floats, Floats], work: Derivatives
) -> float:
    """At the point in the first of `vectors`, with its gradient and Hessian in the last of each."""
    block, vectors, matrices = work
    point, gradient, hessian, size = vectors[0], vectors[-1], matrices[-1], problem.bounds[3]
    for j in range(len(point)):
        for m in range(len(point)):
            hessian[j, m] = 0.0
    series = fits.responses[s], fits.weights[s % len(fits.weights)], fits.penalties[s]
    loss = evaluate(of_series(problem, s), series, 0.0, point[:size], block, gradient, hessian)
    value, more_gradient, more_hessian = others
    for j in range(len(more_gradient)):
        gradient[size + j] = more_gradient[j]
        for m in range(len(more_gradient)):
            hessian[size + j, size + m] = more_hessian[j, m]
    if len(point) > size + len(more_gradient):
        variance, excess = fits.rate_variances[s], math.expm1(point[-1])
        loss += (excess - point[-1]) / variance
        gradient[-1], hessian[-1, -1] = excess / variance, (1 + excess) / variance
    return loss + value - fits.least[s]


@compiled
def advance(
    problem: Problem,
    fits: Fits,
    paths: Paths,
    active: Ints,
    trials: tuple[Floats, Derivatives, Derivatives],
    number: int,
) -> Mask:
    """Judge the trial of each active path, and say which paths go on.

    `trials` holds their `x`, and the derivatives there of the quantity and of the part of the
    negative log-likelihood that is not the family's.
    """
    xs, quantity, others = trials
    size, going = xs.shape[1], np.zeros(len(active), np.bool_)
    block = aligned(ROWS * BLOCK).reshape(ROWS, BLOCK)
    given, own = np.empty((2, size)), np.empty((3, size))
    matrices, scratch = np.empty((5, size, size)), np.empty(size + paths.maps.shape[1])
    for k in range(len(active)):
        path, s = active[k], paths.series[active[k]]
        state = paths.state[path]
        for j in range(size):
            given[0, j] = fits.origins[s, j] + _dot(fits.frames[s, j], xs[k])
        other = others[0][k], others[1][k], others[2][k]
        loss = _loss(problem, fits, s, other, (block, given, matrices))
        errors = (quantity[0][k] - state[ESTIMATE]) * state[UNIT]
        distance, weight = math.asinh(errors), 0.5 / state[SOFTNESS]
        before = state[LOSS] + weight * (state[DISTANCE] - state[TARGET]) ** 2
        after = loss + weight * (distance - state[TARGET]) ** 2
        rounding = 1e-13 * abs(fits.least[s])
        if not (after <= before + rounding and math.isfinite(_dot(quantity[1][k], quantity[1][k]))):
            # A path that cannot move is against the edge of the shape's range.
            state[LENGTH] /= 4
            going[k] = state[LENGTH] > 1e-4
            continue
        for j in range(size):
            paths.x[path, j] = xs[k, j]
        eager = number < _EAGER_STEPS and state[LENGTH] == 1.0
        state[LOSS], state[DISTANCE], state[LENGTH] = loss, distance, min(2 * state[LENGTH], 1.0)
        _pull_back(fits.frames[s], (given[1], matrices[4]), (own[0], matrices[0]), scratch)
        moved = quantity[1][k], quantity[2][k]
        _pull_back(paths.maps[path], moved, (own[1], matrices[1]), scratch)
        _through_asinh(errors, state[UNIT], own[1], matrices[1])
        going[k] = _plan(state, paths.step[path], own, matrices, eager) and distance < _FAR
    return going


@compiled_part
def _through_asinh(errors: float, unit: float, slope: Floats, curvature: Floats) -> None:
    length = math.hypot(1.0, errors)
    for j in range(len(slope)):
        slope[j] *= unit / length
    for j in range(len(slope)):
        for m in range(len(slope)):
            bent = curvature[j, m] * unit / length - errors / length * slope[j] * slope[m]
            curvature[j, m] = bent if math.isfinite(bent) else 0.0
