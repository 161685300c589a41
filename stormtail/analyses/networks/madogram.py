"""The F-madogram (Cooley, Naveau and Poncet 2006)."""

import math

import numpy as np

from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part


@compiled_part
def _margin(own: Floats, order: Ints, other: Floats, found: Floats) -> None:
    """Mean ranks among the years that the other station has too."""
    below, start = 0, 0
    while start < len(own) and not math.isnan(own[order[start]]):
        stop, tied = start, 0
        while stop < len(own) and own[order[stop]] == own[order[start]]:
            tied += not math.isnan(other[order[stop]])
            stop += 1
        for k in range(start, stop):
            found[order[k]] = below + (tied + 1) / 2
        below, start = below + tied, stop


@compiled
def _madograms(
    values: Floats, orders: Ints, a: Ints, b: Ints, ranked: bool
) -> tuple[Floats, Floats]:
    found, counts, work = np.empty(len(a)), np.zeros(len(a)), np.zeros((2, values.shape[1]))
    for pair in range(len(a)):
        x, y, total = values[a[pair]], values[b[pair]], 0.0
        if ranked:
            _margin(x, orders[a[pair]], y, work[0])
            _margin(y, orders[b[pair]], x, work[1])
        for k in range(len(x)):
            if not math.isnan(x[k] + y[k]):
                total += abs(work[0, k] - work[1, k] if ranked else x[k] - y[k])
                counts[pair] += 1
        found[pair] = total / (2 * counts[pair] * (counts[pair] + 1 if ranked else 1))
    return found, counts


def madograms(values: Floats, a: Ints, b: Ints, ranked: bool) -> tuple[Floats, Ints]:
    """ν and the shared years of each pair. Unless `ranked`, the values are probabilities already."""
    indices = (np.array(x, dtype=np.int64) for x in (a, b))
    found, counts = _madograms(
        np.array(values, order="C"),
        np.argsort(values, axis=1),
        next(indices),
        next(indices),
        ranked,
    )
    return found, counts.astype(int)


def extremal_coefficient(madogram: Floats) -> Floats:
    return (1 + 2 * madogram) / (1 - 2 * madogram)
