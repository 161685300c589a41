"""The sampling covariance of expected moments (Cohn et al. 2001), as PeakFQ 8.1 works it out.

It depends on the moments and the perception thresholds, and not on the peaks. Arrays of moments are
(station, …, 3). The work is done for a variable of mean 0 and variance 1, and scaled at the end.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.analyses.floods.expected_moments import LEAST_SKEW, logs
from stormtail.analyses.floods.slices import Slices, partial_moments
from stormtail.data.series.censoring import Censoring
from stormtail.numerics.arrays import Floats, Mask
from stormtail.prediction.moment_limits import MOST_SHAPE, SMALL_SKEW, standard_points

MOST_SKEW = 1.5
_STEP = 1e-4
_ORDERS = np.arange(1, 4)


@dataclass(frozen=True, eq=False)
class Perception:
    """The years of each station, and the tails in which their peaks would not have been measured."""

    years: Floats
    tails: Slices

    @staticmethod
    def of(records: Sequence[Censoring]) -> "Perception":
        def tails(own: Censoring) -> tuple[Floats, Floats]:
            least, most = map(logs, own.thresholds)
            least, most = least[least > -np.inf], most[most < np.inf]
            return np.r_[np.full(len(least), -np.inf), most], np.r_[
                least, np.full(len(most), np.inf)
            ]

        years = np.array([len(own.lower) for own in records], float)
        return Perception(years, Slices.of([tails(own) for own in records]))

    @staticmethod
    def gauged(years: Floats) -> "Perception":
        none = np.empty(0)
        return Perception(years, Slices(len(years), none.astype(int), none, none, none))

    def keep(self, stations: Mask) -> "Perception":
        return Perception(self.years[stations], self.tails.keep(stations))


def with_skew(moments: Floats, skew: Floats | float) -> Floats:
    changed = moments.copy()
    changed[..., 2] = skew
    return changed


def _inverse(matrices: Floats) -> Floats:
    """NaN for one that is singular, so that it fails alone."""
    rows = np.moveaxis(matrices, -2, 0)
    adjugate = np.stack([np.cross(rows[k - 2], rows[k - 1]) for k in range(3)], axis=-1)
    return adjugate / (rows[0] * adjugate[..., 0]).sum(axis=-1)[..., None, None]


def _jacobian(skew: Floats) -> Floats:
    """Of the expected first three powers, in the moments."""
    found = np.tile(np.eye(3), (*skew.shape, 1, 1))
    found[..., 2, 0], found[..., 2, 1] = 3.0, 1.5 * skew
    return found


def _spread(partial: Floats) -> Floats:
    """The probability of a slice times the covariance of the first three powers within it."""
    own = np.moveaxis(partial, 0, -1)
    means = np.nan_to_num(own[..., 1:4] / own[..., :1], posinf=0.0, neginf=0.0)
    return own[..., _ORDERS[:, None] + _ORDERS] - own[..., 1:4, None] * means[..., None, :]


def _slopes(lower: Floats, upper: Floats, skew: Floats) -> Floats:
    """The probability of a tail times the derivatives of its three expected powers in the moments."""
    shifts = _STEP * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    mean, variance, more = shifts.T.reshape(3, 7, *[1] * skew.ndim)
    scale = np.sqrt(1 + variance)
    p, first, second, third = partial_moments(
        (lower - mean) / scale, (upper - mean) / scale, skew + more, 3
    )
    first, second, third = scale * first, scale**2 * second, scale**3 * third
    powers = np.array(
        [
            first + mean * p,
            second + 2 * mean * first + mean**2 * p,
            third + 3 * mean * second + 3 * mean**2 * first + mean**3 * p,
        ]
    )
    means = np.nan_to_num(powers[:, :1] / p[:1], posinf=0.0, neginf=0.0)
    found = (powers[:, 1:4] - powers[:, 4:] - means * (p[1:4] - p[4:])) / (2 * _STEP)
    return np.moveaxis(found, (0, 1), (-2, -1))


def _sensitivity(perception: Perception, moments: Floats) -> Floats:
    """The matrix A, by which unseen tails let the estimate follow its own expectations."""
    slopes = perception.tails.total(_slopes(*perception.tails.standardised(moments)))
    return np.eye(3) - (slopes.T / perception.years).T @ _inverse(_jacobian(moments[..., 2]))


@np.errstate(all="ignore")
def skew_weight(perception: Perception, moments: Floats) -> Floats:
    """The share of a record's years that tell of its skew."""
    jacobian, skew = _jacobian(moments[..., 2]), moments[..., 2]
    whole = _inverse(_inverse(jacobian) @ _sensitivity(perception, moments) @ jacobian)
    return np.where(np.abs(skew) < 0.04, 1.0, 1 / whole[..., 2, 2])


def _of_powers(perception: Perception, moments: Floats) -> Floats:
    """The covariance C of the estimates of the first three powers."""
    skew, n = moments[..., 2], perception.years
    skew = np.copysign(np.clip(np.abs(skew), SMALL_SKEW, -LEAST_SKEW), skew)
    moments, endless = with_skew(moments, skew), np.full(skew.shape, np.inf)
    unseen = _spread(partial_moments(*perception.tails.standardised(moments), 6))
    seen = (
        _spread(partial_moments(-endless, endless, skew, 6))
        - (perception.tails.total(unseen).T / n).T
    )
    inverse = _inverse(_sensitivity(perception, moments))
    return ((inverse @ seen @ inverse.swapaxes(-1, -2)).T / n).T


def _matched(powers: Floats, skew: Floats) -> Floats:
    """The covariance at whose eight points the expected powers have the covariance given, or NaN.

    The six equations are triangular. The first two powers settle the mean's and the variance's rows
    of the Cholesky factor, and the third power is then linear in the skew's row.
    """
    c = np.moveaxis(powers, (-2, -1), (0, 1))
    shared = c[0, 1] ** 2 / c[1, 1]  # the part of the mean's variance that follows the variance
    for _ in range(60):
        before, shared = shared, c[0, 1] ** 2 / (c[1, 1] - 4 * shared * (c[0, 0] - shared))
    spread = np.sqrt(c[1, 1] - 4 * shared * (c[0, 0] - shared))
    spread = np.where(np.abs(shared - before) <= 1e-9 * c[0, 0], spread, np.nan)
    error = np.minimum(spread / (1 + 2 * shared), spread - 2 * shared / np.sqrt(MOST_SHAPE))
    factor = np.zeros(powers.shape)
    factor[..., 0, 0], factor[..., 0, 1] = c[0, 1] / spread, np.sqrt(c[0, 0] - shared)
    factor[..., 1, 0] = np.where(error > 0, error, np.nan)
    points, weights = standard_points(error)
    mean, variance, _ = np.moveaxis(points @ factor.swapaxes(-1, -2) + [0, 1, 0], -1, 0)

    def covariance(a: Floats, b: Floats) -> Floats:
        return (weights * a * b).sum(axis=-1) - (weights * a).sum(axis=-1) * (weights * b).sum(
            axis=-1
        )

    cubed = variance**1.5
    known = skew[..., None] * cubed + 3 * mean * variance + mean**3
    along = points[..., 0] * cubed, points[..., 1] * cubed
    (a, b, first), (d, e, second) = (
        (*(covariance(power, x) for x in along), c[k, 2] - covariance(power, known))
        for k, power in enumerate((mean, variance + mean**2))
    )
    factor[..., 2, 0] = (first * e - b * second) / (a * e - b * d)
    factor[..., 2, 1] = (a * second - d * first) / (a * e - b * d)
    third = known + factor[..., 2, :1] * along[0] + factor[..., 2, 1:2] * along[1]
    factor[..., 2, 2] = np.sqrt(
        (c[2, 2] - covariance(third, third)) / (weights * cubed**2).sum(axis=-1)
    )
    return factor @ factor.swapaxes(-1, -2)


@np.errstate(all="ignore")
def station_covariance(perception: Perception, moments: Floats) -> tuple[Floats, Mask]:
    """Of the moments, and where the first-order one had to stand in for it."""
    powers, skew = _of_powers(perception, moments), moments[..., 2].clip(-MOST_SKEW, MOST_SKEW)
    found, inverse = _matched(powers, skew), _inverse(_jacobian(skew))
    unsolved: Mask = ~np.isfinite(found.sum(axis=(-2, -1)))
    found = np.where(unsolved[..., None, None], inverse @ powers @ inverse.swapaxes(-1, -2), found)
    units = np.stack([np.sqrt(moments[..., 1]), moments[..., 1], np.ones_like(skew)], axis=-1)
    return found * units[..., None] * units[..., None, :], unsolved


def _plain_error(years: Floats, skew: Floats) -> Floats:
    """Bulletin 17B, equation 6."""
    size = np.abs(skew)
    level = np.where(size <= 0.9, -0.33 + 0.08 * size, -0.52 + 0.30 * size)
    slope = np.where(size <= 1.5, 0.94 - 0.26 * size, 0.55)
    return 10 ** (level - (slope.T * np.log10(years / 10)).T)


def _skew_variance(perception: Perception, moments: Floats) -> Floats:
    skew = moments[..., 2]
    small = np.abs(skew) < SMALL_SKEW

    def at(edge: float) -> Floats:
        return station_covariance(perception, with_skew(moments, np.where(small, edge, skew)))[0][
            ..., 2, 2
        ]

    above = at(SMALL_SKEW)
    below = at(-SMALL_SKEW) if small.any() else above
    return above + (above - below) * (SMALL_SKEW - skew) / (2 * SMALL_SKEW)


def skew_error(perception: Perception, moments: Floats, plain: Mask) -> Floats:
    """The mean square error of the station skew. It is `plain` where the test found low floods."""
    gauged, skew = Perception.gauged(np.minimum(perception.years, 150)), moments[..., 2]
    ratio = _skew_variance(perception, moments) / _skew_variance(gauged, moments)
    adjusted = _plain_error(gauged.years, skew) * ratio
    return np.where(plain, _plain_error(perception.years, skew).T, adjusted.T).T
