"""The Poisson process of peaks, whose parameters are those of the annual maximum's GEV."""

import math
from dataclasses import replace

from stormtail.models.families.family import Derivatives, Tails
from stormtail.models.families.gev import GEV
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.reduced_variate import variate_at, variate_point, with_shape
from stormtail.numerics.elementary import exp
from stormtail.numerics.marks import inline


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, shape: float, mark: float
) -> Derivatives:
    """A row is a peak (mark 0) or time spent watching the threshold (mark 1, weight in years)."""
    z = residual * precision
    peak = 1.0 - mark
    # While the threshold is above the upper end point no peak can occur, and the time is free.
    idle = (mark > 0.0) & (shape < 0.0) & (shape * z <= -1.0)
    z = 0.0 if idle else z
    w = variate_point(z, shape)
    rate = 0.0 if idle | (mark == 0.0) else exp(-w[0])
    standard = with_shape(z, shape, w, (peak * w[0] + rate, peak - rate, rate), peak)
    return location_scale(z, precision, log_scale, standard, peak)


@inline
def tails(residual: float, log_scale: float, shape: float) -> Tails:
    """The peaks that a year is expected to have below a level, which are endless, and above it."""
    return math.inf, math.exp(-variate_at(residual, log_scale, shape))


POINT_PROCESS = replace(
    GEV, name="point_process", derivatives=derivatives, tails=tails, peaks="process"
)
