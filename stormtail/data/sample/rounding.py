"""Where the peaks of rounded values really begin."""

import math
from typing import NamedTuple

import numpy as np

from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice

_PRECISION = 1e-6
"""As a share of the values' size. It admits numbers that were stored in single precision."""
_FINEST = 1 / 20
"""As a share of the mean excess. Finer rounding moves no level enough to matter."""
_FEWEST_HEAPS, _HEAP_SIZE, _HEAP_SHARE, _ON_HEAPS = 3, 4, 0.04, 0.7
"""A heap is a value that so many peaks have, and such a share of all. Most must lie on heaps."""


def resolution_of(peaks: Floats, mean_excess: float) -> float | None:
    """The largest number of which all differences among the peaks are multiples, if it matters."""
    if len(ordered := np.sort(peaks)) < 2:
        return None
    noise = _PRECISION * float(max(-ordered[0], ordered[-1]))
    differences = ordered[1:] - ordered[:-1]
    if not len(differences := differences[differences > noise]):
        return None
    smallest = float(differences.min())
    for parts in range(1, min(int(smallest / (_FINEST * mean_excess) + 1e-9), 1000) + 1):
        steps = np.rint(differences * (parts / smallest))
        step = float(differences.sum() / steps.sum())
        if np.abs(differences - steps * step).max() <= min(noise, step / 100):
            return float(f"{step:.7g}")
    return None


def effective_threshold(mildest_peak: float, threshold: float, resolution: float) -> float:
    """Half a step short of the first point of the peaks' grid that passes the threshold."""
    steps_back = max(math.ceil(abs(mildest_peak - threshold) / resolution - 1e-3) - 1, 0)
    outwards = math.copysign(resolution, mildest_peak - threshold)
    return mildest_peak - (steps_back + 0.5) * outwards


class Heaping(NamedTuple):
    step: float
    origin: float
    """Half a step short of the first heap's place on the grid that passes the threshold."""


def heaping_of(peaks: Floats, threshold: float) -> Heaping | None:
    """Where most of the milder peaks fall on a few values, though no one step suits them all.

    Such are whole knots in m/s to one decimal, or whole numbers with some later readings in tenths.
    """
    ordered, size = np.sort(peaks), max(_HEAP_SIZE, math.ceil(_HEAP_SHARE * len(peaks)))
    if np.count_nonzero(ordered[size - 1 :] == ordered[: 1 - size]) < _FEWEST_HEAPS:
        return None
    values, counts = np.unique(ordered, return_counts=True)
    if values[0] < threshold:  # minima
        values, counts = values[::-1], counts[::-1]
    heaps = (counts >= max(size, counts.max() / 8)).nonzero()[0]
    if (
        len(heaps) < _FEWEST_HEAPS
        or counts[heaps].sum() < _ON_HEAPS * counts[: heaps[-1] + 1].sum()
    ):
        return None
    gaps = np.abs(np.diff(values[heaps]))
    step = float(gaps[gaps < 1.5 * gaps.min()].mean())
    return Heaping(step, effective_threshold(float(values[heaps[0]]), threshold, step))


def heaping_notices(peaks: Floats, threshold: float, effective: float) -> tuple[Notice, ...]:
    """If the excesses should be measured from elsewhere than `effective`, by enough to matter."""
    if (found := heaping_of(peaks, threshold)) is None:
        return ()
    if abs(found.origin - effective) < _FINEST * np.abs(peaks - effective).mean():
        return ()
    message = (
        f"Most peaks fall on values about {found.step:.3g} apart, but not all, as after a change of "
        f"units or of instrument. Excesses from {effective:g} are then biased, and so are the "
        f"levels. Put the threshold halfway between two of those values, as at {found.origin:.6g}, "
        "with a `resolution` of 0."
    )
    return (Notice("uneven_rounding", message),)
