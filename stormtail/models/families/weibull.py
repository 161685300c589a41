"""The two-parameter Weibull distribution, whose logarithm is a Gumbel for minima."""

import math

import numpy as np

from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.reduced_variate import log_complement, poisson_tails
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp
from stormtail.numerics.marks import inline


@inline
def derivatives(
    residual: float, log_power: float, inverse: float, _shape: float, _mark: float
) -> Derivatives:
    power = 1.0 / inverse
    z = residual * power
    e = exp(z)
    d = location_scale(z, power, -log_power, (e - z, e - 1.0, e, 0.0, 0.0, 0.0), 1.0)
    return d[0], d[1], -d[2], 0.0, d[4], -d[5], 0.0, d[7], 0.0, 0.0


@inline
def tails(residual: float, log_power: float, _shape: float) -> Tails:
    above, below = poisson_tails(math.exp(residual * math.exp(log_power)))
    return below, above


def log_cdf(residual: Floats, log_power: Floats, _shape: Floats) -> Floats:
    return log_complement(-np.exp(residual * np.exp(log_power)))


def quantile(log_p: Floats, log_power: Floats, _shape: Floats) -> Floats:
    return np.log(-log_complement(log_p)) * np.exp(-log_power)


WEIBULL = Family(
    "weibull",
    {"location": "log", "scale": "log"},
    derivatives,
    log_cdf,
    quantile,
    "As in gamlss: location is the usual Weibull scale, and scale is the usual Weibull shape.",
    tails,
    standard_mean=-np.euler_gamma,
    standard_deviation=math.pi / math.sqrt(6),
    scale_power=-1.0,
    log_base=math.e,
)
