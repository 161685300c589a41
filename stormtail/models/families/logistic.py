"""Hosking's generalized logistic distribution, and the logistic within it."""

import math
from dataclasses import replace

import numpy as np

from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.reduced_variate import (
    from_reduced_variate,
    log_complement,
    variate,
    variate_at,
    variate_point,
    with_shape,
)
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp, log
from stormtail.numerics.marks import inline


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, shape: float, _mark: float
) -> Derivatives:
    z = residual * precision
    w = variate_point(z, shape)
    e = exp(-abs(w[0]))
    p = 1.0 / (1.0 + e)
    slope = (1.0 - e) * p
    base = (abs(w[0]) + 2.0 * log(1.0 + e), slope if w[0] > 0.0 else -slope, 2.0 * e * p * p)
    return location_scale(z, precision, log_scale, with_shape(z, shape, w, base, 1.0), 1.0)


@inline
def tails(residual: float, log_scale: float, shape: float) -> Tails:
    w = variate_at(residual, log_scale, shape)
    return 1.0 / (1.0 + math.exp(-w)), 1.0 / (1.0 + math.exp(w))


def log_cdf(residual: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return -np.logaddexp(0.0, -variate(residual, log_scale, shape))


def quantile(log_p: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return from_reduced_variate(log_p - log_complement(log_p), log_scale, shape)


GENERALIZED_LOGISTIC = Family(
    "generalized_logistic",
    {"location": "identity", "scale": "log", "shape": "identity"},
    derivatives,
    log_cdf,
    quantile,
    "A positive shape means a heavy tail. Hosking's k is minus this shape.",
    tails,
    standard_deviation=math.pi / math.sqrt(3),
    shape_range=(-1.0, 1.0),
    trial_shapes=(0.3, -0.3, 0.7, -0.7),
    tail_index=True,
    mirrored=True,
)

LOGISTIC = replace(
    GENERALIZED_LOGISTIC,
    name="logistic",
    special_case_of="generalized_logistic",
    links={"location": "identity", "scale": "log"},
    convention="The logistic has no shape.",
)
