"""The threshold of a sample of peaks: one value, or a curve through the record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Series
from stormtail.numerics.arrays import Floats
from stormtail.schema.sample import Quantile


@dataclass(frozen=True, eq=False)
class ThresholdCurve:
    """A threshold that follows a formula, as plain values that can be stored."""

    formula: str
    states: Mapping[str, Any]
    """What the formula's terms learned from the rows, such as knots."""
    terms: tuple[str, ...]
    coefficients: tuple[float, ...]


CurveFitter = Callable[[Series, ObservedTime, Quantile], tuple[ThresholdCurve, Floats]]
"""Gives the curve, and its value at each row of the series, or NaN where a covariate is missing."""


def constant_threshold(
    series: Series, observed: ObservedTime, threshold: float | Quantile
) -> float:
    if not isinstance(threshold, Quantile):
        return threshold
    return float(quantiles(series, observed, np.array([threshold.quantile]))[0])


def quantiles(series: Series, observed: ObservedTime, shares: Floats) -> Floats:
    """By linear interpolation. Where the step changes, each value counts for its span of time."""
    values = series.values[observed.mask]
    if observed.record != "changing_step":
        places = shares * (len(values) - 1)
        values.sort()  # quicker than NumPy's quantile
        low, high = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
        share = places % 1
        return np.where(share < 0.5, low + (high - low) * share, high - (high - low) * (1 - share))
    order = np.argsort(values)
    weights = observed.row_years()[order]
    below = np.cumsum(weights) - weights / 2
    return np.interp(shares, (below - below[0]) / (below[-1] - below[0]), values[order])
