"""The threshold of a sample of peaks: one value, or a curve through the record."""

import math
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
    """A quantile is interpolated. Where the step changes, each value counts for its span of time."""
    if not isinstance(threshold, Quantile):
        return threshold
    values = series.values[observed.mask]
    if observed.record != "changing_step":
        values.sort()  # quicker than NumPy's quantile
        return _between(values, threshold.quantile * (len(values) - 1))
    order = np.argsort(values)
    weights = observed.row_years()[order]
    below = np.cumsum(weights) - weights / 2
    shares = (below - below[0]) / (below[-1] - below[0])
    return float(np.interp(threshold.quantile, shares, values[order]))


def _between(ordered: Floats, place: float) -> float:
    low, high = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    share = place % 1
    return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)
