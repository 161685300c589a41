"""Write up the estimates of series that share a design."""

import math
from collections.abc import Iterator, Sequence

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
from stormtail.fitting.spread import Question, spread_of
from stormtail.fitting.verdicts import IMPOSSIBLE_VALUES, design_notices, shape_notices
from stormtail.prediction import conditions
from stormtail.prediction.predict import Predictor, return_level_rows, undefined_level
from stormtail.prediction.spans import whole_years
from stormtail.results import (
    Coefficient,
    Component,
    Convergence,
    Event,
    FitResult,
    Parameters,
    Spline,
)
from stormtail.sample.sample import Sample
from stormtail.series.suspect import may_have_suspects, suspect_notice


def report(
    plan: Plan, estimator: Estimator, samples: Sequence[Sample], found: Estimated
) -> Iterator[Fitted]:
    """All arithmetic is done on whole arrays first, so that a series costs little more than its objects."""
    design, spec = estimator.design, plan.spec
    layout, size, family = design.layout, design.rows.size, design.layout.model.family
    at = spec.at or [conditions.default_row(layout)]
    rows = conditions.resolve(layout, at)
    spans = whole_years(layout, rows)
    spread = spread_of(Question(estimator, samples, found, plan.interval, spans, plan.rates))
    clustered = plan.by_year or spread.intervals[0].resample == "years"
    shared = [
        *design_notices(design, samples[0], clustered),
        *conditions.extrapolation(layout, rows),
    ]
    covariances = layout.transform @ spread.covariances @ layout.transform.T
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    coefficients, return_levels = spread.coefficients.rows(), spread.levels.rows()
    figures = spread.levels.values + spread.levels.standard_errors
    undefined = (~np.isfinite(figures.sum(axis=(1, 2)))).tolist()
    freedoms = estimator.freedoms(found)
    scores = [found.log_likelihoods, freedoms]
    scores += [weight * freedoms - 2 * found.log_likelihoods for weight in (2, math.log(size))]
    by_fit, efforts = finite_or_none(np.column_stack(scores)), found.effort.tolist()
    parameters, equivalents = _parameters(design, found.coefficients)
    shapes = _shape_spans(design, found.coefficients)
    suspicious, matrices = may_have_suspects(found.values).tolist(), finite_or_none(covariances)

    for i, sample in enumerate(samples):
        notices: list[Notice] = [*sample.notices, *shared, *shape_notices(*shapes[i])]
        notices += spread.notices[i]
        if suspicious[i]:
            notices += suspect_notice(found.values[i], sample.describe)
        if undefined[i]:
            notices.append(undefined_level(layout))
        log_likelihood, freedom, aic, bic = by_fit[i]
        if log_likelihood is None:
            notices.append(IMPOSSIBLE_VALUES)
        components: list[Component] = []
        events: list[Event] = []
        if layout.model.components and (drawn := spread.replicates[i]) is not None:
            components, events, caveats = describe_mixture(
                layout, sample, found.coefficients[i], drawn, plan.interval.level
            )
            notices += caveats
        iterations, starts, decrement = efforts[i]
        result = FitResult(
            distribution=family.name,
            method=spec.method,
            units=sample.series.units,
            n=size,
            log_likelihood=log_likelihood,
            degrees_of_freedom=freedom,
            aic=aic,
            bic=bic,
            splines=[
                Spline(
                    PARAMETERS[smooth.predictor], smooth.term, float(found.spline_freedoms[i, k])
                )
                for k, smooth in enumerate(layout.smooths)
            ],
            parameters=parameters[i],
            components=components,
            events=events,
            shape_convention=family.convention,
            gev_equivalent=equivalents[i] if equivalents else None,
            return_period_definition=plan.definition,
            interval=spread.intervals[i],
            sample=sample.summary,
            convergence=Convergence(True, int(iterations), int(starts), decrement),
            warnings=notices,
            coefficients=[
                Coefficient(*term, *figures)
                for term, figures in zip(layout.terms, coefficients[i], strict=True)
            ],
            covariance=matrices[i],
            return_levels=return_level_rows(at, spec.return_periods, return_levels[i]),
        )
        predictor = Predictor(
            layout,
            found.coefficients[i],
            spread.covariances[i],
            plan.definition,
            result.interval,
            spread.replicates[i],
        )
        observed = _observed(sample, found.values[i])
        yield Fitted(result, predictor, design, observed, plan.prior, found.penalties[i])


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
