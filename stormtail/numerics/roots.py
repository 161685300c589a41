"""Many bracketed roots at once."""

from collections.abc import Callable

import numpy as np

from stormtail.numerics.arrays import Floats


def find_roots(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a monotone function crosses zero between `low` and `high`, element by element.

    The Illinois form of false position, with bisection wherever an end's value is infinite.
    """
    a, b = low, high
    with np.errstate(all="ignore"):
        fa, fb = function(a), function(b)
        for _ in range(200):
            done = ~(np.abs(fb) > 1e-13) | ~(np.abs(b - a) > 4e-16 * np.abs(b)) | (fa * fb > 0)
            if done.all():
                break
            secant = b - fb * (b - a) / (fb - fa)
            c = np.where((secant - a) * (secant - b) < 0, secant, (a + b) / 2)
            c = np.where(done, b, c)
            fc = function(c)
            crossed = fc * fb < 0
            a, fa = np.where(crossed, b, a), np.where(crossed, fb, np.where(done, fa, fa / 2))
            b, fb = c, fc
    # Rounding can leave a root that lies at one end just outside the bracket.
    return np.where((fa * fb > 0) & (np.abs(fa) < np.abs(fb)), a, b)
