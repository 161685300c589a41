"""The reduced variate w = log(1 + ξz)/ξ, which gives the Gumbel, exponential and logistic a shape.

A series takes over for small ξz, so nothing is special about ξ = 0.
"""

import math

import numpy as np

from stormtail.models.families.family import Tails
from stormtail.models.families.location_scale import Standard
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import log, polynomial
from stormtail.numerics.marks import inline

Variate = tuple[float, float, float, float]
"""w, its derivative in z, and its first two in ξ."""

# The second derivative of log(1 + x)/x.
_CURVATURE = tuple((-1) ** k * k * (k - 1) / (k + 1) for k in range(2, 14))


@inline
def variate_point(z: float, shape: float) -> Variate:
    x = shape * z
    r = 1.0 / (1.0 + x)
    # With a = log(1 + x)/x, one recurrence links a, a′ and a″. It is stable upwards from the
    # logarithm for large x, and downwards from the series for small x.
    inverse = 1.0 / x
    a = log(1.0 + x) * inverse
    a1 = (r - a) * inverse
    a2 = -(r * r + 2.0 * a1) * inverse
    s2 = polynomial(x, _CURVATURE)
    s1 = -0.5 * (r * r + x * s2)
    if abs(x) < 0.05:
        a, a1, a2 = r - x * s1, s1, s2
    return z * a, r, z * z * a1, z * z * z * a2


@inline
def with_shape(
    z: float, shape: float, variate: Variate, base: tuple[float, float, float], density: float
) -> Standard:
    """Derivatives of density · ξw + b(w), from `base`, which is b, b′ and b″."""
    w, r, wx, wxx = variate
    b, b1, b2 = base
    slope = density * shape + b1
    return (
        density * shape * w + b,
        slope * r,
        (b2 - slope * shape) * r * r,
        density * w + slope * wx,
        (2.0 * density + b2 * wx) * wx + slope * wxx,
        (density + b2 * wx - slope * z * r) * r,
    )


def variate(residual: Floats, log_scale: Floats, shape: Floats) -> Floats:
    """Infinite, with the right sign, beyond an end of the support."""
    z = residual * np.exp(-log_scale)
    return np.where(np.abs(shape) < 1e-100, z, np.log1p(np.maximum(shape * z, -1.0)) / shape)


def from_reduced_variate(w: Floats, log_scale: Floats, shape: Floats) -> Floats:
    z = np.where(np.abs(shape) < 1e-100, w, np.expm1(shape * w) / shape)
    return z * np.exp(log_scale)


def log_complement(log_p: Floats) -> Floats:
    """log(1 − p), accurate at both ends."""
    return np.where(log_p > -0.7, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


@inline
def variate_at(residual: float, log_scale: float, shape: float) -> float:
    """`variate` for compiled code."""
    z = residual * math.exp(-log_scale)
    return z if abs(shape) < 1e-100 else math.log1p(max(shape * z, -1.0)) / shape


@inline
def poisson_tails(mean: float) -> Tails:
    """The probabilities of no event, and of any."""
    return math.exp(-mean), -math.expm1(-mean)
