"""The test of independence by recurrence rates (Kalemkerian and Fernández 2020).

For each pair of years p, let aₚ be the normal weight of the radii beyond its distance in X, and bₚ
that in Y. The product of two pairs' indicators integrates to min(aₚ, a_q), so the statistic is a
sum over pairs of pairs. A binary tree of running sums takes that sum in N log N steps.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled

MOST_YEARS = 1_000


def _weights(x: Floats, early: Ints, late: Ints) -> tuple[Ints, Floats, Floats]:
    """The pairs by rising weight, their weights, and the mean of each one's minima with all."""
    distances = np.abs(x[early] - x[late])
    weights = ndtr((distances.mean() - distances) / distances.std())
    order = np.argsort(weights)
    rising, count = weights[order], len(order)
    return order, rising, (np.cumsum(rising) + rising * np.arange(count - 1, -1, -1)) / count


@compiled
def _statistics(years: Ints, first: Floats, second: Floats, ranks: Ints, shuffles: Ints) -> Floats:
    """`first` and `second` hold weights and mean minima. `years` are X's pairs by rising weight."""
    size, levels = first.shape[1], int(math.log2(first.shape[1])) + 1
    # One integer holds a node's count and its sum of weights, and the loop has no branch to miss.
    shift, one = 62 - levels, np.uint64(1)
    unit, tree = 2.0 ** (shift - levels), np.empty(2 << levels, np.int64)
    found = np.empty(len(shuffles))
    for s in range(len(shuffles)):
        shuffle, joint, mixed = shuffles[s], 0.0, 0.0
        for k in range(len(tree)):
            tree[k] = 0
        for p in range(size - 1, -1, -1):
            rank = ranks[shuffle[years[0, p]], shuffle[years[1, p]]]
            weight, node, below = second[0, rank], np.uint64(rank + (1 << levels)), 0
            own = (1 << shift) + int(weight * unit)
            for _ in range(levels):
                below += tree[node ^ one] & -np.int64(node & one)
                tree[node] += own
                node >>= one
            higher, lower = size - 1 - p - (below >> shift), (below & ((1 << shift) - 1)) / unit
            joint += first[0, p] * (2 * lower + (2 * higher + 1) * weight)
            mixed += first[1, p] * second[1, rank]
        found[s] = joint / size**2 - 2 * mixed / size
    return found


@lru_cache(maxsize=64)
def _shuffles(size: int, count: int, seed: int) -> Ints:
    """The first leaves the years as they are."""
    years = np.tile(np.arange(size, dtype=np.uint32), (count + 1, 1))
    years[1:] = np.random.default_rng(seed).permuted(years[1:], axis=1)
    return years


def independence_test(x: Floats, y: Floats, permutations: int, seed: int) -> tuple[float, float]:
    """The statistic and its p-value, or NaN if either series never varies."""
    if not (np.ptp(x) and np.ptp(y)):
        return np.nan, np.nan
    early, late = np.triu_indices(len(x), 1)
    (order, *first), (other, *second) = _weights(x, early, late), _weights(y, early, late)
    ranks = np.zeros((len(x), len(x)), np.uint32)
    ranks[early[other], late[other]] = ranks[late[other], early[other]] = np.arange(len(other))
    years = np.array([early[order], late[order]], np.uint32)
    found = _statistics(
        years, np.array(first), np.array(second), ranks, _shuffles(len(x), permutations, seed)
    )
    found = len(x) * (found + first[1].mean() * second[1].mean())
    return float(found[0]), float(np.mean(found >= found[0] * (1 - 1e-7)))
