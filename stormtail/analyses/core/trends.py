"""Tests for trend, change and dependence, on (series, row).

Times are in years, and all series may share one row of them.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from stormtail.analyses.core import ranks
from stormtail.numerics.arrays import Floats, Ints, Mask

Detrend = Literal["if_significant", "always", "never"]


class Trend(NamedTuple):
    """Mann–Kendall's test, and the Theil–Sen slope a year."""

    s: Floats
    variance: Floats
    tau: Floats
    slope: Floats
    lower: Floats
    upper: Floats

    def z(self, inflation: Floats | float = 1.0) -> Floats:
        """With the continuity correction."""
        return (self.s - np.sign(self.s)) / np.sqrt(self.variance * inflation)

    def removed(self, rule: Detrend, significance: float) -> Mask:
        found = ranks.two_sided(self.z()) < significance
        return found if rule == "if_significant" else np.full(len(found), rule == "always")


def trend_of(when: Floats, values: Floats, significance: float) -> Trend:
    when = np.atleast_2d(when)
    s, variance, tau = ranks.kendall(when, values)
    count, reach = ranks.slope_counts(when), special.ndtri(1 - significance / 2) * np.sqrt(variance)
    wanted = [
        0 * s + (count - 1) // 2,
        0 * s + count // 2,
        (count - reach) / 2,
        (count + reach) / 2,
    ]
    places = np.rint(np.column_stack(wanted)).astype(int) - [0, 0, 1, 0]
    slopes = ranks.ordered_slopes(when, values, places.clip(0, count[:, None] - 1))
    return Trend(s, variance, tau, slopes[:, :2].mean(axis=1), slopes[:, 2], slopes[:, 3])


def less_slope(when: Floats, values: Floats, slopes: Floats) -> Floats:
    """Rounded, so that values which lie on one line stay tied."""
    unit = 2.0 ** (np.frexp(np.ptp(values, axis=1, keepdims=True))[1] - 36)
    level = values - values[:, :1] - slopes[:, None] * (when - when[..., :1])
    return np.rint(level / unit) * unit


def autocorrelations(values: Floats, lags: int) -> Floats:
    x = values - values.mean(axis=1, keepdims=True)
    products = [np.einsum("ij,ij->i", x[:, : x.shape[1] - k], x[:, k:]) for k in range(lags + 1)]
    return np.column_stack(products[1:]) / products[0][:, None]


def anderson_moments(size: int, lags: int) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each autocorrelation of independent values."""
    pairs = size - np.arange(1.0, lags + 1)
    return -1 / pairs, np.sqrt(pairs - 1) / pairs


def ljung_box(correlations: Floats, size: int) -> tuple[Floats, Floats]:
    lags = correlations.shape[1]
    q = size * (size + 2.0) * (correlations**2 / (size - np.arange(1, lags + 1))).sum(axis=1)
    return q, special.chdtrc(lags, q)


def hamed_rao_inflation(detrended: Floats) -> Floats:
    """What dependence multiplies the variance of S by; NaN where that is not positive."""
    size, found = float(detrended.shape[1]), autocorrelations(ranks.mean_ranks(detrended), 3)
    left = size - np.arange(1, 4)
    weights = 2 * left * (left - 1) * (left - 2) / (size * (size - 1) * (size - 2))
    inflation = 1 + np.where(np.abs(found) > 1.96 / size**0.5, found, 0.0) @ weights
    return np.where(inflation > 0, inflation, np.nan)


def pettitt(values: Floats) -> tuple[Floats, Ints, Floats]:
    """K, the last row before the change, and the p-value."""
    size = float(values.shape[1])
    u = np.abs(np.cumsum(2 * ranks.mean_ranks(values) - (size + 1), axis=1))[:, :-1]
    k = u.max(axis=1)
    return k, u.argmax(axis=1), np.minimum(1.0, 2 * np.exp(-6 * k**2 / (size**3 + size**2)))


def pearson(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    x, values = x - x.mean(axis=-1, keepdims=True), values - values.mean(axis=1, keepdims=True)
    r = np.clip(
        (values * x).sum(axis=1) / np.linalg.norm(values, axis=1) / np.linalg.norm(x, axis=-1),
        -1,
        1,
    )
    return r, special.betainc(values.shape[1] / 2 - 1, 0.5, 1 - r**2)
