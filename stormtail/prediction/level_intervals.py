"""Intervals for levels, from what a fit stores: its covariance, or its replicates."""

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, Replicates, percentiles, symmetric
from stormtail.prediction.levels import levels, solve_levels, thinned
from stormtail.prediction.spans import Spans
from stormtail.schema.errors import Notice
from stormtail.schema.limits import require_within

UNBOUNDED = Notice(
    "unbounded_interval",
    "A side of an interval is null: the likelihood does not fall far enough there before the "
    "quantity runs off, the shape reaches the end of its range or a level reaches the "
    'threshold. More data, fewer terms or "method": "gmle" may bound it.',
)


@np.errstate(all="ignore")
def symmetric_levels(
    layout: Layout,
    fits: tuple[Floats, Floats, Floats | None],
    spans: Spans,
    targets: Floats,
    level: float,
) -> Estimates:
    """`fits` holds coefficients, covariances and what `Levels.standard_errors` calls `with_rate`."""
    coefficients, covariances, with_rates = fits
    solved = levels(layout, spans, coefficients, targets)
    found = symmetric(solved.values, solved.standard_errors(covariances, with_rates), level)
    if not (layout.has_zeros and (found.values == 0).any()):
        return found
    # A level of 0 has no slope, but it would be positive were zeros as rare as they may be.
    rarer = coefficients.copy()
    rarer[:, -1] = symmetric(rarer[:, -1], np.sqrt(covariances[:, -1, -1]), level).lower
    upper = solve_levels(layout, spans, rarer, targets)
    return found._replace(upper=np.where(found.values == 0, upper, found.upper))


def replicated_levels(
    layout: Layout, own: Floats, drawn: Replicates, spans: Spans, targets: Floats, level: float
) -> Estimates:
    if thinned(layout, first := spans[:1], own, targets) is first:
        return _replicated(layout, own, drawn, spans, targets, level)
    require_modest_replicates(len(drawn) * len(spans) * 1_000 * targets.size)
    parts = []
    for span in (spans[k : k + 1] for k in range(len(spans))):
        few = thinned(layout, span, own, targets)
        rough = _replicated(layout, own, drawn, few, targets, level)
        exact, near = (solve_levels(layout, s, own[None], targets)[0] for s in (span, few))
        shift = exact - near
        parts.append(
            (rough.values + shift, rough.standard_errors, rough.lower + shift, rough.upper + shift)
        )
    return Estimates(*np.concatenate(parts, axis=1))


def require_modest_replicates(cells: int) -> None:
    what = "Replicates × levels × rows in a year"
    require_within("replicated_cells", cells, what, "Ask for fewer.")


def rate_factors(layout: Layout, drawn: Replicates, spans: Spans) -> Floats:
    """The quantiles of one peak do not depend on how many there are."""
    counted = spans.variances.any() or (spans.yearly and layout.extremal_variance)
    return drawn.rates if counted else np.ones(len(drawn))


def _replicated(
    layout: Layout, own: Floats, drawn: Replicates, spans: Spans, targets: Floats, level: float
) -> Estimates:
    """A few spans at a time, since each takes memory for every replicate."""
    require_modest_replicates(len(drawn) * spans.weights.size * targets.size)
    coefficients, rates = (
        np.vstack([own, own + drawn.shifts]),
        np.r_[1.0, rate_factors(layout, drawn, spans)],
    )
    mildest = -layout.model.tail.sign * np.inf if layout.format > 1 else np.nan
    step, parts = max(1_000_000 // (len(rates) * max(targets.size, 1)), 1), []
    for start in range(0, len(spans), step):
        some = spans[start : start + step]
        found = solve_levels(layout, some, coefficients, targets / rates[:, None, None], mildest)
        parts.append(
            percentiles(
                np.where(found[0] == mildest, np.nan, found[0]), found[1:], level, drawn.posterior
            )
        )
    return Estimates(*np.concatenate(parts, axis=1))


def negative_level(layout: Layout, found: Estimates) -> list[Notice]:
    """For a fit to values of which none is negative."""
    if (found.values < 0).any():
        positive = "weibull, gamma or lognormal"
        remedy = (
            f'Choose a positive distribution, such as {positive}, with "zeros": true if needed.'
        )
        if layout.model.family.peaks:
            remedy = f"Take blocks, and a positive distribution such as {positive}."
        message = f"A level is negative, though no value in the sample is. {remedy}"
    elif (found.lower < 0).any():
        message = (
            "A bound is negative, though no value in the sample is. A `profile` interval follows "
            "the skew of the likelihood, and a positive distribution cannot go below 0."
        )
    else:
        return []
    return [Notice("negative_level", message)]
