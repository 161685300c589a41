"""Rank statistics of many series at once, as (series, row). None holds all pairs of a long one."""

import math
from functools import cache

import numpy as np
from scipy import special

from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled

_MOST_SLOPES = 1_000_000


@compiled
def _falls(values: Floats) -> Floats:
    count, size = values.shape
    found, buffers = np.zeros(count), np.empty((2, size))
    for s in range(count):
        source, target, width = buffers[0], buffers[1], 1
        for i in range(size):
            source[i] = values[s, i]
        while width < size:
            for start in range(0, size, 2 * width):
                middle, end = min(start + width, size), min(start + 2 * width, size)
                left, right = start, middle
                for place in range(start, end):
                    if left < middle and (right == end or source[left] <= source[right]):
                        target[place] = source[left]
                        left += 1
                    else:
                        target[place] = source[right]
                        right += 1
                        found[s] += middle - left
            source, target, width = target, source, 2 * width
    return found


def falls(values: Floats | list[Floats]) -> Floats:
    """The pairs in which the later value is the smaller, counted by a merge sort."""
    return _falls(np.array(values, dtype=float, order="C"))


def _runs(new: np.ndarray) -> tuple[Ints, Ints]:
    """For each item of sorted rows, where its run of equals starts and stops."""
    size = new.shape[1] + 1
    place = np.arange(1, size)
    starts = np.maximum.accumulate(np.pad(np.where(new, place, 0), ((0, 0), (1, 0))), axis=1)
    stops = np.pad(np.where(new, place, size), ((0, 0), (0, 1)), constant_values=size)
    return starts, np.minimum.accumulate(stops[:, ::-1], axis=1)[:, ::-1]


def mean_ranks(values: Floats) -> Floats:
    order, ranks = np.argsort(values, axis=1), np.empty(values.shape)
    starts, stops = _runs(np.diff(np.take_along_axis(values, order, 1)) != 0)
    np.put_along_axis(ranks, order, (starts + stops + 1) / 2, 1)
    return ranks


def _tie_sums(new: np.ndarray) -> Floats:
    """Σ t(t − 1), Σ t(t − 1)(t − 2) and Σ t(t − 1)(2t + 5) over runs of t equals."""
    if new.all():
        return np.zeros((3, len(new)))
    starts, stops = _runs(new)
    t = (stops - starts).astype(float)
    return np.stack([t - 1, (t - 1) * (t - 2), (t - 1) * (2 * t + 5)]).sum(axis=2)


def kendall(x: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """S against x, its variance with ties, and τ-b. All series may share one row of x."""
    size = float(values.shape[1])
    order = np.lexsort((values, np.broadcast_to(x, values.shape)))
    ordered, new_x = np.take_along_axis(values, order, 1), np.diff(np.sort(np.atleast_2d(x))) != 0
    tx, ty = _tie_sums(new_x), _tie_sums(np.diff(np.sort(values, axis=1)) != 0)
    both, pairs = _tie_sums(new_x | (np.diff(ordered) != 0))[0], size * (size - 1)
    s = (pairs - tx[0] - ty[0] + both) / 2 - 2 * falls(ordered)
    variance = (pairs * (2 * size + 5) - tx[2] - ty[2]) / 18 + tx[0] * ty[0] / (2 * pairs)
    variance += tx[1] * ty[1] / (9 * pairs * (size - 2))
    return s, variance, 2 * s / np.sqrt((pairs - tx[0]) * (pairs - ty[0]))


@cache
def _exact_tail(size: int) -> Floats:
    """The chance of at most so many falls in a random order."""
    ways = np.ones(1)
    for k in range(2, size + 1):
        ways = np.convolve(ways, np.ones(k))
    return np.cumsum(ways) / math.factorial(size)


def two_sided(z: Floats) -> Floats:
    return 2 * special.ndtr(-np.abs(z))


def kendall_p_values(s: Floats, variance: Floats, size: int) -> Floats:
    """Exact for up to 33 rows without ties, as in SciPy, and else from the normal."""
    found, pairs = two_sided(s / np.sqrt(variance)), size * (size - 1)
    if size > 33:
        return found
    exact = np.minimum(2 * _exact_tail(size)[((pairs / 2 - np.abs(s)) / 2).astype(int)], 1.0)
    return np.where(variance == pairs * (2 * size + 5) / 18, exact, found)


def slope_counts(when: Floats) -> Ints:
    """The pairs of rows at different times, for each series."""
    size = when.shape[1]
    return ((size * (size - 1) - _tie_sums(np.diff(np.sort(when)) != 0)[0]) // 2).astype(np.int64)


@np.errstate(all="ignore")
def ordered_slopes(when: Floats, values: Floats, ranks: Ints) -> Floats:
    """Of all slopes between two rows, those with these ranks from 0, as (series, rank)."""
    count = values.shape[1] * (values.shape[1] - 1) // 2
    if count > _MOST_SLOPES:
        each = zip(np.broadcast_to(when, values.shape), values, ranks.tolist(), strict=True)
        return np.array([[_nth_slope(t, y, rank) for rank in own] for t, y, own in each])
    early, late = np.triu_indices(values.shape[1], 1)
    step, found = max(_MOST_SLOPES // count, 1), np.empty(ranks.shape)
    for start in range(0, len(values), step):
        some = slice(start, start + step)
        times = when[some] if len(when) > 1 else when
        spans = times.take(late, 1) - times.take(early, 1)
        slopes = values[some].take(late, 1) - values[some].take(early, 1)
        slopes /= np.where(spans == 0, np.nan, spans)  # which sort last
        slopes.sort(axis=1)
        found[some] = np.take_along_axis(slopes, ranks[some], 1)
    return found


def _nth_slope(when: Floats, y: Floats, rank: int) -> float:
    """The slopes below b are the falls of y − bt, so bisection finds any of them."""
    when, pairs = when - when.mean(), slope_counts(when[None])[0]
    below, above = falls(np.stack([y, -y]))
    if below <= rank < pairs - above:
        return 0.0
    low, high = (-1.0, 0.0) if rank < below else (0.0, 1.0)
    unit = float(np.ptp(y) / np.ptp(when))
    while not falls([y - low * unit * when])[0] <= rank < falls([y - high * unit * when])[0]:
        low, high = 16 * low, 16 * high
        if high - low > 1e18:
            return np.nan
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if falls([y - middle * unit * when])[0] <= rank else (low, middle)
        )
    return (low + high) / 2 * unit
