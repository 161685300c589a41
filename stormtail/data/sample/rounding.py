"""Where the peaks of rounded values really begin."""

import math

import numpy as np

from stormtail.numerics.arrays import Floats

_PRECISION = 1e-6
"""As a share of the values' size. It admits numbers that were stored in single precision."""
_FINEST = 1 / 20
"""As a share of the mean excess. Finer rounding moves no level enough to matter."""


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
