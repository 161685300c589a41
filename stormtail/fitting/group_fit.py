"""Write up the estimates of a group of series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.data.series.times import Times
from stormtail.fitting import record_check
from stormtail.fitting.components import describe_mixture
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.fitted import Fitted, Observed
from stormtail.fitting.intervals.compute import IntervalRequest, Intervals, compute_intervals
from stormtail.fitting.notices import design_notices, own_notices
from stormtail.fitting.plan import Plan
from stormtail.fitting.solve import Solved
from stormtail.fitting.yearly_extremes import yearly_extremes
from stormtail.models.design.design import Design
from stormtail.models.design.layout import Layout
from stormtail.models.design.stack import DesignStack
from stormtail.models.families.reduced_variate import from_reduced_variate
from stormtail.numerics.arrays import Floats, Ints, Mask, finite_or_none
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.predict import Predictor, return_level_rows
from stormtail.prediction.spans import Spans, whole_years
from stormtail.prediction.steady import SteadyYears
from stormtail.schema.encoding import as_json
from stormtail.schema.names import PARAMETERS
from stormtail.schema.results import (
    At,
    Coefficient,
    Convergence,
    FitResult,
    Interval,
    Parameters,
    SampleSummary,
    Spline,
)


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The results of a group, mostly still in arrays. A batch stores them as they are."""

    plan: Plan
    design: Design
    samples: Sequence[Sample]
    found: Estimated
    intervals: Intervals
    at: list[list[At]]
    """The conditions of each series' levels."""
    covariances: Floats
    """For the covariates as sent."""
    shared: dict[str, Any]
    own: list[dict[str, Any]]
    """With `shared`, which it overrides, the fields of each result but its three tables."""
    yearly_passes: Sequence[Floats | None]
    """As `Observed` has them."""
    non_negative: Mask

    @cached_property
    def figures(self) -> list[tuple[Any, Any]]:
        """Each series' coefficients and levels, as `Estimates.rows` gives them."""
        return list(
            zip(self.intervals.coefficients.rows(), self.intervals.levels.rows(), strict=True)
        )

    @cached_property
    def shared_json(self) -> dict[str, Any]:
        return {"posterior": None} | as_json(self.shared)

    def observed(self, row: int) -> Observed:
        sample, whole = self.samples[row], self.samples[row].with_zeros
        return Observed(
            self.found.values[row, : sample.rows.size],
            sample.positions,
            times_of_extremes(sample),
            Observed(whole.values, whole.positions, times_of_extremes(whole)) if whole else None,
            self.yearly_passes[row],
        )


def times_of_extremes(sample: Sample) -> Times | None:
    """When each extreme occurred, and not the middle of its block."""
    whole = sample.series.rows.times
    blocked = sample.summary.in_blocks and whole is not None
    return whole.take(sample.positions) if whole and blocked else sample.rows.times


class GroupMember(NamedTuple):
    group: GroupFit
    row: int

    def document(self) -> dict[str, Any]:
        """The result as JSON, less its covariance. It costs a fraction of `finish`."""
        group, i = self
        result, (terms, levels) = group.shared_json | as_json(group.own[i]), group.figures[i]
        result["coefficients"] = [
            {"parameter": parameter, "term": term, "estimate": estimate}
            | {"standard_error": error, "lower": lower, "upper": upper}
            for (parameter, term), (estimate, error, lower, upper) in zip(
                group.design.layout.terms, terms, strict=True
            )
        ]
        result["return_levels"] = [
            {"period": period, "at": at, "level": level}
            | {"standard_error": error, "lower": lower, "upper": upper}
            for at, by_period in zip(group.at[i], levels, strict=True)
            for period, (level, error, lower, upper) in zip(
                group.plan.spec.return_periods, by_period, strict=True
            )
        ]
        for name, more in result.pop("row_fields", {}).items():
            result[name] = [row | own for row, own in zip(result[name], more, strict=True)]
        return result

    def finish(self) -> Fitted:
        (group, i), intervals = self, self.group.intervals
        design = group.design.member(i)
        plan, layout, summary = group.plan, design.layout, group.shared | group.own[i]
        coefficients, levels = (
            Estimates(*(x[i] for x in part)).rows()
            for part in (intervals.coefficients, intervals.levels)
        )
        summary["convergence"] = Convergence(**summary["convergence"])
        more = summary.pop("row_fields", {})
        result = FitResult(
            **summary,
            coefficients=[
                Coefficient(*term, *figures)
                for term, figures in zip(layout.terms, coefficients, strict=True)
            ],
            covariance=finite_or_none(group.covariances[i]),
            return_levels=return_level_rows(group.at[i], plan.spec.return_periods, levels),
        )
        for name, fields in more.items():
            rows = getattr(result, name)
            rows[:] = [replace(row, **own) for row, own in zip(rows, fields, strict=True)]
        own = group.found.coefficients[i], intervals.covariances[i]
        predictor = Predictor(
            layout,
            *own,
            plan.definition,
            result.interval,
            intervals.replicates[i],
            intervals.with_rates[i],
            bool(group.non_negative[i]),
            site_errors=intervals.site_errors[i] if intervals.site_errors else None,
            moment_errors=intervals.moment_errors[i] if intervals.moment_errors else None,
        )
        return Fitted(
            result,
            predictor,
            design,
            group.observed(i),
            plan.prior,
            group.found.penalties[i],
        )


def summarise_group(plan: Plan, solved: Solved, samples: Sequence[Sample]) -> GroupFit:
    """All arithmetic is done on whole arrays, so that a series costs little more than a dictionary."""
    estimator, found, dropped = solved
    design, layout = estimator.design, estimator.design.layout
    asked = conditions.as_asked(layout, plan.spec.at or ())
    at, rows, years = _years_asked(design, asked, len(samples))
    intervals = compute_intervals(
        IntervalRequest(
            estimator,
            samples,
            found,
            plan.interval,
            years,
            plan.rates,
            plan.definition,
            plan.spec.sampler,
        )
    )
    if intervals.posteriors:
        found = replace(found, coefficients=np.array([own.centre for own in intervals.posteriors]))
    clustered = plan.by_year or intervals.intervals[0].resample == "years"
    notices = design_notices(design, samples, asked, rows, clustered)
    shared = shared_fields(plan, design, samples[0], intervals.intervals[0])
    own = _summaries(estimator, found)
    caveats = own_notices(estimator, samples, found, intervals.levels)
    for i, (summary, sample) in enumerate(zip(own, samples, strict=True)):
        general = notices[i % len(notices)]
        summary["warnings"] = [*sample.notices, *general, *caveats[i], *intervals.notices[i]]
        if sample.rows.size != samples[0].rows.size:
            summary["n"] = sample.rows.size
        if sample.series.units is not shared["units"]:
            summary["units"] = sample.series.units
        if sample.summary is not samples[0].summary:
            summary["sample"] = _sample_summary(sample, layout)
        if intervals.intervals[i] is not shared["interval"]:
            summary["interval"] = intervals.intervals[i]
        if layout.model.components and (drawn := intervals.replicates[i]) is not None:
            summary["components"], summary["events"], more = describe_mixture(
                layout, sample, found.coefficients[i], drawn, plan.interval.level, dropped
            )
            summary["warnings"] += more
    for summary, bayes in zip(own, intervals.posteriors, strict=False):
        summary |= {"posterior": bayes.posterior, "row_fields": bayes.row_fields}
    passes = check_records(design, samples, found, own)
    covariances = design.transforms @ intervals.covariances @ design.transforms.swapaxes(1, 2)
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    non_negative = found.values.min(axis=1) >= 0
    return GroupFit(
        plan, design, samples, found, intervals, at, covariances, shared, own, passes, non_negative
    )


def shared_fields(plan: Plan, design: Design, sample: Sample, interval: Interval) -> dict[str, Any]:
    """As the first series of a group has them."""
    layout = design.layout
    return {
        "distribution": layout.model.family.name,
        "method": plan.spec.method,
        "units": sample.series.units,
        "n": _counts(design).tolist()[0],
        "shape_convention": layout.model.family.convention,
        "return_period_definition": plan.definition,
        "interval": interval,
        "sample": _sample_summary(sample, layout),
        "gev_equivalent": None,
        "splines": [],
        "components": [],
        "events": [],
        "record_check": None,
        "zero_probability": 1 - design.rows.size / design.n if layout.model.zeros else None,
        "pooled": layout.pooled,
        "censoring": (censoring := (design.with_zeros or design.rows).censoring)
        and censoring.summary(),
    }


def _years_asked(
    design: Design, asked: list[At], count: int
) -> tuple[list[list[At]], list[At], Spans | SteadyYears]:
    """Each series' conditions as shown, those that all share in full, and their years."""
    layout = design.layout
    if not isinstance(design, DesignStack):
        at = asked or [conditions.default_row(layout)]
        rows = conditions.resolve(layout, at)
        return [at] * count, rows, whole_years(layout, rows)
    rows = conditions.resolve(layout, asked)
    if asked:
        return [asked] * count, rows, SteadyYears.of_stack(design, [rows] * count)
    lasts = [[own.last_row] for own in design.conditions]
    return lasts, rows, SteadyYears.of_stack(design, lasts)


def _counts(design: Design) -> Ints:
    """The extremes of each series, with any zeros."""
    return design.sizes + (design.n - design.rows.size)


def _sample_summary(sample: Sample, layout: Layout) -> SampleSummary:
    if layout.model.extremal_index is None:
        return sample.summary
    return replace(sample.summary, extremal_index=layout.extremal_index)


def check_records(
    design: Design, samples: Sequence[Sample], found: Estimated, summaries: list[dict[str, Any]]
) -> list[Floats | None]:
    """Add each fit's check to its summary, and give what a plot of it could not work out again."""
    kept: list[Floats | None] = [None] * len(samples)
    if design.layout.outline is not None:  # its years hold many places each
        return kept
    if design.rows.censored:
        return kept
    summed = samples[0].of_peaks or not samples[0].one_a_year
    values = found.values
    if design.rows.ranks is not None:
        values, samples = values[:, design.rows.heads], [sample.of_heads() for sample in samples]
        design = design.of_heads()
    years = yearly_extremes(design, samples, values, found.coefficients)
    if years is None:
        return kept
    for i, check in record_check.record_checks(years, samples):
        summaries[i]["record_check"] = check
        if check.p_value < record_check.SIGNIFICANCE:
            own = design.member(i), found.coefficients[i], years.values[i, : check.years]
            summaries[i]["warnings"].append(record_check.contradiction(*own, check))
        if check.change_point:
            summaries[i]["warnings"] += record_check.change_notices(check.change_point)
        if summed:
            kept[i] = years.passes[i, : check.years]
    return kept


def _summaries(estimator: Estimator, found: Estimated) -> list[dict[str, Any]]:
    design, freedoms = estimator.design, estimator.freedoms(found)
    criteria = (
        k * freedoms - 2 * found.log_likelihoods for k in (2, np.log(_counts(design.of_heads())))
    )
    figures = finite_or_none(
        np.column_stack([found.log_likelihoods, freedoms, *criteria, found.effort])
    )
    parameters, equivalents = _parameters(design, found.coefficients)
    summaries = [
        {
            "log_likelihood": log_likelihood,
            "degrees_of_freedom": freedom,
            "aic": aic,
            "bic": bic,
            "parameters": natural,
            "convergence": {
                "converged": True,
                "iterations": int(steps),
                "starts": int(starts),
                "newton_decrement": decrement,
            },
        }
        for (log_likelihood, freedom, aic, bic, steps, starts, decrement), natural in zip(
            figures, parameters, strict=True
        )
    ]
    for summary, equivalent in zip(summaries, equivalents or (), strict=False):
        summary["gev_equivalent"] = equivalent
    if smooths := design.layout.smooths:
        for summary, row in zip(summaries, found.spline_freedoms.tolist(), strict=True):
            summary["splines"] = [
                Spline(PARAMETERS[s.predictor], s.term, x)
                for s, x in zip(smooths, row, strict=True)
            ]
    return summaries


def _parameters(
    design: Design, coefficients: Floats
) -> tuple[list[Parameters], list[Parameters] | None]:
    layout = design.layout
    if layout.model.components:
        return [{} for _ in coefficients], None
    natural = layout.natural(tuple(x[:, 0] for x in design.theta(coefficients, slice(1))))
    for parameter, formula in layout.model.formulas.items():
        if formula.variables:
            natural[parameter] = np.full(len(coefficients), np.nan)
    table: dict[str, Floats] = {str(name): values for name, values in natural.items()}
    if layout.model.family.peaks is None:
        return _by_fit(table), None
    return _by_fit(table), _by_fit(_gev_equivalent(design, coefficients, table))


@np.errstate(all="ignore")
def _gev_equivalent(
    design: Design, coefficients: Floats, natural: dict[str, Floats]
) -> dict[str, Floats]:
    layout = design.layout
    if layout.model.family.peaks == "process" and layout.extremal_index == 1:
        return natural
    rates = np.array([sum(layout.cycle.weights)])
    origin: Floats | float = np.nan if layout.threshold is None else layout.threshold
    if isinstance(design, DesignStack):
        rates, origin = (
            np.array([own.extremes_a_year for own in design.conditions]),
            design.thresholds,
        )
    if layout.rate:
        steady = not layout.rate.formula.variables
        rates = layout.peak_rates(design.columns[0], coefficients) if steady else np.nan * rates
    scale, log_rate = natural["scale"], np.log(rates * layout.extremal_index)
    shape = natural.get("shape", np.zeros_like(scale))
    location = natural.get("location", origin) + layout.model.tail.sign * from_reduced_variate(
        log_rate, np.log(scale), shape
    )
    return {"location": location, "scale": scale * np.exp(shape * log_rate), "shape": shape}


def _by_fit(table: dict[str, Floats]) -> list[Parameters]:
    rows = finite_or_none(np.column_stack(list(table.values())))
    return [dict(zip(table, row, strict=True)) for row in rows]
