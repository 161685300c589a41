"""The generalized gamma of gamlss, and the gamma within it (ν = 1). At ν = 0 it is lognormal."""

import math
from dataclasses import replace

import numpy as np

from stormtail.models.families import unit_gamma
from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.models.families.normal import LOG_ROOT_TWO_PI
from stormtail.models.families.reduced_variate import from_reduced_variate, variate
from stormtail.models.families.unit_gamma import stirling_error
from stormtail.numerics.arrays import Floats
from stormtail.numerics.elementary import exp, polynomial
from stormtail.numerics.marks import inline

# e = (exp(x) − 1 − x)/x² and its derivatives.
_SERIES = tuple(1 / math.factorial(k + 2) for k in range(14))
_SLOPE = tuple(k * c for k, c in enumerate(_SERIES))[1:]
_CURVATURE = tuple(k * c for k, c in enumerate(_SLOPE))[1:]


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, power: float, _mark: float
) -> Derivatives:
    scale = 1.0 / precision
    z, q, x = residual * precision, scale * power, residual * power
    g, inverse = exp(x), 1.0 / x
    e = (g - 1.0 - x) * inverse * inverse
    e1 = (1.0 + (x - 2.0) * e) * inverse
    e2 = (e + (x - 3.0) * e1) * inverse
    series = polynomial(x, _SERIES), polynomial(x, _SLOPE), polynomial(x, _CURVATURE)
    if abs(x) < 0.3:
        e, e1, e2 = series
    c, c1, c2 = stirling_error(q)
    zz = z * z
    value = zz * e + LOG_ROOT_TWO_PI + c
    standard = (value, z * (1.0 + x * e), g, zz * z * e1 + c1, zz * zz * e2 + c2, zz * (e + x * e1))
    f, fm, fs, fq, fmm, fms, fmq, fss, fsq, fqq = location_scale(
        z, precision, log_scale, standard, 1.0
    )
    # Those hold q = σν still; the predictors are log σ and ν.
    cross = fsq + q * fqq + fq
    return (
        f,
        fm,
        fs + q * fq,
        scale * fq,
        fmm,
        fms + q * fmq,
        scale * fmq,
        fss + q * (fsq + cross),
        scale * cross,
        scale * scale * fqq,
    )


@inline
def tails(residual: float, log_scale: float, power: float) -> Tails:
    scale = math.exp(log_scale)
    z = (residual if abs(power) < 1e-100 else math.expm1(power * residual) / power) / scale
    return unit_gamma.tails(z, math.exp(power * residual), power * scale)


def log_cdf(residual: Floats, log_scale: Floats, power: Floats) -> Floats:
    z = from_reduced_variate(residual, -log_scale, power)
    return unit_gamma.log_cdf(z, np.exp(power * residual), power * np.exp(log_scale))


def quantile(log_p: Floats, log_scale: Floats, power: Floats) -> Floats:
    q = power * np.exp(log_scale)
    z, g = unit_gamma.quantile(log_p, q)
    nearly_lognormal = np.abs(q) < unit_gamma.NEARLY_NORMAL
    return np.where(nearly_lognormal, variate(z, -log_scale, power), np.log(g) / power)


GENERALIZED_GAMMA = Family(
    "generalized_gamma",
    {"location": "log", "scale": "log", "shape": "identity"},
    derivatives,
    log_cdf,
    quantile,
    "Location, scale and shape are μ, σ and ν of gamlss: ν = 1 is the gamma, ν = 0 the lognormal.",
    tails,
    trial_shapes=(1.0, -1.0, 4.0, -4.0),
    log_base=math.e,
)

GAMMA = replace(
    GENERALIZED_GAMMA,
    name="gamma",
    special_case_of="generalized_gamma",
    links={"location": "log", "scale": "log"},
    convention="No shape. Location is the mean, and scale the coefficient of variation.",
    shape=1.0,
)
