"""Newton's method within bounds, for the few models that are not one family with formulas."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stormtail.numerics.arrays import Floats, Mask

Objective = Callable[[Floats], tuple[float, Floats, Floats]]
"""The value, gradient and Hessian, in variables of which 1 is a long step."""

_MAX_ITERATIONS = 300


class Minimum(NamedTuple):
    x: Floats
    value: float
    converged: bool
    iterations: int
    decrement: float
    hessian: Floats


def _step(gradient: Floats, hessian: Floats, at_low: Mask, at_high: Mask) -> Floats:
    """Downhill whatever the curvature, holding the variables that would leave their bounds."""
    held = (at_low & (gradient > 0)) | (at_high & (gradient < 0))
    while True:
        step, free = np.zeros(len(gradient)), np.flatnonzero(~held)
        sizes, axes = np.linalg.eigh(hessian[free][:, free])
        pulls = gradient[free] @ axes
        step[free] = -axes @ (pulls / np.maximum(np.abs(sizes), np.abs(pulls) + 1e-9))
        if not (leaving := (at_low & (step < 0)) | (at_high & (step > 0))).any():
            return step
        held |= leaving


@np.errstate(all="ignore")
def minimise(
    objective: Objective, start: Floats, low: Floats, high: Floats, tolerance: float
) -> Minimum:
    """`tolerance` is on the squared Newton decrement."""
    x = np.clip(start, low, high)
    (value, gradient, hessian), decrement = objective(x), np.inf
    for iteration in range(_MAX_ITERATIONS):
        if not np.isfinite(value + hessian.sum()):
            break
        step = _step(gradient, hessian, x <= low, x >= high)
        if (decrement := -float(gradient @ step)) < tolerance:
            return Minimum(x, value, True, iteration, decrement, hessian)
        room = np.where(step != 0, (np.where(step > 0, high, low) - x) / step, np.inf)
        lengths = min(1.0, room.min() * (1 + 1e-9)) * 0.4 ** np.arange(20)
        for length in np.unique(np.r_[1.0, lengths])[::-1]:
            trial = np.clip(x + length * step, low, high)
            found = objective(trial)
            if found[0] <= value + 1e-14 * abs(value):
                x, (value, gradient, hessian) = trial, found
                break
        else:
            return Minimum(x, value, decrement < 100 * tolerance, iteration, decrement, hessian)
    return Minimum(x, value, False, _MAX_ITERATIONS, decrement, hessian)
