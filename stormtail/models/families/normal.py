"""The normal and lognormal distributions."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from stormtail.models.families import unit_gamma
from stormtail.models.families.family import Derivatives, Family, Tails
from stormtail.models.families.location_scale import location_scale
from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import inline

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@inline
def derivatives(
    residual: float, log_scale: float, precision: float, _shape: float, _mark: float
) -> Derivatives:
    z = residual * precision
    standard = (LOG_ROOT_TWO_PI + 0.5 * z * z, z, 1.0, 0.0, 0.0, 0.0)
    return location_scale(z, precision, log_scale, standard, 1.0)


@inline
def tails(residual: float, log_scale: float, _shape: float) -> Tails:
    return unit_gamma.normal_tails(residual * math.exp(-log_scale))


def log_cdf(residual: Floats, log_scale: Floats, _shape: Floats) -> Floats:
    return log_ndtr(residual * np.exp(-log_scale))


def quantile(log_p: Floats, log_scale: Floats, _shape: Floats) -> Floats:
    return ndtri_exp(log_p) * np.exp(log_scale)


NORMAL = Family(
    "normal",
    {"location": "identity", "scale": "log"},
    derivatives,
    log_cdf,
    quantile,
    "The normal has no shape. Location and scale are the mean and standard deviation.",
    tails,
    special_case_of="pearson3",
)

LOGNORMAL = replace(
    NORMAL,
    name="lognormal",
    special_case_of="generalized_gamma",
    convention="No shape. Location and scale are the mean and standard deviation of log y.",
    log_base=math.e,
)
