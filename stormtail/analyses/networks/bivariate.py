"""The bivariate densities of max-stable processes, on unit Fréchet margins.

Each fills (year, pair) with the log density plus 2 log(z₁z₂). The distribution functions that they
need are polynomials here, so the loops vectorise.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp, log, polynomial
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import inline

_TERMS = 24
_NODES = chebyshev.chebpts1(_TERMS)
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row), (0, _TERMS - 1 - k)) for k, row in enumerate(np.eye(_TERMS))]
)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_TINY = 1e-300


def _fitted(function: Callable[[Floats], Floats]) -> tuple[float, ...]:
    """A polynomial that follows a smooth function from −1 to 1."""
    return tuple((_TO_POWERS @ chebyshev.chebfit(_NODES, function(_NODES), _TERMS - 1)).tolist())


# With t = (x − 5)/(x + 5), the normal tail beyond x is exp(−x²/2) · this / (x + 5).
_NORMAL_TAIL = _fitted(lambda t: 5 / (1 - t) * special.erfcx(5 * (1 + t) / (1 - t) / math.sqrt(2)))


@inline
def _normal(x: float) -> tuple[float, float]:
    """The distribution function and the density."""
    bell, inverse = exp(-0.5 * x * x), 1.0 / (abs(x) + 5.0)
    tail = bell * inverse * polynomial((abs(x) - 5.0) * inverse, _NORMAL_TAIL)
    return (1.0 - tail if x > 0.0 else tail), bell * (1.0 / _ROOT_TWO_PI)


@compiled
def husler_reiss(
    first: Floats, second: Floats, log_ratios: Floats, a: Floats, found: Floats
) -> None:
    """Of Smith's and the Brown–Resnick process. `first` and `second` are 1/z."""
    for year in range(len(found)):
        u, v, log_ratio, row = first[year], second[year], log_ratios[year], found[year]
        for p in range(len(a)):
            inverse = 1.0 / a[p]
            w = 0.5 * a[p] + log_ratio[p] * inverse
            (one, density), (two, _) = _normal(w), _normal(a[p] - w)
            row[p] = log(one * two + density * inverse / v[p] + _TINY) - one * u[p] - two * v[p]


@compiled
def schlather(first: Floats, second: Floats, gaps: Floats, found: Floats) -> None:
    """`gaps` are 1 − ρ."""
    for year in range(len(found)):
        u, v, row = first[year], second[year], found[year]
        for p in range(len(gaps)):
            x, y, gap = u[p], v[p], gaps[p]
            root = math.sqrt((x - y) ** 2 + 2.0 * gap * x * y)
            inverse = 1.0 / root
            both = (1.0 + (x - y + gap * y) * inverse) * (1.0 + (y - x + gap * x) * inverse)
            joint = 2.0 * gap * (2.0 - gap) * x * y * inverse**3
            row[p] = log(0.25 * (both + joint) + _TINY) - 0.5 * (x + y + root)


@inline
def _student(x: float, freedom: float, series: tuple[float, ...]) -> tuple[float, float]:
    """The distribution function, and the density less its constant, at x·√freedom."""
    inverse = 1.0 / math.sqrt(1.0 + x * x)
    power = exp(freedom * log(inverse))
    tail = power * polynomial(2.0 * abs(x) * inverse - 1.0, series)
    return (1.0 - tail if x > 0.0 else tail), power * inverse


@lru_cache(maxsize=8)
def student_series(freedom: float) -> tuple[float, ...]:
    """With s = |x|/√(freedom + x²), Student's tail is (1 − s²)^(freedom/2) times this of 2s − 1."""

    def smooth(t: Floats) -> Floats:
        left = 1 - ((t + 1) / 2) ** 2
        return special.betainc(freedom / 2, 0.5, left) / (2 * left ** (freedom / 2))

    return _fitted(smooth)


@compiled
def extremal_t(
    first: Floats,
    second: Floats,
    log_ratios: Floats,
    gaps: Floats,
    nu: float,
    series: tuple[float, ...],
    found: Floats,
) -> None:
    constant = math.exp(math.lgamma(nu / 2 + 1) - math.lgamma((nu + 1) / 2)) / (
        math.sqrt(math.pi) * nu
    )
    stretches, power = np.empty(len(gaps)), 1.0 / nu
    for p in range(len(gaps)):
        stretches[p] = 1.0 / math.sqrt(gaps[p] * (2.0 - gaps[p]))
    for year in range(len(found)):
        u, v, log_ratio, row = first[year], second[year], log_ratios[year], found[year]
        for p in range(len(gaps)):
            r, b, rho = exp(log_ratio[p] * power), stretches[p], 1.0 - gaps[p]
            one, density = _student(b * (r - rho), nu + 1.0, series)
            two, _ = _student(b * (1.0 / r - rho), nu + 1.0, series)
            row[p] = (
                log(one * two + constant * density * b * r / v[p] + _TINY) - one * u[p] - two * v[p]
            )
