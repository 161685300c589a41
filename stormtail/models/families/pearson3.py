"""Pearson's type III by mean, standard deviation and skewness, of the data or of their log10."""

import math
from dataclasses import replace

import numpy as np

from stormtail.models.families import unit_gamma
from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.normal import LOG_ROOT_TWO_PI
from stormtail.models.families.unit_gamma import stirling_error
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import log, polynomial
from stormtail.numerics.marks import inline

# The second derivative of b = (x − log(1 + x))/x².
_CURVATURE = tuple((-1) ** k * k * (k - 1) / (k + 2) for k in range(2, 18))


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, skew: float, _mark: float
) -> Derivatives:
    z, q = residual * precision, 0.5 * skew
    x = q * z
    r, inverse, logarithm = 1.0 / (1.0 + x), 1.0 / x, log(1.0 + x)
    b = (x - logarithm) * inverse * inverse
    b1 = (r - 2.0 * b) * inverse
    b2 = -(r * r + 3.0 * b1) * inverse
    s2 = polynomial(x, _CURVATURE)
    s1 = -(r * r + x * s2) * (1.0 / 3.0)
    if abs(x) < 0.1:
        b, b1, b2 = 0.5 * (r - x * s1), s1, s2
    c, c1, c2 = stirling_error(q)
    zz = z * z
    standard = (
        zz * b + logarithm + LOG_ROOT_TWO_PI + c,
        (z + q) * r,
        (1.0 - q * q) * r * r,
        0.5 * (z * (zz * b1 + r) + c1),
        0.25 * (zz * (zz * b2 - r * r) + c2),
        0.5 * (1.0 - zz) * r * r,
    )
    return location_scale(z, precision, log_scale, standard, 1.0)


@inline
def tails(residual: float, log_scale: float, skew: float) -> Tails:
    z, q = residual * math.exp(-log_scale), 0.5 * skew
    return unit_gamma.tails(z, max(1.0 + q * z, 0.0), q)


def log_cdf(residual: Floats, log_scale: Floats, skew: Floats) -> Floats:
    z, q = residual * np.exp(-log_scale), skew / 2
    return unit_gamma.log_cdf(z, np.maximum(1 + q * z, 0.0), q)


def quantile(log_p: Floats, log_scale: Floats, skew: Floats) -> Floats:
    return unit_gamma.quantile(log_p, skew / 2)[0] * np.exp(log_scale)


PEARSON3 = Family(
    "pearson3",
    {"location": "identity", "scale": "log", "shape": "identity"},
    derivatives,
    log_cdf,
    quantile,
    "Location, scale and shape are the mean, standard deviation and skewness.",
    tails,
    shape_range=(-2.0, 2.0),
    trial_shapes=(0.7, -0.7, 1.4, -1.4, 1.8, -1.8),
)

LOG_PEARSON3 = replace(
    PEARSON3,
    name="log_pearson3",
    convention="Location, scale and shape are the mean, standard deviation and skewness of log10 y.",
    log_base=10.0,
)
