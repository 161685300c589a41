"""Confidence limits for the quantiles of a fit by expected moments (Cohn et al. 2001).

Moments are the mean, variance and skew of log10 flow, along the last axis of an array.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from stormtail.models.families import unit_gamma
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates

SMALL_SKEW = 0.06325
"""Within this of 0, PeakFQ works from the two skews at its edges."""
MOST_SHAPE = 160.0
"""Of the gamma distribution that stands for the sampling error of the variance."""
_ARRAYS = ("moments", "centres", "covariances")
_SIGNS = np.array(np.meshgrid(*[(1.0, -1.0)] * 3, indexing="ij")).reshape(3, 8)


@np.errstate(all="ignore")
def factor_of(covariances: Floats) -> Floats:
    """Cholesky's, in the order variance, mean, skew. Its rows are in the order of the moments."""
    c, factor = (
        np.moveaxis(covariances, (-2, -1), (0, 1)),
        np.zeros((3, 3, *covariances.shape[:-2])),
    )
    factor[:, 0] = c[1] / np.sqrt(c[1, 1])
    factor[0, 1] = np.sqrt(c[0, 0] - factor[0, 0] ** 2)
    factor[2, 1] = (c[2, 0] - factor[2, 0] * factor[0, 0]) / factor[0, 1]
    factor[2, 2] = np.sqrt(np.maximum(c[2, 2] - factor[2, 0] ** 2 - factor[2, 1] ** 2, 0.0))
    return np.moveaxis(factor, (0, 1), (-2, -1))


@np.errstate(all="ignore")
def standard_points(relative_error: Floats) -> tuple[Floats, Floats]:
    """Eight points of mean 0 and unit covariance, as (…, 8, 3), and their weights.

    `relative_error` is that of the variance, which gives the first axis its skew.
    """
    shape = np.minimum(relative_error**-2.0, MOST_SHAPE)[..., None]
    root = np.sqrt(shape + 1)
    skewed = (1 + _SIGNS[0] * root) / np.sqrt(shape)
    return np.stack(np.broadcast_arrays(skewed, *_SIGNS[1:]), axis=-1), (1 - _SIGNS[0] / root) / 8


def eight_points(centres: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Moments (…, 8, 3) that have this mean and covariance, and their weights."""
    factor = factor_of(covariances)
    points, weights = standard_points(factor[..., 1, 0] / centres[..., 1])
    return centres[..., None, :] + points @ factor.swapaxes(-1, -2), weights


@np.errstate(all="ignore")
def quantiles(moments: Floats, log_p: Floats) -> Floats:
    """With one more axis for the probabilities, in the place of that of the moments."""
    mean, variance, skew = np.moveaxis(moments[..., None], -2, 0)
    return mean + np.sqrt(variance) * unit_gamma.quantile(log_p, skew / 2)[0]


def _covariance(a: Floats, b: Floats, weights: Floats) -> Floats:
    """Over eight points, which are the last axis but one."""
    own = weights[..., None]
    return (own * (a - (own * a).sum(axis=-2, keepdims=True)) * b).sum(axis=-2)


@dataclass(frozen=True, eq=False)
class MomentErrors:
    """All that the limits of any quantile need."""

    moments: Floats
    centres: Floats
    """The moments again or, for a small skew, those at its two edges."""
    covariances: Floats
    """For each centre: its own, and then those found anew at its eight points."""
    plotting_position: float = 0.0
    """The constant that the study chose, so that the fit's plots agree with it."""

    @staticmethod
    def read(document: dict[str, Any]) -> "MomentErrors":
        arrays: dict[str, Any] = {name: np.array(document[name], float) for name in _ARRAYS}
        return MomentErrors(**document | arrays)

    def write(self) -> dict[str, Any]:
        return vars(self) | {name: getattr(self, name).tolist() for name in _ARRAYS}

    @np.errstate(all="ignore")
    def levels(self, log_p: Floats, level: float) -> Estimates:
        """The flows that a year stays under with these log probabilities."""
        points, weights = eight_points(self.centres, self.covariances[:, 0])
        inner, inner_weights = eight_points(points, self.covariances[:, 1:])
        y, further = quantiles(points, log_p), quantiles(inner, log_p)
        errors = np.sqrt(_covariance(further, further, inner_weights))
        variance = _covariance(y, y, weights)
        slope = _covariance(y, errors, weights) / variance
        rest = np.maximum(_covariance(errors, errors, weights) - slope**2 * variance, 1e-30)
        t = stdtrit(np.maximum(variance / (2 * rest), 5.0), (1 + level) / 2)
        t = np.stack([-t, t])
        ends = quantiles(self.centres, log_p) + t * np.sqrt(variance) / np.maximum(
            1 - slope * t, 0.5
        )
        upper_share = (1 + self.moments[2] / SMALL_SKEW) / 2
        shares = np.array([1 - upper_share, upper_share] if len(self.centres) > 1 else [1.0])
        flows, (lower, upper) = 10 ** quantiles(self.moments, log_p), 10 ** (shares @ ends)
        return Estimates(flows, flows * np.log(10) * np.sqrt(shares @ variance), lower, upper)
