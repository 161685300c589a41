"""What to bear in mind about fits that succeeded."""

from collections.abc import Iterator, Sequence

import numpy as np

from stormtail.data.sample import seasonal_gaps
from stormtail.data.sample.sample import Sample
from stormtail.data.series.suspect import may_have_suspects, suspect_notice
from stormtail.fitting.checks import STEADIER
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.estimators.prior import mode_of, prior_conflicts
from stormtail.fitting.rate_check import changing_rate
from stormtail.models.design import matrix
from stormtail.models.design.design import Design
from stormtail.numerics.arrays import Floats, is_text
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.level_intervals import negative_level
from stormtail.prediction.predict import undefined_level
from stormtail.schema.errors import Notice, count, quote

SMALL_SAMPLE = 30
IMPOSSIBLE_VALUES = Notice(
    "impossible_values",
    "The fitted distribution ends short of some observed values, so the log-likelihood, AIC and BIC "
    "are null. L-moments do not prevent that; maximum likelihood does.",
)
_PRIOR_CONFLICT = 3.84
"""The 0.95 quantile of χ² with one degree of freedom."""


def design_notices(design: Design, sample: Sample, clustered: bool) -> Iterator[Notice]:
    """Those that all fits of one design share."""
    layout, size = design.layout, design.rows.size
    for formula in layout.model.all_formulas.values():
        yield from formula.notices
    for name in layout.model.variables:
        if not design.rows.is_calendar(name) and not is_text(column := design.rows.variable(name)):
            yield from suspect_notice(column, sample.describe, f" of the covariate {quote(name)}")
    width = sum(matrix.freedom(basis.formula, basis.states) for basis in layout.bases.values())
    width = width or layout.family_size
    if size < max(SMALL_SAMPLE, 5 * width):
        yield Notice(
            "small_sample",
            f"{size} values are few for {count(width, 'coefficient')}. The estimates "
            "are unstable, and symmetric intervals for long return periods are too narrow.",
        )
    if sample.of_peaks:
        yield from changing_rate(layout, sample)
    elif layout.extremes_a_year > 1.001:
        caveat = "The intervals allow for dependence within a year."
        if not clustered:
            caveat = (
                'If neighbouring rows are alike, errors are too small: use "sandwich" intervals.'
            )
        assumed = "which are taken to be independent"
        if layout.model.extremal_index:
            assumed = (
                f"whose extremes cluster with an extremal index of {layout.extremal_index:.3g}"
            )
        yield Notice(
            "sub_annual_rows",
            f"A year holds {layout.extremes_a_year:.6g} rows, {assumed}. Return levels are solved "
            f"over the whole year, with the calendar running. {caveat}",
        )


def own_notices(
    estimator: Estimator, samples: Sequence[Sample], found: Estimated, levels: Estimates
) -> list[list[Notice]]:
    """For each fit. Arrays find the few that need a message, so that the rest cost nothing."""
    design, layout, values = estimator.design, estimator.design.layout, found.values
    notices = [list(_shape_notices(*span)) for span in _shape_spans(design, found.coefficients)]
    for i in np.flatnonzero(may_have_suspects(values)):
        sample = samples[int(i)]
        if all(notice.code != "suspect_value" for notice in sample.notices):
            notices[i] += suspect_notice(values[i], sample.describe)
    for i in np.flatnonzero(
        ~np.isfinite((levels.values + levels.standard_errors).sum(axis=(1, 2)))
    ):
        notices[i].append(undefined_level(layout))
    for i in np.flatnonzero(~np.isfinite(found.log_likelihoods)):
        notices[i].append(IMPOSSIBLE_VALUES)
    non_negative, zeros = values.min(axis=1) >= 0, (values == 0).sum(axis=1)
    for i in np.flatnonzero(non_negative & (zeros >= 2)):
        notices[i].append(_zero_values(int(zeros[i]), design))
    for i in np.flatnonzero(
        non_negative & (np.fmin(levels.values, levels.lower) < 0).any(axis=(1, 2))
    ):
        notices[i] += negative_level(layout, Estimates(*(part[i] for part in levels)))
    if estimator.prior:
        for i in np.flatnonzero(prior_conflicts(estimator.likelihood, found) > _PRIOR_CONFLICT):
            message = (
                f"The data and the prior, whose mode is {mode_of(estimator.prior):.2g}, disagree on "
                'the shape, and the estimate suits neither. Compare "method": "mle", or give a '
                "`prior` that suits this variable. The default was made for floods."
            )
            notices[i].append(Notice("prior_conflict", message))
    if _takes_rows_as_typical(design, samples[0]):
        for own, sample in zip(notices, samples, strict=True):
            own.extend(_seasonal_gaps(design, sample))
    return notices


def _takes_rows_as_typical(design: Design, sample: Sample) -> bool:
    """Whether a year is made of the observed rows, and not of the calendar's days."""
    layout = design.layout
    several = sample.of_peaks or (sample.summary.method == "values" and not sample.one_a_year)
    return several and bool(layout.sub_annual or not layout.cycle.seasonal)


def _seasonal_gaps(design: Design, sample: Sample) -> Iterator[Notice]:
    extremes = sample.positions
    if not sample.of_peaks:
        outwards = -sample.values if design.layout.model.tail.lower else sample.values
        extremes = extremes[outwards > np.quantile(outwards, 0.95)]
    return seasonal_gaps.rate_notices(sample.observed, extremes)


def _zero_values(zeros: int, design: Design) -> Notice:
    remedy = 'give the model "zeros": true'
    if design.layout.model.family.peaks:
        remedy = f"take blocks and {remedy}"
    return Notice(
        "zero_values",
        f"{zeros:,} of the {design.rows.size:,} values are exactly 0, and were fitted like any "
        f"other value. If they are real, as when a river runs dry, {remedy}.",
    )


def _shape_spans(design: Design, coefficients: Floats) -> list[list[float]]:
    """The lowest and highest extreme value index of each fit."""
    layout = design.layout
    if not layout.model.family.tail_index or "shape" not in layout.bases:
        return [[0.0, 0.0]] * len(coefficients)
    columns = design.columns if layout.bases["shape"].formula.terms else design.columns[:1]
    shape = layout.theta(columns, coefficients)[2]
    spans: list[list[float]] = np.stack([shape.min(axis=1), shape.max(axis=1)], axis=1).tolist()
    return spans


def _shape_notices(lowest: float, highest: float) -> Iterator[Notice]:
    if lowest < -0.5:
        yield Notice(
            "irregular_shape",
            f"The shape reaches {lowest:.2f}. Below −0.5 the usual theory of maximum likelihood "
            "fails, so standard errors and intervals are not to be trusted.",
        )
    if highest > 0.5:
        yield Notice(
            "heavy_tail",
            f"The shape reaches {highest:.2f}. Above 0.5 the variance is infinite and long return "
            f"levels are very uncertain. Check the largest values, and compare {STEADIER}.",
        )
