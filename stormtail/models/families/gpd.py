"""The generalized Pareto distribution of excesses, and the exponential within it."""

from dataclasses import replace

import numpy as np

from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.gev import GEV
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.reduced_variate import (
    from_reduced_variate,
    log_complement,
    poisson_tails,
    variate,
    variate_at,
    variate_point,
    with_shape,
)
from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import inline


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, shape: float, _mark: float
) -> Derivatives:
    z = residual * precision
    w = variate_point(z, shape)
    return location_scale(
        z, precision, log_scale, with_shape(z, shape, w, (w[0], 1.0, 0.0), 1.0), 1.0
    )


@inline
def tails(residual: float, log_scale: float, shape: float) -> Tails:
    above, below = poisson_tails(variate_at(max(residual, 0.0), log_scale, shape))
    return below, above


def log_cdf(residual: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return log_complement(-variate(np.maximum(residual, 0.0), log_scale, shape))


def quantile(log_p: Floats, log_scale: Floats, shape: Floats) -> Floats:
    return from_reduced_variate(-log_complement(log_p), log_scale, shape)


GPD = Family(
    "gpd",
    {"scale": "log", "shape": "identity"},
    derivatives,
    log_cdf,
    quantile,
    "A positive shape means a heavy tail, as in Coles (2001). SciPy's genpareto c is the same.",
    tails,
    standard_mean=1.0,
    shape_range=GEV.shape_range,
    trial_shapes=GEV.trial_shapes,
    tail_index=True,
    mirrored=True,
    peaks="excess",
)

EXPONENTIAL = replace(
    GPD,
    name="exponential",
    special_case_of="gpd",
    links={"scale": "log"},
    convention="The exponential has no shape: it is the generalized Pareto with shape 0.",
)
