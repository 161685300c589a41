"""A mixture's negative log-likelihood with its derivatives, from its components' own kernels."""

import math

import numpy as np

from stormtail.fitting.optimiser.kernel import (
    BLOCK,
    GRADIENT,
    PRECISION,
    PREDICTOR,
    RESPONSE,
    ROWS,
    SCRATCH,
    VALUE,
    WEIGHT,
    hessian_row,
    kernel_address,
)
from stormtail.models.families.mixture import Mixture
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.elementary import exp, log
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import call_kernel, compiled_part, compiled_sums

_SHARE = SCRATCH
"""In each component's block: the probability that the row belongs to it."""


@compiled_part
def _share_out(blocks: Floats, log_weights: Floats, count: int, work: Floats) -> None:
    """Fill in the shares, and leave each row's negative log-likelihood in work[0]."""
    least, total = work[0], work[1]
    for i in range(count):
        least[i], total[i] = math.inf, 0.0
    for k in range(len(blocks)):
        cost = blocks[k, VALUE]
        for i in range(count):
            cost[i] = cost[i] - log_weights[k] if cost[i] < 1e300 else math.inf
            least[i] = min(least[i], cost[i])
    for k in range(len(blocks)):
        cost, share = blocks[k, VALUE], blocks[k, _SHARE]
        for i in range(count):
            share[i] = exp(least[i] - cost[i]) if cost[i] - least[i] < 60.0 else 0.0
            total[i] += share[i]
    for k in range(len(blocks)):
        for i in range(count):
            blocks[k, _SHARE, i] /= total[i]
    for i in range(count):
        least[i] -= log(total[i])


@compiled_sums
def _weighted(share: Floats, a: Floats, count: int) -> float:
    """A component's derivatives are undefined where its share is 0."""
    total = 0.0
    for i in range(count):
        total += share[i] * a[i] if share[i] > 0.0 else 0.0
    return total


@compiled_sums
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@compiled
def _evaluate(
    kernels: Ints, parts: Floats, log_weights: Floats, y: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """In four variables for each component: its three predictors, and its log weight as if free."""
    members, size = len(kernels), 4 * len(kernels)
    value, gradient, hessian = 0.0, np.zeros(size), np.zeros((size, size))
    blocks, scores, work = (
        np.zeros((members, ROWS, BLOCK)),
        np.zeros((size, BLOCK)),
        np.zeros((3, BLOCK)),
    )
    shares, ones = np.empty((members, len(y))), work[2]
    for i in range(BLOCK):
        ones[i] = 1.0
        for k in range(members):
            blocks[k, WEIGHT, i], blocks[k, PRECISION, i] = 1.0, math.exp(-parts[k, 1])
            for a in range(3):
                blocks[k, PREDICTOR + a, i] = parts[k, a]
    for start in range(0, len(y), BLOCK):
        count = min(BLOCK, len(y) - start)
        for k in range(members):
            for i in range(count):
                blocks[k, RESPONSE, i] = y[start + i]
            call_kernel(kernels[k], blocks[k], count)
        _share_out(blocks, log_weights, count, work)
        value += _dot(work[0], ones, count)
        for k in range(members):
            _add_component(
                blocks[k], count, scores[4 * k : 4 * k + 4], hessian[4 * k :, 4 * k :], work[1]
            )
            for i in range(count):
                shares[k, start + i] = blocks[k, _SHARE, i]
        _add_scores(scores, ones, count, gradient, hessian)
    return value, gradient, hessian, shares


@compiled_part
def _add_component(
    block: Floats, count: int, scores: Floats, hessian: Floats, scratch: Floats
) -> None:
    """The mixture's Hessian is Σ share · (H − ggᵀ) over components, plus the outer scores."""
    share = block[_SHARE]
    for a in range(3):
        slope = block[GRADIENT + a]
        for i in range(count):
            scores[a, i] = share[i] * slope[i] if share[i] > 0.0 else 0.0
        for b in range(a, 3):
            other, second = block[GRADIENT + b], block[hessian_row(a, b)]
            for i in range(count):
                scratch[i] = second[i] - slope[i] * other[i]
            hessian[a, b] += _weighted(share, scratch, count)
        hessian[a, 3] += _weighted(share, slope, count)
    for i in range(count):
        scores[3, i] = -share[i]
        hessian[3, 3] -= share[i]


@compiled_part
def _add_scores(
    scores: Floats, ones: Floats, count: int, gradient: Floats, hessian: Floats
) -> None:
    for j in range(len(scores)):
        gradient[j] += _dot(scores[j], ones, count)
        for m in range(j, len(scores)):
            hessian[j, m] += _dot(scores[j], scores[m], count)
            hessian[m, j] = hessian[j, m]


class MixtureObjective:
    def __init__(self, mixture: Mixture, y: Floats) -> None:
        self._blend, self._y = mixture, np.array(y, dtype=float)
        self._kernels = np.array([kernel_address(member) for member in mixture.members])
        own = [
            4 * k + a for k, member in enumerate(mixture.members) for a in range(len(member.links))
        ]
        self._free = np.array(own + [4 * k + 3 for k in range(1, len(mixture.members))])

    def _at(self, x: Floats) -> tuple[Floats, tuple[float, Floats, Floats, Floats]]:
        table = np.zeros((len(self._kernels), 4))
        table.flat[self._free] = x
        log_weights = table[:, 3] - np.logaddexp.reduce(table[:, 3])
        return np.exp(log_weights[1:]), _evaluate(self._kernels, table, log_weights, self._y)

    def shares(self, x: Floats) -> Floats:
        """(component, row)"""
        return self._at(x)[1][3]

    def __call__(self, x: Floats) -> tuple[float, Floats, Floats]:
        weights, (value, gradient, hessian, _) = self._at(x)
        gradient, hessian, last = (
            gradient[self._free],
            hessian[self._free][:, self._free],
            self._blend.starts[-1],
        )
        # What it adds that the weights sum to 1.
        gradient[last:] += len(self._y) * weights
        hessian[last:, last:] += len(self._y) * (np.diag(weights) - np.outer(weights, weights))
        return value, gradient, hessian
