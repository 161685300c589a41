"""Write up, as fits of their own, annual distributions that an analysis has estimated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.sample.cycle import Cycle
from stormtail.data.sample.sample import Sample
from stormtail.data.series.cadence import Cadence
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows, Series
from stormtail.fitting.estimators.estimator import Estimated
from stormtail.fitting.group_fit import GroupFit, GroupMember, check_records, shared_fields
from stormtail.fitting.intervals.compute import Intervals
from stormtail.fitting.notices import shape_notices
from stormtail.fitting.plan import Plan
from stormtail.models.design.basis import Basis
from stormtail.models.design.design import Design
from stormtail.models.design.groups import design_groups, values_of
from stormtail.models.design.layout import Layout
from stormtail.models.design.model import Model
from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.prediction.estimates import Estimates, Replicates, percentiles, symmetric
from stormtail.prediction.level_intervals import negative_level, replicated_levels, symmetric_levels
from stormtail.prediction.spans import Spans, whole_years
from stormtail.schema.results import Interval, Pooling, SampleSummary

_NO_ROWS = Rows(0)


class Pooled(NamedTuple):
    """For a plan whose parameters are constant. The rest has an item for each place or duration."""

    plan: Plan
    kind: Pooling | None
    """None for an estimate that an analysis made from the one record."""
    samples: Sequence[Sample]
    coefficients: Floats
    intervals: Intervals
    growth_curves: Floats | None = None


def constant_year(model: Model) -> tuple[Layout, Spans]:
    """Of annual extremes whose coefficients are their three predictors."""
    bases = {p: Basis(formula, {}, np.ones((1, 1))) for p, formula in model.formulas.items()}
    layout = Layout(model, bases, None, Cadence(1.0), Cycle((1.0,)), (), {}, {}, 1.0)
    return layout, whole_years(layout, [{}])


def without_record(units: str | None, like: SampleSummary | None = None) -> Sample:
    """For an ungauged place, or a duration that was not measured."""
    empty, summary = np.empty(0), SampleSummary("values", 0, 1.0, 0.0)
    if like:
        summary = replace(summary, window=like.window, rows_per_year=like.rows_per_year)
    observed = ObservedTime("regular", _NO_ROWS, empty > 0, None)
    series = Series(empty, _NO_ROWS, units=units)
    return Sample(series, observed, empty.astype(int), _NO_ROWS, Cadence(1.0), summary)


def constant_intervals(
    plan: Plan, coefficients: Floats, interval: Interval, covariances: Floats, shifts: Floats | None
) -> Intervals:
    """From `shifts` (fit, replicate, coefficient) where there are any, and else symmetric."""
    (layout, year), level, count = constant_year(plan.model), interval.level, len(coefficients)
    drawn: Sequence[Replicates | None] = [None] * count
    if shifts is None:
        own = symmetric(coefficients, np.sqrt(np.einsum("sii->si", covariances)), level)
        levels = symmetric_levels(
            layout, (coefficients, covariances, None), year, plan.rates, level
        )
    else:
        drawn = made = [Replicates.of(np.pad(table, ((0, 0), (0, 1)))) for table in shifts]
        own = percentiles(coefficients, coefficients + shifts.swapaxes(0, 1), level)
        each = (
            replicated_levels(layout, *fit, year, plan.rates, level)
            for fit in zip(coefficients, made, strict=True)
        )
        levels = Estimates(*np.stack(list(each), axis=1))
        covariances = np.array([replicates.covariance for replicates in made])
    return Intervals(
        covariances, own, levels, [interval] * count, drawn, [()] * count, [None] * count
    )


def pooled_fits(pooled: Pooled) -> list[GroupMember]:
    """Each is checked against its own record, unless that is too short to fit."""
    model, samples = pooled.plan.model, [*pooled.samples]
    members: dict[int, GroupMember] = {}
    recorded = [k for k, sample in enumerate(samples) if sample.rows.size]
    groups = [
        ([recorded[k] for k in some], design)
        for some, design in design_groups(model, [samples[k] for k in recorded])
        if isinstance(design, Design)
    ]
    if bare := sorted({*range(len(samples))}.difference(*(some for some, _ in groups))):
        groups.append((bare, Design(constant_year(model)[0], _NO_ROWS)))
    for k in bare:
        own = without_record(samples[k].series.units, samples[k].summary)
        samples[k] = replace(own, notices=samples[k].notices)
    for some, design in groups:
        layout = replace(design.layout, pooled=pooled.kind, growth_curves=pooled.growth_curves)
        group = _group(pooled._replace(samples=samples), some, replace(design, layout=layout))
        members |= {k: GroupMember(group, row) for row, k in enumerate(some)}
    return [members[k] for k in range(len(samples))]


def _group(pooled: Pooled, some: list[int], design: Design) -> GroupFit:
    samples, intervals = [pooled.samples[k] for k in some], pooled.intervals.take(some)
    layout, coefficients, count = design.layout, pooled.coefficients[some], len(some)
    values = values_of(samples) if design.rows.size else np.empty((count, 0))
    nothing, non_negative = (
        np.empty((count, 0)),
        values.min(axis=1) >= 0 if values.size else np.zeros(count, bool),
    )
    found = Estimated(
        values,
        np.ones(count, bool),
        coefficients,
        intervals.covariances,
        nothing,
        0 * coefficients,
        nothing,
        nothing,
    )
    natural = layout.natural(layout.theta(np.ones(layout.size), coefficients))
    indices = (
        natural["shape"]
        if layout.model.family.tail_index and "shape" in natural
        else np.zeros(count)
    )
    own: list[dict[str, Any]] = [
        {
            **dict.fromkeys(("log_likelihood", "aic", "bic")),  # they belong to the whole
            "degrees_of_freedom": layout.size,
            "parameters": dict(zip(natural, parameters, strict=True)),
            "convergence": {
                "converged": True,
                "iterations": 0,
                "starts": 0,
                "newton_decrement": 0.0,
            },
            "n": sample.rows.size,
            "units": sample.series.units,
            "sample": sample.summary,
            "warnings": [
                *sample.notices,
                *intervals.notices[k],
                *shape_notices(0.0, indices[k]),
                *negative_level(layout, Estimates(*(x[k] for x in intervals.levels)))
                * int(non_negative[k]),
            ],
        }
        for k, (sample, parameters) in enumerate(
            zip(samples, finite_or_none(np.column_stack([*natural.values()])), strict=True)
        )
    ]
    passes = check_records(design, samples, found, own) if values.size else [None] * count
    shared = shared_fields(pooled.plan, design, samples[0], intervals.intervals[0])
    at: list[list[Any]] = [[{}]] * count
    return GroupFit(
        pooled.plan,
        design,
        samples,
        found,
        intervals,
        at,
        intervals.covariances,
        shared,
        own,
        passes,
        non_negative,
    )
