"""What to bear in mind about fits that succeeded."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.sample import seasonal_gaps
from stormtail.data.sample.sample import Sample
from stormtail.data.series.suspect import may_have_suspects, suspect_notice
from stormtail.fitting.checks import STEADIER
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.estimators.prior import mode_of, prior_conflicts
from stormtail.fitting.rate_check import changing_rates
from stormtail.models.design import matrix
from stormtail.models.design.design import Design
from stormtail.models.design.layout import Layout
from stormtail.models.design.stack import DesignStack
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.level_intervals import negative_level
from stormtail.prediction.predict import undefined_level
from stormtail.schema.errors import Notice, count, quote
from stormtail.schema.results import At

SMALL_SAMPLE = 30
IMPOSSIBLE_VALUES = Notice(
    "impossible_values",
    "The fitted distribution ends short of some observed values, so the log-likelihood, AIC and BIC "
    "are null. L-moments do not prevent that; maximum likelihood does.",
)
_PRIOR_CONFLICT = 3.84
"""The 0.95 quantile of χ² with one degree of freedom."""


def design_notices(
    design: Design, samples: Sequence[Sample], asked: list[At], rows: list[At], clustered: bool
) -> list[list[Notice]]:
    """Those that do not depend on the values: for each series of a stack, and else one list for all.

    `rows` are the conditions of the levels, as `resolve` completes them.
    """
    layout, sizes = design.layout, design.sizes.tolist()
    if censoring := design.rows.censored:  # a year under a threshold tells little
        sizes = [int(censoring.two_sided.sum())]
    width = sum(matrix.freedom(basis.formula, basis.states) for basis in layout.bases.values())
    of_model = [
        notice for formula in layout.model.all_formulas.values() for notice in formula.notices
    ]
    of_size = {size: _small_sample(size, width or layout.family_size) for size in set(sizes)}
    of_year = [] if samples[0].of_peaks else list(_sub_annual_rows(layout, clustered))
    rates = changing_rates(layout, samples[: len(sizes)]) if samples[0].of_peaks else {}
    far = {} if layout.outline else _far_covariates(design, samples)
    return [
        [
            *of_model,
            *far.get(k, ()),
            *of_size[size],
            *rates.get(k, of_year),
            *of_conditions,
        ]
        for k, (size, of_conditions) in enumerate(
            zip(sizes, _condition_notices(design, asked, rows), strict=False)
        )
    ]


def _small_sample(size: int, width: int) -> list[Notice]:
    message = (
        f"{size} values are few for {count(width, 'coefficient')}. The estimates are unstable, and "
        "symmetric intervals for long return periods are too narrow."
    )
    return [Notice("small_sample", message)] * (size < max(SMALL_SAMPLE, 5 * width))


def _far_covariates(design: Design, samples: Sequence[Sample]) -> dict[int, list[Notice]]:
    found: dict[int, list[Notice]] = defaultdict(list)
    layout = design.layout
    for name in (name for name in layout.ranges if name not in layout.dated):
        x = design.variables[name] if isinstance(design, DesignStack) else design.data[name][None]
        for k in _with_suspects(x, design.sizes):
            what = f" of the covariate {quote(name)}"
            found[k] += suspect_notice(x[k, : design.sizes[k]], samples[k].describe, what)
    return found


def _with_suspects(values: Floats, sizes: Ints) -> Iterator[int]:
    """The series that may have far values among their own rows."""
    sizes = np.broadcast_to(sizes, len(values))
    for size in np.unique(sizes).tolist():
        series = np.flatnonzero(sizes == size)
        yield from series[may_have_suspects(values[series, :size])].tolist()


def _condition_notices(design: Design, asked: list[At], rows: list[At]) -> Iterator[list[Notice]]:
    def notices(layout: Layout) -> list[Notice]:
        return conditions.extrapolation(layout, rows) + conditions.covariate_notices(layout, asked)

    if not isinstance(design, DesignStack):
        yield notices(design.layout)
        return
    layout, known = design.layout, {}
    for own in design.conditions:
        # Levels that were asked for are judged by the ranges, and others by the last row.
        if (key := tuple((own.ranges if asked else own.last_row).values())) not in known:
            known[key] = notices(replace(layout, ranges=own.ranges, last_row=own.last_row))
        yield known[key]


def _sub_annual_rows(layout: Layout, clustered: bool) -> Iterator[Notice]:
    if layout.extremes_a_year > 1.001:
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
    notices: list[list[Notice]] = [[] for _ in samples]
    lowest, highest = _shape_spans(design, found.coefficients)
    for i in np.flatnonzero((lowest < -0.5) | (highest > 0.5)):
        notices[i] += shape_notices(lowest[i], highest[i])
    for k in range(len(samples)) if design.censoring else _with_suspects(values, design.sizes):
        if all(notice.code != "suspect_value" for notice in samples[k].notices):
            notices[k] += suspect_notice(samples[k].gauged_values, samples[k].describe)
    for i in np.flatnonzero(
        ~np.isfinite((levels.values + levels.standard_errors).sum(axis=(1, 2)))
    ):
        notices[i].append(undefined_level(design.member(int(i)).layout))
    for i in np.flatnonzero(~np.isfinite(found.log_likelihoods)):
        notices[i].append(IMPOSSIBLE_VALUES)
    non_negative, zeros = (
        values.min(axis=1) >= 0,
        ((values == 0) & design.present & design.rows.exact).sum(axis=1),
    )
    for i in np.flatnonzero(non_negative & (zeros >= 2)):
        notices[i].append(_zero_values(int(zeros[i]), design.member(int(i))))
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
    several = sample.of_peaks or not sample.one_a_year
    return several and bool(layout.sub_annual or not layout.cycle.seasonal)


def _seasonal_gaps(design: Design, sample: Sample) -> Iterator[Notice]:
    extremes = sample.positions
    if not sample.of_peaks:
        outwards = -sample.values if design.layout.model.tail.lower else sample.values
        share = np.clip(25 / len(outwards), 0.05, 0.25)  # a few would show nothing
        extremes = extremes[outwards > np.quantile(outwards, 1 - share)]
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


def _shape_spans(design: Design, coefficients: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest extreme value index of each fit."""
    layout = design.layout
    if not layout.model.family.tail_index or "shape" not in layout.bases:
        return np.zeros(len(coefficients)), np.zeros(len(coefficients))
    shape = design.theta(coefficients, slice(None if layout.bases["shape"].formula.terms else 1))[2]
    return shape.min(axis=1), shape.max(axis=1)


def shape_notices(lowest: float, highest: float) -> Iterator[Notice]:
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
