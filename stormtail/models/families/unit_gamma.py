"""The gamma variable G of mean 1 and variance q², behind Pearson III and the generalized gamma.

Both tend to the normal as q → 0, where the usual formulas cancel, so series take over there.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from stormtail.models.families.family import Tails
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import log, polynomial
from stormtail.numerics.marks import inline
from stormtail.numerics.special import gamma_above, gamma_below

NEARLY_NORMAL = 2e-3
"""Below this |q| the Cornish–Fisher expansion is more accurate than the incomplete gamma."""

# Stirling's series for log Γ(1/v), in odd powers of v, and its derivatives.
_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_SLOPE = tuple((2 * k + 1) * c for k, c in enumerate(_SERIES))
_CURVATURE = tuple(2 * k * c for k, c in enumerate(_SLOPE))[1:]
_SHIFT = 10
# a (a + 1) … (a + 9), and its derivatives.
_RISING = tuple(float(c) for c in np.poly(-np.arange(_SHIFT))[::-1])
_RISING_SLOPE = tuple(k * c for k, c in enumerate(_RISING))[1:]
_RISING_CURVATURE = tuple(k * c for k, c in enumerate(_RISING_SLOPE))[1:]


@inline
def stirling_error(q: float) -> tuple[float, float, float]:
    """log Γ(a) less Stirling's formula at a = 1/q², and its first two derivatives in q."""
    direct = q * q * _SHIFT <= 1.0
    a = 1.0 / (q * q)
    b = a + _SHIFT
    v = q * q if direct else 1.0 / b
    s = v * polynomial(v * v, _SERIES)
    s1 = polynomial(v * v, _SLOPE)
    s2 = v * polynomial(v * v, _CURVATURE)
    # For small a the series is taken at a + 10, and Γ's recurrence brings it back.
    rising = polynomial(a, _RISING)
    harmonic = polynomial(a, _RISING_SLOPE) / rising
    squares = harmonic * harmonic - polynomial(a, _RISING_CURVATURE) / rising
    log_a, log_b, u = log(a), log(b), q * q
    t = s + (b - 0.5) * log_b - (a - 0.5) * log_a - _SHIFT - log(rising)
    t1 = log_b - log_a + 0.5 * (u - v) - harmonic - v * v * s1
    t2 = v - u + 0.5 * (v * v - u * u) + squares + v * v * v * (2.0 * s1 + v * s2)
    if direct:
        return s, 2.0 * q * s1, 2.0 * s1 + 4.0 * v * s2
    return t, -2.0 * a * a * q * t1, a * a * (4.0 * a * t2 + 6.0 * t1)


@inline
def _normal_score(z: Any, q: Any) -> Any:
    """The Cornish–Fisher expansion, for numbers or arrays."""
    third = (219 * z**4 - 14 * z**2 - 13) / 1620
    return z - q * ((z**2 - 1) / 3 - q * ((7 * z**3 - z) / 36 - q * third))


@inline
def normal_tails(z: float) -> Tails:
    return 0.5 * math.erfc(-z * math.sqrt(0.5)), 0.5 * math.erfc(z * math.sqrt(0.5))


@inline
def tails(z: float, g: float, q: float) -> Tails:
    """`log_cdf` for compiled code."""
    if abs(q) < NEARLY_NORMAL:
        return normal_tails(_normal_score(min(max(z, -40.0), 40.0), q))
    a = 1.0 / (q * q)
    near = gamma_below(a, a * g) if g < 1.0 else gamma_above(a, a * g)
    return (near, 1.0 - near) if (g < 1.0) == (q > 0.0) else (1.0 - near, near)


def log_cdf(z: Floats, g: Floats, q: Floats) -> Floats:
    """Of (G − 1)/q, given both as `z` and as `g`, since either can lose digits."""
    a = 1.0 / np.maximum(q * q, NEARLY_NORMAL**2)
    left, right = special.gammainc(a, a * g), special.gammaincc(a, a * g)
    below, above = np.where(q > 0, left, right), np.where(q > 0, right, left)
    score = _normal_score(np.clip(z, -40.0, 40.0), q)
    exact = np.where(below < 0.5, np.log(below), np.log1p(-above))
    return np.where(np.abs(q) < NEARLY_NORMAL, special.log_ndtr(score), exact)


def quantile(log_p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The quantile of (G − 1)/q, and G there."""
    log_p, q = np.broadcast_arrays(log_p, q)
    a = 1.0 / np.maximum(q * q, NEARLY_NORMAL**2)
    below, above = np.exp(log_p), -np.expm1(log_p)
    left, right = np.where(q > 0, below, above), np.where(q > 0, above, below)
    low = left < 0.5
    g = np.empty(left.shape)
    g[low] = special.gammaincinv(a[low], left[low]) / a[low]
    g[~low] = special.gammainccinv(a[~low], right[~low]) / a[~low]
    n = special.ndtri_exp(log_p)
    third = (3 * n**4 + 7 * n**2 - 16) / 810
    series = n + q * ((n**2 - 1) / 3 + q * ((n**3 - 7 * n) / 36 - q * third))
    return np.where(np.abs(q) < NEARLY_NORMAL, series, (g - 1) / q), g
