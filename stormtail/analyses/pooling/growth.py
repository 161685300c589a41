"""L-moment ratios, and the growth curves of mean 1 that have them (Hosking and Wallis 1997)."""

from functools import cache

import numpy as np
from scipy import special

from stormtail.fitting.estimators.l_moments import MATCHERS
from stormtail.models.families.growth import GROWTH_FAMILIES
from stormtail.models.families.reduced_variate import from_reduced_variate
from stormtail.numerics.arrays import Floats
from stormtail.numerics.bounded import minimise

_SCORES = np.linspace(-12, 12, 161)
"""Normal scores, over which quantile functions are integrated. That has no special case at a
shape of 0, where the closed forms lose their digits."""
_LOG_P = special.log_ndtr(_SCORES)
_LEGENDRE = special.eval_sh_legendre(np.arange(4), np.exp(_LOG_P)[:, None])
_LEGENDRE *= special.softmax(-(_SCORES**2) / 2)[:, None]


@cache
def moment_weights(size: int) -> Floats:
    """Takes so many values in rising order to their first four L-moments."""
    ranks, orders = np.arange(size)[:, None], np.arange(4)
    means = special.comb(ranks, orders) / special.comb(size - 1, orders) / size
    return np.asarray(means @ [[1, -1, 1, -1], [0, 2, -6, 12], [0, 0, 6, -30], [0, 0, 0, 20]])


def ratios_of(moments: Floats) -> Floats:
    """L-CV, L-skewness and L-kurtosis, from four L-moments along the last axis."""
    return moments[..., 1:] / moments[..., [0, 1, 1]]


@np.errstate(all="ignore")
def quantiles(distribution: str, theta: Floats, log_p: Floats) -> Floats:
    """For predictors (…, 3), as (…, probability)."""
    location, log_scale, shape = np.moveaxis(theta, -1, 0)[..., None]
    return location + GROWTH_FAMILIES[distribution].quantile(log_p, log_scale, shape)


def curve_ratios(distribution: str, theta: Floats) -> Floats:
    return ratios_of(quantiles(distribution, theta, _LOG_P) @ _LEGENDRE)


@cache
def _normal_skewness() -> tuple[Floats, Floats]:
    shapes = np.linspace(-4, 4, 2_001)
    theta = np.column_stack([np.ones_like(shapes), 0 * shapes, shapes])
    return curve_ratios("generalized_normal", theta)[:, 1], shapes


@np.errstate(all="ignore")
def growth_curves(distribution: str, l_cv: Floats, l_skewness: Floats) -> Floats:
    """The predictors (curve, 3), with NaN where the family has no such member."""
    if distribution == "gpd":
        shape = (3 * l_skewness - 1) / (1 + l_skewness)
        theta = 1 - (2 - shape) * l_cv, np.log((1 - shape) * (2 - shape) * l_cv), shape
    elif distribution == "generalized_normal":
        shape = np.interp(l_skewness, *_normal_skewness(), np.nan, np.nan)
        shape = np.where(shape == 0, 1e-12, shape)
        scale = l_cv * shape * np.exp(-(shape**2) / 2) / special.erf(shape / 2)
        theta = 1 - scale * np.expm1(shape**2 / 2) / shape, np.log(scale), shape
    else:
        return np.column_stack(MATCHERS[distribution](np.ones_like(l_cv), l_cv, l_skewness, None))
    return np.column_stack(theta)


def _standard_kappa(shapes: Floats, log_p: Floats) -> Floats:
    """For (curve, ξ or h)."""
    shape, h = shapes.T[..., None]
    return from_reduced_variate(-np.log(-log_p * special.exprel(h * log_p)), np.zeros(1), shape)


@np.errstate(all="ignore")
def kappa_quantiles(ratios: Floats, log_p: Floats) -> Floats:
    """Of the kappa with mean 1 and these ratios or, above its range, the generalized logistic."""
    l_cv, l_skewness, l_kurtosis = ratios
    shapes = np.array([l_skewness, -1.0])

    def misfit(x: Floats) -> tuple[float, Floats, Floats]:
        moments = _standard_kappa(x + np.vstack([[0, 0], 1e-6 * np.eye(2)]), _LOG_P) @ _LEGENDRE
        misses = moments[:, 2:] / moments[:, 1:2] - ratios[1:]
        slopes = (misses[1:] - misses[0]) / 1e-6
        return misses[0] @ misses[0] / 2, slopes @ misses[0], slopes @ slopes.T

    if l_kurtosis < (1 + 5 * l_skewness**2) / 6:
        start = np.array([(3 * l_skewness - 1) / (1 + l_skewness), 1.0])
        shapes = minimise(misfit, start, np.array([-20.0, -1.0]), np.array([0.99, 20.0]), 1e-14).x
    mean, spread = (_standard_kappa(shapes[None], _LOG_P) @ _LEGENDRE)[0, :2]
    return np.asarray(1 + l_cv * (_standard_kappa(shapes[None], log_p)[0] - mean) / spread)
