"""Plotting positions for a record with perception thresholds (Hirsch and Stedinger 1987)."""

import numpy as np

from stormtail.data.series.censoring import Censoring
from stormtail.numerics.arrays import Floats


@np.errstate(invalid="ignore")
def sizes(record: Censoring) -> Floats:
    """Each year's peak, the middle of its bounds, or its only lower bound, before any floor.

    Among flows that middle is geometric, and a year that is open below is 0.
    """
    lower, upper = record.lower, record.upper
    flows = not (np.isfinite(ends := np.r_[lower, upper]) & (ends < 0)).any()
    lower = np.maximum(lower, 0.0) if flows else lower
    middles = np.sqrt(lower) * np.sqrt(upper) if flows else lower / 2 + upper / 2
    return np.where((lower == upper) | np.isinf(upper), lower, middles)


def exceedance_probabilities(record: Censoring, a: float = 0.0) -> Floats:
    """For rows in time order, with NaN for a year under its own lower threshold."""
    size, thresholds = sizes(record), record.perceived_from
    found, seen = np.full(len(size), np.nan), size >= thresholds
    order = np.argsort(-size, kind="stable")
    order, above, ceiling = order[seen[order]], 0.0, np.inf
    for threshold in np.unique(thresholds)[::-1]:
        within = order[(size[order] >= threshold) & (size[order] < ceiling)]
        under = np.count_nonzero((size < threshold) & (thresholds <= threshold))
        if number := len(within):
            share = (1 - above) * number / (number + under)
            found[within] = above + share * (np.arange(1, number + 1) - a) / (number + 1 - 2 * a)
            above += share
        ceiling = threshold
    return found
