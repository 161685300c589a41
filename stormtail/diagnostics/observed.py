"""The observed extremes, as the fitted model sees them."""

import numpy as np
from scipy.special import ndtri_exp

from stormtail.arrays import Floats
from stormtail.design.law import Theta
from stormtail.design.layout import Layout
from stormtail.design.observation import log_within, response_at
from stormtail.fitting.fit import Fitted
from stormtail.prediction import conditions
from stormtail.results import At
from stormtail.series.times import WITHIN_YEAR


def log_probabilities(fitted: Fitted) -> Floats:
    """Of an extreme no further out than each that was observed, in time order."""
    layout = fitted.design.layout
    return log_within(layout, layout.model.law.response(fitted.observed.values), fitted.theta)


def residuals(fitted: Fitted) -> Floats:
    """Normal quantile residuals, which rise with the value in either tail."""
    scores = ndtri_exp(log_probabilities(fitted))
    return -scores if fitted.design.layout.model.law.lower else scores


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
    moving = [n for n in layout.dated if n in WITHIN_YEAR and layout.cycle.seasonal]
    still = [name for name in layout.model.variables if name not in moving]
    size = design.rows.size
    data = {n: np.repeat(x, size) for n, x in conditions.as_data(layout, [row], still).items()}
    data |= {name: design.data[name] for name in moving}
    if "decimal_year" in moving:
        data["decimal_year"] = data["decimal_year"] % 1 + float(row["year"])
    theta = layout.theta(layout.columns(data, size), fitted.predictor.coefficients[None])
    moved = layout.model.law.value(response_at(layout, log_probabilities(fitted), theta)[0])
    return np.where(np.isfinite(moved), moved, fitted.observed.values)


def empirical_rates(fitted: Fitted, at: At) -> tuple[Floats, Floats]:
    """The extremes from the mildest outwards, and how often a year passes each by its rank."""
    summary, values = fitted.result.sample, np.sort(values_at(fitted, at))
    values = values[::-1] if fitted.design.layout.model.law.lower else values
    within = positions(len(values))
    if summary.rate is not None:
        return values, summary.rate * (1 - within)
    return values, -summary.per_year * np.log(within)


def mean_shares(layout: Layout, theta: Theta, edges: Floats) -> Floats:
    """The probability between successive edges, averaged over the rows of `theta`."""
    responses = layout.model.law.response(edges)[:, None]
    return np.abs(np.diff(np.exp(log_within(layout, responses, theta)).mean(axis=1)))
