"""Write up the estimates of series that share a design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stormtail.arrays import Floats, finite_or_none
from stormtail.design.design import Design
from stormtail.design.layout import Layout
from stormtail.errors import Notice
from stormtail.estimation.estimator import Estimated, Estimator
from stormtail.families.family import PARAMETERS
from stormtail.families.warp import unwarp
from stormtail.fitting.components import describe_mixture
from stormtail.fitting.fit import Fitted, Observed
from stormtail.fitting.plan import Plan
from stormtail.fitting.spread import Question, Spread, spread_of
from stormtail.fitting.verdicts import IMPOSSIBLE_VALUES, design_notices, shape_notices
from stormtail.prediction import conditions
from stormtail.prediction.intervals import Estimates
from stormtail.prediction.predict import Predictor, return_level_rows, undefined_level
from stormtail.prediction.spans import whole_years
from stormtail.results import (
    At,
    Coefficient,
    Convergence,
    FitResult,
    Parameters,
    Spline,
)
from stormtail.sample.sample import Sample
from stormtail.series.suspect import may_have_suspects, suspect_notice


@dataclass(frozen=True, eq=False)
class Report:
    """The results of a group, mostly still in arrays. A batch stores them as they are."""

    plan: Plan
    design: Design
    samples: Sequence[Sample]
    found: Estimated
    spread: Spread
    at: list[At]
    covariances: Floats
    """For the covariates as sent."""
    shared: dict[str, Any]
    own: list[dict[str, Any]]
    """With `shared`, which it overrides, the fields of each result but its three tables."""

    def observed(self, row: int) -> Observed:
        sample = self.samples[row]
        times, whole = sample.rows.times, sample.series.rows.times
        if sample.summary.method == "blocks" and whole is not None:
            times = whole.take(sample.positions)
        return Observed(self.found.values[row], sample.positions, times)


class Draft(NamedTuple):
    report: Report
    row: int

    def finish(self) -> Fitted:
        (report, i), spread = self, self.report.spread
        plan, layout, summary = report.plan, report.design.layout, report.shared | report.own[i]
        coefficients, levels = (
            Estimates(*(x[i] for x in part)).rows() for part in (spread.coefficients, spread.levels)
        )
        summary["convergence"] = Convergence(**summary["convergence"])
        result = FitResult(
            **summary,
            coefficients=[
                Coefficient(*term, *figures)
                for term, figures in zip(layout.terms, coefficients, strict=True)
            ],
            covariance=finite_or_none(report.covariances[i]),
            return_levels=return_level_rows(report.at, plan.spec.return_periods, levels),
        )
        own = report.found.coefficients[i], spread.covariances[i]
        predictor = Predictor(
            layout,
            *own,
            plan.definition,
            result.interval,
            spread.replicates[i],
            spread.with_rates[i],
        )
        return Fitted(
            result,
            predictor,
            report.design,
            report.observed(i),
            plan.prior,
            report.found.penalties[i],
        )


def report(plan: Plan, estimator: Estimator, samples: Sequence[Sample], found: Estimated) -> Report:
    """All arithmetic is done on whole arrays, so that a series costs little more than a dictionary."""
    design, layout = estimator.design, estimator.design.layout
    at = plan.spec.at or [conditions.default_row(layout)]
    rows = conditions.resolve(layout, at)
    spread = spread_of(
        Question(estimator, samples, found, plan.interval, whole_years(layout, rows), plan.rates)
    )
    clustered = plan.by_year or spread.intervals[0].resample == "years"
    notices = [
        *design_notices(design, samples[0], clustered),
        *conditions.extrapolation(layout, rows),
    ]
    shared: dict[str, Any] = {
        "distribution": layout.model.family.name,
        "method": plan.spec.method,
        "units": samples[0].series.units,
        "n": design.rows.size,
        "shape_convention": layout.model.family.convention,
        "return_period_definition": plan.definition,
        "interval": spread.intervals[0],
        "sample": samples[0].summary,
        "gev_equivalent": None,
        "splines": [],
        "components": [],
        "events": [],
    }
    own = _summaries(estimator, found)
    for i, (summary, sample, caveats) in enumerate(
        zip(own, samples, _notices(design, samples, found, spread), strict=True)
    ):
        summary["warnings"] = [*sample.notices, *notices, *caveats]
        for name, value in (
            ("units", sample.series.units),
            ("sample", sample.summary),
            ("interval", spread.intervals[i]),
        ):
            if value is not shared[name]:
                summary[name] = value
        if layout.model.components and (drawn := spread.replicates[i]) is not None:
            summary["components"], summary["events"], more = describe_mixture(
                layout, sample, found.coefficients[i], drawn, plan.interval.level
            )
            summary["warnings"] += more
    covariances = layout.transform @ spread.covariances @ layout.transform.T
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    return Report(plan, design, samples, found, spread, at, covariances, shared, own)


def _summaries(estimator: Estimator, found: Estimated) -> list[dict[str, Any]]:
    design, freedoms = estimator.design, estimator.freedoms(found)
    criteria = (k * freedoms - 2 * found.log_likelihoods for k in (2, math.log(design.rows.size)))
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


def _notices(
    design: Design, samples: Sequence[Sample], found: Estimated, spread: Spread
) -> list[list[Notice]]:
    spans = _shape_spans(design, found.coefficients)
    notices = [
        [*shape_notices(*span), *own] for span, own in zip(spans, spread.notices, strict=True)
    ]
    for k in np.flatnonzero(may_have_suspects(found.values)).tolist():
        notices[k] += suspect_notice(found.values[k], samples[k].describe)
    for i in np.flatnonzero(
        ~np.isfinite((spread.levels.values + spread.levels.standard_errors).sum(axis=(1, 2)))
    ):
        notices[i].append(undefined_level(design.layout))
    for i in np.flatnonzero(~np.isfinite(found.log_likelihoods)):
        notices[i].append(IMPOSSIBLE_VALUES)
    return notices


def _shape_spans(design: Design, coefficients: Floats) -> list[list[float]]:
    """The lowest and highest extreme value index of each fit."""
    layout = design.layout
    if not layout.model.family.tail_index or "shape" not in layout.bases:
        return [[0.0, 0.0]] * len(coefficients)
    columns = design.columns if layout.bases["shape"].formula.terms else design.columns[:1]
    shape = layout.theta(columns, coefficients)[2]
    spans: list[list[float]] = np.stack([shape.min(axis=1), shape.max(axis=1)], axis=1).tolist()
    return spans


def _parameters(
    design: Design, coefficients: Floats
) -> tuple[list[Parameters], list[Parameters] | None]:
    layout = design.layout
    if layout.model.components:
        return [{} for _ in coefficients], None
    natural = layout.natural(layout.theta(design.columns[0], coefficients))
    for parameter, formula in layout.model.formulas.items():
        if formula.variables:
            natural[parameter] = np.full(len(coefficients), np.nan)
    table: dict[str, Floats] = {str(name): values for name, values in natural.items()}
    if layout.model.family.peaks is None:
        return _by_fit(table), None
    return _by_fit(table), _by_fit(_gev_equivalent(layout, table))


@np.errstate(all="ignore")
def _gev_equivalent(layout: Layout, natural: dict[str, Floats]) -> dict[str, Floats]:
    if layout.model.family.peaks == "process":
        return natural
    scale, log_rate = natural["scale"], np.log([sum(layout.cycle.weights)])
    shape = natural.get("shape", np.zeros_like(scale))
    location = layout.fixed[0] + layout.model.law.sign * unwarp(log_rate, np.log(scale), shape)
    return {"location": location, "scale": scale * np.exp(shape * log_rate), "shape": shape}


def _by_fit(table: dict[str, Floats]) -> list[Parameters]:
    rows = finite_or_none(np.column_stack(list(table.values())))
    return [dict(zip(table, row, strict=True)) for row in rows]
