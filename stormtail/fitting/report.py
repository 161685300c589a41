"""Write up the estimates of series that share a design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Floats, finite_or_none
from stormtail.design.design import Design
from stormtail.design.layout import Layout
from stormtail.errors import Notice
from stormtail.families.warp import unwarp
from stormtail.fitting.fit import Fitted, Observed
from stormtail.fitting.plan import Plan
from stormtail.fitting.verdicts import design_notices, shape_notices
from stormtail.prediction import conditions
from stormtail.prediction.intervals import symmetric
from stormtail.prediction.levels import levels
from stormtail.prediction.predict import Predictor, return_level_rows, undefined_level
from stormtail.prediction.spans import whole_years
from stormtail.results import Coefficient, Convergence, FitResult, Interval, Parameters
from stormtail.sample.sample import Sample
from stormtail.series.suspect import may_have_suspects, suspect_notice


@dataclass(frozen=True, eq=False)
class Estimated:
    """One row for each series, on the orthonormal basis."""

    values: Floats
    coefficients: Floats
    covariances: Floats
    log_likelihoods: Floats
    convergence: Sequence[Convergence]


def report(
    plan: Plan, design: Design, samples: Sequence[Sample], found: Estimated
) -> Iterator[Fitted]:
    """All arithmetic is done on whole arrays first, so that a series costs little more than its objects."""
    layout, spec, size = design.layout, plan.spec, design.rows.size
    family, interval = layout.model.family, Interval(spec.interval.method, spec.interval.level)
    at = spec.at or [conditions.default_row(layout)]
    rows = conditions.resolve(layout, at)
    shared = [*design_notices(design, samples[0]), *conditions.extrapolation(layout, rows)]

    covariances = layout.transform @ found.covariances @ layout.transform.T
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    coefficients = symmetric(found.coefficients @ layout.transform.T, errors, interval.level).rows()
    solved = levels(layout, whole_years(layout, rows), found.coefficients, plan.rates)
    errors = solved.standard_errors(found.covariances)
    return_levels = symmetric(solved.values, errors, interval.level).rows()
    undefined = (~np.isfinite((solved.values + errors).sum(axis=(1, 2)))).tolist()
    parameters, equivalents = _parameters(design, found.coefficients)
    shapes = _shape_spans(design, found.coefficients)
    suspicious, matrices = may_have_suspects(found.values).tolist(), finite_or_none(covariances)
    freedom = layout.bounds[3]

    for i, sample in enumerate(samples):
        notices: list[Notice] = [*sample.notices, *shared, *shape_notices(*shapes[i])]
        if suspicious[i]:
            notices += suspect_notice(found.values[i], sample.describe)
        if undefined[i]:
            notices.append(undefined_level(layout))
        log_likelihood = float(found.log_likelihoods[i])
        result = FitResult(
            distribution=family.name,
            method=spec.method,
            units=sample.series.units,
            n=size,
            log_likelihood=log_likelihood,
            degrees_of_freedom=freedom,
            aic=2 * freedom - 2 * log_likelihood,
            bic=math.log(size) * freedom - 2 * log_likelihood,
            parameters=parameters[i],
            shape_convention=family.convention,
            gev_equivalent=equivalents[i] if equivalents else None,
            return_period_definition=plan.definition,
            interval=interval,
            sample=sample.summary,
            convergence=found.convergence[i],
            warnings=notices,
            coefficients=[
                Coefficient(*term, *figures)
                for term, figures in zip(layout.terms, coefficients[i], strict=True)
            ],
            covariance=matrices[i],
            return_levels=return_level_rows(at, spec.return_periods, return_levels[i]),
        )
        predictor = Predictor(
            layout, found.coefficients[i], found.covariances[i], plan.definition, interval
        )
        yield Fitted(result, predictor, design, _observed(sample, found.values[i]))


def _observed(sample: Sample, values: Floats) -> Observed:
    times = sample.rows.times
    if sample.summary.method == "blocks" and sample.series.rows.times is not None:
        times = sample.series.rows.times.take(sample.positions)
    return Observed(values, sample.positions, times)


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
