"""The points of the diagnostic plots.

Bands are pointwise and take the parameters as known, so a true model leaves them seldom.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from stormtail.diagnostics import observed
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.notices import IMPOSSIBLE_VALUES
from stormtail.models.design.observation import RowDistributions
from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.schema.errors import Notice
from stormtail.schema.results import Result

LEVEL = 0.95
_ENDS = np.array([[(1 - LEVEL) / 2], [(1 + LEVEL) / 2]])
Scale = Literal["data", "gumbel", "exponential"]


@dataclass(frozen=True, slots=True)
class Points(Result):
    """Were the model true, each `observed` would lie between `lower` and `upper`."""

    expected: list[float | None]
    observed: list[float | None]
    lower: list[float | None]
    upper: list[float | None]


@dataclass(frozen=True, slots=True)
class Density(Result):
    edges: list[float]
    """Of the histogram's bars."""
    histogram: Points
    values: list[float]
    density: list[float | None]
    """The fitted one at each of `values`, averaged over the observed covariates."""


@dataclass(frozen=True, slots=True)
class Diagnostics(Result):
    residuals: list[float | None]
    """Normal quantile residuals, in time order."""
    pp: Points
    """This and the next two are thinned to 500 points, keeping both tails."""
    qq: Points
    qq_scale: Scale
    worm: Points
    """Sorted residuals less their normal quantiles, which are `expected`."""
    density: Density
    level: float
    """Of the bands, which are pointwise."""
    warnings: list[Notice]


def _points(expected: Floats, seen: Floats, band: Floats) -> Points:
    return Points(*map(finite_or_none, (expected, seen, band.min(axis=0), band.max(axis=0))))


@np.errstate(all="ignore")
def diagnose(fitted: Fitted) -> Diagnostics:
    fitted.require_record()
    size, residuals = fitted.design.rows.size, observed.residuals(fitted)
    (rows, ranks), lower = observed.ranked(fitted), fitted.design.layout.model.tail.lower
    shown = observed.thinned(len(rows))
    rows, ranks = rows[shown], ranks[shown]
    expected, seen = ranks / (size + 1), observed.log_probabilities(fitted)[rows]
    band = special.betaincinv(ranks, size + 1 - ranks, _ENDS)
    scale, qq = _quantiles(fitted, np.vstack([np.log(expected), seen, np.log(band)]))
    if scale == "data":
        ordered = np.sort(
            fitted.observed.values[rows] if fitted.design.rows.censored else fitted.observed.values
        )
        ordered = ordered[::-1] if lower else ordered
        qq[1] = ordered if fitted.design.rows.censored else ordered[shown]
    normal = special.ndtri((ranks - 0.375) / (size + 0.25))
    worm = np.vstack([normal, special.ndtri_exp(seen) - normal, special.ndtri(band) - normal])
    worm = -worm[:, ::-1] if lower else worm  # residuals rise with the value
    return Diagnostics(
        finite_or_none(residuals),
        _points(expected, np.exp(seen), band),
        _points(qq[0], qq[1], qq[2:]),
        scale,
        _points(worm[0], worm[1], worm[2:]),
        _density(fitted.of_heads()),
        LEVEL,
        [] if np.isfinite(residuals).all() else [IMPOSSIBLE_VALUES],
    )


def _quantiles(fitted: Fitted, log_p: Floats) -> tuple[Scale, Floats]:
    layout = fitted.design.layout
    if not layout.model.variables and fitted.design.rows.heads.all():
        return "data", layout.model.tail.value(
            fitted.distributions.take(slice(1)).response_at(log_p)
        )
    if layout.model.family.peaks:
        return "exponential", -np.log(-np.expm1(log_p))
    return "gumbel", -np.log(-log_p)


def density_curve(fitted: Fitted, rows: RowDistributions) -> tuple[Floats, Floats]:
    """Values across the data's range, and the mean density of the rows there."""
    layout, values = fitted.design.layout, _sized_values(fitted)
    low, high = values.min() - 0.12 * np.ptp(values), values.max() + 0.12 * np.ptp(values)
    if layout.threshold is not None:
        low, high = (low, layout.threshold) if layout.model.tail.lower else (layout.threshold, high)
    edges = np.linspace(low, high, 241)
    shares = observed.mean_shares(rows, edges)
    return (edges[1:] + edges[:-1]) / 2, shares / np.diff(edges)


def _sized_values(fitted: Fitted) -> Floats:
    values, censoring = fitted.observed.values, fitted.design.rows.censored
    return (
        values[censoring.two_sided]
        if censoring and np.unique(values[censoring.two_sided]).size > 1
        else values
    )


def _counts(fitted: Fitted, edges: Floats) -> Floats:
    """A censored row is shared among the bars as the model would share it."""
    design, exact = fitted.design, fitted.design.rows.exact
    counts = np.histogram(fitted.observed.values[exact], edges)[0].astype(float)
    if design.rows.censored:
        rows = fitted.distributions.take(np.flatnonzero(~exact))
        mild, extreme = np.exp(rows.log_range((design.ends[0][~exact], design.ends[1][~exact])))
        within = np.exp(rows.log_within(rows.tail.response(edges)[:, None])).clip(mild, extreme)
        counts += np.nansum(np.abs(np.diff(within, axis=0)) / (extreme - mild), axis=1)
    return counts


def _density(fitted: Fitted) -> Density:
    layout, values = fitted.design.layout, fitted.observed.values
    rows = np.arange(len(values) if layout.model.variables else 1)
    # Any regular step through the rows could fall in with the seasons.
    rows = np.random.default_rng(0).permutation(rows)[:2_000]
    some = fitted.distributions.take(rows)
    span = _sized_values(fitted)
    span = span if layout.threshold is None else np.r_[span, layout.threshold]
    edges = np.linspace(span.min(), span.max(), min(round(2 * len(values) ** (1 / 3)), 60) + 1)
    shares, unit = observed.mean_shares(some, edges), len(values) * np.diff(edges)
    counts = np.ceil(special.bdtrik(_ENDS, len(values), np.clip(shares, 1e-12, 1 - 1e-12)) - 1e-9)
    band = np.nan_to_num(counts) / unit
    histogram = _points(shares / np.diff(edges), _counts(fitted, edges) / unit, band)
    x, density = density_curve(fitted, some)
    return Density(edges.tolist(), histogram, x.tolist(), finite_or_none(density))
