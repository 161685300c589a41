"""The Bessel correlation Γ(s + 1) (2/h)ˢ Jₛ(h), by Miller's downward recurrence.

In this scaling each step only multiplies and adds, so the loop over distances vectorises.
"""

import numpy as np
from scipy import special

from stormtail.numerics.arrays import Floats
from stormtail.numerics.lazy import compiled

_FARTHEST = 500
"""The steps grow in number with the distance, and their values would overflow before 3,000."""


@compiled
def _recur(quarter_squares: Floats, s: float, steps: int) -> Floats:
    size = len(quarter_squares)
    above, current, total = np.zeros(size), np.ones(size), np.ones(size)
    for k in range(steps, 0, -1):
        order = s + 2 * k
        first, second = 1 / (order * (order + 1)), 1 / (order * (order - 1))
        # Neumann's series for (h/2)ˢ, summed by Horner's rule, gives the scale.
        ratio = (s + (k - 1)) / (k * (order - 1) * (s + 2 * (k - 1)))
        for p in range(size):
            q = quarter_squares[p]
            odd = current[p] - q * first * above[p]
            even = odd - q * second * current[p]
            above[p], current[p], total[p] = odd, even, even + q * ratio * total[p]
    return current / total


def bessel(h: Floats, s: float) -> Floats:
    if not (reach := h.max(initial=0.0)) <= _FARTHEST:
        return special.gamma(s + 1) * (2 / h) ** s * special.jv(s, h)
    return _recur(h**2 / 4, float(s), int(reach / 2 + 6 * reach ** (1 / 3)) + 3)
