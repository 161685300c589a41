"""The generalized extreme value distribution, and the Gumbel within it."""

import math
from dataclasses import replace

import numpy as np

from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.reduced_variate import (
    from_reduced_variate,
    poisson_tails,
    variate,
    variate_at,
    variate_point,
    with_shape,
)
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp
from stormtail.numerics.marks import inline


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, shape: float, mark: float
) -> Derivatives:
    """Among the r largest values of a block, all but the smallest have mark 1."""
    z = residual * precision
    w = variate_point(z, shape)
    e = 0.0 if mark > 0.0 else exp(-w[0])
    standard = with_shape(z, shape, w, (w[0] + e, 1.0 - e, e), 1.0)
    return location_scale(z, precision, log_scale, standard, 1.0)


@inline
def tails(residual: float, log_scale: float, shape: float) -> Tails:
    return poisson_tails(math.exp(-variate_at(residual, log_scale, shape)))


def log_cdf(residual: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return -np.exp(-variate(residual, log_scale, shape))


def quantile(log_p: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return from_reduced_variate(-np.log(-log_p), log_scale, shape)


GEV = Family(
    "gev",
    {"location": "identity", "scale": "log", "shape": "identity"},
    derivatives,
    log_cdf,
    quantile,
    "A positive shape means a heavy tail, as in Coles (2001). SciPy's c is minus this shape.",
    tails,
    standard_mean=np.euler_gamma,
    standard_deviation=math.pi / math.sqrt(6),
    shape_range=(-1.0, math.inf),
    trial_shapes=(0.2, -0.3, 0.7, -0.6, -0.85, 1.5),
    tail_index=True,
    mirrored=True,
)

GUMBEL = replace(
    GEV,
    name="gumbel",
    special_case_of="gev",
    links={"location": "identity", "scale": "log"},
    convention="The Gumbel has no shape: it is the GEV with shape 0.",
)
