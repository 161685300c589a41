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

_THINNING = 16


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
        place = threshold.quantile * (len(values) - 1)
        return _between(*_neighbours(values, place), place % 1)
    order = np.argsort(values)
    weights = observed.row_years()[order]
    below = np.cumsum(weights) - weights / 2
    shares = (below - below[0]) / (below[-1] - below[0])
    return float(np.interp(threshold.quantile, shares, values[order]))


def _neighbours(values: Floats, place: float) -> tuple[float, float]:
    """The ordered values on either side of a place from 0. It may reorder `values`.

    As in Floyd and Rivest's selection, a thinned copy brackets them, so that few need be sorted.
    """
    first, last = math.floor(place), math.ceil(place)
    thinned, middle = np.sort(values[::_THINNING]), first // _THINNING
    reach = math.isqrt(len(thinned))
    low = thinned[middle - reach] if middle >= reach else -np.inf
    high = thinned[middle + reach] if middle + reach < len(thinned) else np.inf
    upper = values[values >= low]
    near, skipped = upper[upper <= high], len(values) - len(upper)
    if not (skipped <= first and last < skipped + len(near)):
        near, skipped = values, 0
    near.sort()
    return float(near[first - skipped]), float(near[last - skipped])


def _between(low: float, high: float, share: float) -> float:
    return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)
