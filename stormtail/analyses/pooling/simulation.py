"""The L-moments of simulated records that have the years of the real ones."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from stormtail.analyses.pooling.growth import moment_weights
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled

_REACH, _PER_UNIT = 7, 100
LOG_P = log_ndtr(np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT)
"""Where a quantile function is tabulated, at even steps of the normal score."""
_AT_ONCE = 500_000


@compiled
def _moments(scores: Floats, table: Floats, weights: Floats) -> Floats:
    """Of each row of rising normal scores, once the table has turned them into values."""
    moments = np.empty((len(scores), 4))
    for row in range(len(scores)):
        one = two = three = four = 0.0
        for k in range(scores.shape[1]):
            place = min(max((scores[row, k] + _REACH) * _PER_UNIT, 0.0), len(table) - 1.001)
            below = np.uint64(place)
            value = table[below] + (place - below) * (table[below + np.uint64(1)] - table[below])
            one, two = one + weights[k, 0] * value, two + weights[k, 1] * value
            three, four = three + weights[k, 2] * value, four + weights[k, 3] * value
        moments[row, 0], moments[row, 1], moments[row, 2], moments[row, 3] = one, two, three, four
    return moments


def simulated_moments(
    table: Floats, years: Sequence[Ints], correlation: float, count: int, rng: np.random.Generator
) -> Floats:
    """As (region, site, L-moment). The sites of one year share a part of their normal scores."""
    every, by_length = np.unique(np.concatenate(years)), defaultdict(list)
    for site, own in enumerate(years):
        by_length[len(own)].append(site)
    shared = rng.standard_normal((count, len(every)), np.float32) * np.float32(correlation**0.5)
    moments = np.empty((count, len(years), 4), np.float32)
    for length, sites in by_length.items():
        columns = np.searchsorted(every, [years[site] for site in sites])
        step = max(_AT_ONCE // columns.size, 1)
        for some in (slice(start, start + step) for start in range(0, count, step)):
            scores = rng.standard_normal((len(shared[some]), *columns.shape), np.float32)
            if correlation:
                scores *= np.float32((1 - correlation) ** 0.5)
                scores += shared[some].take(columns, axis=1)
            scores.sort()
            found = _moments(scores.reshape(-1, length), table, moment_weights(length))
            moments[some, sites] = found.reshape(-1, len(sites), 4)
    return moments
