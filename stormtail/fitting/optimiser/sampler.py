"""Markov chains on a posterior, in axes along which it is roughly a standard normal."""

import math
from typing import NamedTuple

import numpy as np

from stormtail.fitting.optimiser.kernel import BLOCK, ROWS
from stormtail.fitting.optimiser.objective import evaluate
from stormtail.fitting.optimiser.problem import Problem, of_series
from stormtail.numerics.alignment import aligned
from stormtail.numerics.arrays import Floats
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part

T_FREEDOM = 6.0
"""Of the independent proposals. Normal ones would miss the long upper tail of the shape."""
_WALK_EVERY = 4


class Target(NamedTuple):
    """A posterior, less its family's `Problem`. Coefficients are `centre` + `frame` × position."""

    responses: Floats
    weights: Floats
    penalty: Floats
    prior_rows: Floats
    prior_targets: Floats
    columns: Floats
    """This and the next three are as in `Occurrence`, and empty without one."""
    exposure: Floats
    totals: Floats
    binomial: bool
    centre: Floats
    frame: Floats


class Noise(NamedTuple):
    """As (chain, step), with the axes last."""

    normals: Floats
    stretches: Floats
    """What makes the normals Student's t."""
    uniforms: Floats
    exponentials: Floats

    @staticmethod
    def draw(rng: np.random.Generator, chains: int, steps: int, size: int) -> "Noise":
        shape = chains, steps
        stretches = np.sqrt(T_FREEDOM / rng.chisquare(T_FREEDOM, shape))
        normals = rng.standard_normal((*shape, size))
        return Noise(normals, stretches, rng.random(shape), rng.standard_exponential(shape))


Work = tuple[Floats, Floats, Floats]


@compiled_part
def _occurrence(target: Target, x: Floats, gradient: Floats) -> float:
    value = 0.0
    for j in range(len(x)):
        value, gradient[j] = value - target.totals[j] * x[j], -target.totals[j]
    for cell in range(len(target.exposure)):
        linear = 0.0
        for j in range(len(x)):
            linear += target.columns[cell, j] * x[j]
        mean = cumulant = math.exp(linear)
        if target.binomial:
            mean, cumulant = mean / (1.0 + mean), math.log1p(mean)
        value += target.exposure[cell] * cumulant
        for j in range(len(x)):
            gradient[j] += target.exposure[cell] * mean * target.columns[cell, j]
    return value


@compiled_part
def _energy(problem: Problem, target: Target, position: Floats, force: Floats, work: Work) -> float:
    """The negative log density, infinite off the support. `force` gets its downhill slope."""
    block, vectors, hessian = work
    x, gradient, size, own = vectors[0], vectors[1], len(position), problem.bounds[3]
    for j in range(size):
        x[j], force[j] = target.centre[j], 0.0
        for m in range(size):
            x[j] += target.frame[j, m] * position[m]
    series = target.responses, target.weights, target.penalty
    value = evaluate(problem, series, 0.0, x[:own], block, gradient[:own], hessian)
    value += _occurrence(target, x[own:], gradient[own:])
    for k in range(len(target.prior_targets)):
        miss = -target.prior_targets[k]
        for j in range(size):
            miss += target.prior_rows[k, j] * x[j]
        value += 0.5 * miss * miss
        for j in range(size):
            gradient[j] += miss * target.prior_rows[k, j]
    for j in range(size):
        for m in range(size):
            force[m] -= target.frame[j, m] * gradient[j]
    return min(math.inf, value)


@compiled_part
def _square(vector: Floats) -> float:
    total = 0.0
    for item in vector:
        total += item * item
    return total


@compiled_part
def _t_energy(position: Floats) -> float:
    return 0.5 * (T_FREEDOM + len(position)) * math.log1p(_square(position) / T_FREEDOM)


@compiled_part
def _leap(
    problem: Problem, target: Target, trial: Floats, momentum: Floats, stride: float, work: Work
) -> tuple[float, float]:
    """Follow Hamilton's equations for about a quarter turn. Gives the energy at the end, and
    the kinetic energy that was lost. `trial` holds the position and its force."""
    position, force, energy, kinetic = trial[0], trial[1], math.inf, 0.5 * _square(momentum)
    for _ in range(min(math.ceil(1.5 / stride), 40)):
        for j in range(len(position)):
            momentum[j] += 0.5 * stride * force[j]
            position[j] += stride * momentum[j]
        energy = _energy(problem, target, position, force, work)
        if energy == math.inf:
            break
        for j in range(len(position)):
            momentum[j] += 0.5 * stride * force[j]
    return energy, kinetic - 0.5 * _square(momentum)


@compiled
def run_chains(
    whole: Problem, target: Target, starts: Floats, noise: Noise, stride: float
) -> Floats:
    """The positions, as (chain, step, axis).

    With a `stride` the steps are Hamiltonian, and else independent proposals and random walks.
    """
    problem, (chains, steps, size) = of_series(whole, 0), noise.normals.shape
    own, path = problem.bounds[3], np.empty((chains, steps, size))
    work = aligned(ROWS * BLOCK).reshape(ROWS, BLOCK), np.zeros((2, size)), np.zeros((own, own))
    here, trial = np.zeros((2, size)), np.zeros((2, size))
    for chain in range(chains):
        energy, shrinking = math.inf, 1.0
        while energy == math.inf and shrinking > 1e-9:  # a first start may lie off the support
            for j in range(size):
                here[0, j] = shrinking * starts[chain, j]
            energy, shrinking = _energy(problem, target, here[0], here[1], work), shrinking / 2
        for step in range(steps):
            normal, walks = noise.normals[chain, step], step % _WALK_EVERY == 1
            if stride:
                for j in range(size):
                    trial[0, j], trial[1, j] = here[0, j], here[1, j]
                # Now and then a short stride, which gets out of where the density falls steeply.
                length = stride * (0.6 + 0.8 * noise.uniforms[chain, step]) * (0.3 if walks else 1)
                reached, odds = _leap(problem, target, trial, normal, length, work)
            else:
                length = 2.0 / math.sqrt(size) if walks else noise.stretches[chain, step]
                for j in range(size):
                    trial[0, j] = length * normal[j] + (here[0, j] if walks else 0.0)
                reached = _energy(problem, target, trial[0], trial[1], work)
                odds = 0.0 if walks else _t_energy(trial[0]) - _t_energy(here[0])
            if reached - energy - odds < noise.exponentials[chain, step]:
                here, trial, energy = trial, here, reached
            for j in range(size):
                path[chain, step, j] = here[0, j]
    return path
