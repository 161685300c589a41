"""The test of independence by recurrence rates (Kalemkerian and Fernández 2020).

For each pair of years p, let aₚ be the normal weight of the radii beyond its distance in X, and bₚ
that in Y. The product of two pairs' indicators integrates to min(aₚ, a_q), so the statistic is a
sum over pairs of pairs. A tree of running sums takes that sum in N log N steps.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from stormtail.numerics.alignment import aligned
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part, inline
from stormtail.numerics.simd import WIDTH, broadcast, load, plus_product, store

MOST_YEARS = 1_000
_USUAL_LEVELS = 4
"""Enough for 90 years. A loop of fixed length is unrolled, which halves its time."""


def _weights(x: Floats, early: Ints, late: Ints) -> tuple[Ints, Floats, Floats]:
    """The pairs by rising weight, their weights, and the mean of each one's minima with all."""
    distances = np.abs(x[early] - x[late])
    weights = ndtr((distances.mean() - distances) / distances.std())
    order = np.argsort(weights)
    rising, count = weights[order], len(order)
    return order, rising, (np.cumsum(rising) + rising * np.arange(count - 1, -1, -1)) / count


@inline
def _add_at_level(tree: Floats, later: Floats, node: int, added: Floats) -> float:
    """A node has eight children, and holds for each the sum of those before it."""
    before, start = tree[np.uint64(node)], node & -WIDTH
    store(tree, start, plus_product(load(tree, start), added, load(later, (node - start) * WIDTH)))
    return before


@compiled_part
def _sum_of_minima(
    ranks: Ints, first: Floats, second: Floats, tree: Floats, later: Floats
) -> float:
    """`ranks` are those in Y of X's pairs. `tree` has a row for each level."""
    for level in range(len(tree)):
        for start in range(0, (len(ranks) >> 3 * level) + 1, WIDTH):
            store(tree[level], start, broadcast(0.0))
    flat, stride, one, total, count = tree[0], tree.shape[1], np.floor(second[0]), 0.0, 0.5
    for p in range(len(ranks)):
        rank, counted = int(ranks[p]), second[ranks[p]]
        added = broadcast(counted)
        below = _add_at_level(flat, later, rank, added)
        for level in range(1, _USUAL_LEVELS):
            below += _add_at_level(flat, later, level * stride + (rank >> 3 * level), added)
        level = _USUAL_LEVELS
        while level < len(tree):
            below += _add_at_level(flat, later, level * stride + (rank >> 3 * level), added)
            level += 1
        before = np.floor(below * (1 / one))
        total += first[p] * (below - before * one + (count - before) * (counted - one))
        count += 1
    return 2 * total / len(ranks) ** 2


@compiled
def _statistics(years: Ints, first: Floats, second: Floats, ranks: Ints, shuffles: Ints) -> Floats:
    """`first` and `second` hold weights and mean minima. `years` are X's pairs by falling weight."""
    size, digits = first.shape[1], int(math.log2(first.shape[1])) + 1
    # One number holds a count and a sum of weights, which are rounded so that it stays exact.
    unit = 2.0 ** (52 - 2 * digits)
    counted = 2.0**digits + np.rint(second[0] * unit) / unit
    levels, stride = max((digits + 2) // 3, _USUAL_LEVELS), (size | WIDTH - 1) + 1
    later, tree = aligned(WIDTH**2), aligned(levels * stride).reshape(levels, stride)
    later[:] = np.triu(np.ones((WIDTH, WIDTH)), 1).ravel()
    found, shuffled = np.empty(len(shuffles)), np.empty(size, np.uint32)
    for s in range(len(shuffles)):
        shuffle, mixed = shuffles[s], 0.0
        for p in range(size):
            shuffled[p] = rank = ranks[shuffle[years[0, p]], shuffle[years[1, p]]]
            mixed += first[1, p] * second[1, rank]
        found[s] = _sum_of_minima(shuffled, first[0], counted, tree, later) - 2 * mixed / size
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
    years = np.array([early[order[::-1]], late[order[::-1]]], np.uint32)
    falling, shuffles = np.array(first)[:, ::-1].copy(), _shuffles(len(x), permutations, seed)
    found = _statistics(years, falling, np.array(second), ranks, shuffles)
    found = len(x) * (found + first[1].mean() * second[1].mean())
    return float(found[0]), float(np.mean(found >= found[0] * (1 - 1e-7)))
