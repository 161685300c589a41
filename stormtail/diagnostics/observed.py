"""The observed extremes, as the fitted model sees them."""

import numpy as np
from scipy.special import ndtri_exp

from stormtail.fitting.fitted import Fitted
from stormtail.models.design.observation import RowDistributions, row_distributions
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.hazards import Hazards
from stormtail.prediction.spans import whole_years, with_conditions
from stormtail.schema.results import At


def log_probabilities(fitted: Fitted) -> Floats:
    """Of an extreme no further out than each that was observed, in time order."""
    rows = fitted.distributions
    if fitted.design.rows.censored:
        return rows.log_middle(fitted.design.ends)
    return rows.log_within(rows.tail.response(fitted.observed.values))


def ranked(fitted: Fitted) -> tuple[Ints, Floats]:
    """The rows whose size is known, from the mildest outwards, and their ranks from 1 among all.

    A row with an open end counts for the share of its probability that is milder.
    """
    log_p, censoring = log_probabilities(fitted), fitted.design.rows.censored
    if censoring is None:
        return np.argsort(log_p, kind="stable"), np.arange(1.0, len(log_p) + 1)
    sized = np.flatnonzero(censoring.two_sided)
    sized = sized[np.argsort(log_p[sized], kind="stable")]
    mild, extreme = np.exp(fitted.distributions.log_range(fitted.design.ends))[
        :, ~censoring.two_sided
    ]
    widths = np.maximum(extreme - mild, 1e-6)
    knots = np.r_[-1.0, mild, mild + widths]
    order = np.argsort(knots)
    slopes = np.cumsum(np.r_[0.0, 1 / widths, -1 / widths][order])
    milder = np.r_[0.0, np.cumsum(slopes[:-1] * np.diff(knots[order]))]
    return sized, np.arange(1, len(sized) + 1) + np.interp(
        np.exp(log_p[sized]), knots[order], milder
    )


def residuals(fitted: Fitted) -> Floats:
    """Normal quantile residuals, which rise with the value in either tail."""
    scores = ndtri_exp(log_probabilities(fitted))
    return -scores if fitted.design.layout.model.tail.lower else scores


def positions(size: int) -> Floats:
    return np.arange(1, size + 1) / (size + 1)


def thinned(size: int, most: int = 500) -> np.ndarray:
    """Ranks to show of a long sample: all at both ends, and ever fewer towards the middle."""
    if size <= most:
        return np.arange(size)
    ends = np.rint(np.geomspace(1, size / 2, most // 3)).astype(int) - 1
    even = np.rint(np.linspace(0, size - 1, most // 3)).astype(int)
    return np.unique(np.r_[ends, even, size - 1 - ends])


def values_at(fitted: Fitted, at: At) -> Floats:
    """Each extreme moved to the conditions `at`, keeping its probability and its season."""
    design, layout = fitted.design, fitted.design.layout
    (row,) = conditions.resolve(layout, [at])
    columns = with_conditions(layout, row, design.data, design.rows.size, keep_dates=True)
    rows = row_distributions(layout, columns, fitted.predictor.coefficients)
    moved = layout.model.tail.value(rows.response_at(log_probabilities(fitted)))
    return np.where(np.isfinite(moved), moved, fitted.observed.values)


def empirical_rates(fitted: Fitted, at: At) -> tuple[Floats, Floats]:
    """The extremes from the mildest outwards, and how often a year passes each by its rank."""
    if not (fitted := fitted.of_heads()).design.rows.size:
        return np.empty(0), np.empty(0)
    design, layout, summary = fitted.design, fitted.design.layout, fitted.result.sample
    values = np.sort(np.pad(values_at(fitted, at), (0, design.n - design.rows.size)))
    values = values[::-1] if layout.model.tail.lower else values
    within = positions(len(values))
    if design.rows.censored:
        sized, ranks = ranked(fitted)
        values = values_at(fitted, at)[sized]
        within = (ranks + design.n - design.rows.size) / (design.n + 1)
    if summary.rate is None:
        return values, -summary.per_year * layout.extremal_index * np.log(within)
    rate = summary.rate * layout.extremal_index
    if layout.rate:
        year = whole_years(layout, conditions.resolve(layout, [at]))
        rate = Hazards(layout, year, fitted.predictor.coefficients[None]).weights.sum()
    return values, rate * (1 - within)


def mean_shares(rows: RowDistributions, edges: Floats) -> Floats:
    """The probability between successive edges, averaged over the rows."""
    within = rows.log_within(rows.tail.response(edges)[:, None])
    return np.abs(np.diff(np.exp(within).mean(axis=1)))
