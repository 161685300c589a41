"""Compare the chance of an event in two climates."""

from dataclasses import replace
from typing import Final

import numpy as np

from stormtail.analyses.climate import findings, plots
from stormtail.analyses.climate.attribution_schema import (
    AttributionFindings,
    AttributionOptions,
    AttributionResult,
    Climate,
)
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.requests import FitInputs
from stormtail.analyses.core.results import (
    Finding,
    bounded,
    with_hidden,
)
from stormtail.analyses.core.run import on_fits
from stormtail.data import simulated
from stormtail.data.sample.sample import season_years
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.intervals.bootstrap import bootstrap
from stormtail.fitting.intervals.resamples import for_simulation
from stormtail.fitting.intervals.years import Years
from stormtail.numerics.arrays import Floats
from stormtail.prediction import conditions
from stormtail.prediction.derived import derived
from stormtail.prediction.levels import passing_rates, solve_levels
from stormtail.prediction.predict import Predictor, undefined_level
from stormtail.prediction.spans import whole_years
from stormtail.schema.errors import Notice, StormtailError, blaming
from stormtail.schema.fit import IntervalSpec
from stormtail.schema.results import Interval

_CLIMATES: Final = ("factual", "counterfactual")
_PLOTTED = 1 + np.geomspace(0.1, 9_999, 30)


def _bootstrapped(options: AttributionOptions, fitted: Fitted) -> Predictor:
    own, rows = fitted.predictor, fitted.design.rows
    if own.replicates is not None and (options.replicates is None or own.draws):
        return own
    fitted.require_own_estimate()
    wanted, sample = options.replicates or 1000, fitted.result.sample
    spec = IntervalSpec(type=own.interval.type or "reflected", replicates=wanted, seed=options.seed)
    estimator, values, years = for_simulation(fitted.estimator), None, None
    if (
        rows.times
        and sample.rate is None
        and sample.per_year > 1.001
        and sample.years_observed >= 10
    ):
        whole = (fitted.design.with_zeros or rows).times or rows.times
        every, counts = np.unique(season_years(whole, whole), return_counts=True)
        of_rows = np.searchsorted(every, season_years(rows.times, whole))
        values, years = fitted.observed.values, Years(of_rows, counts.astype(float))
    drawn = bootstrap(estimator, spec, own.coefficients, fitted.penalty, values, years)
    way = "years" if years else "parametric"
    interval = Interval(
        "bootstrap", options.level, spec.type, way, wanted, wanted - len(drawn), options.seed
    )
    return replace(own, interval=interval, replicates=drawn)


def _attribute(
    options: AttributionOptions, member: Member, _: AnalysisContext
) -> Finding[AttributionFindings]:
    layout, event = member.fitted.design.layout, np.array([options.value])
    if not layout.model.variables:
        detail = "The model is the same in every climate. Fit one with a covariate, such as ~ year."
        raise StormtailError("invalid_request", detail)
    asked = conditions.as_asked(layout, [{**options.factual}, {**options.counterfactual}])
    for climate, row in zip(_CLIMATES, asked, strict=True):
        with blaming(climate):
            whole_years(layout, conditions.resolve(layout, [row]))
    rows = conditions.resolve(layout, asked)
    years, predictor = whole_years(layout, rows, 5_000), _bootstrapped(options, member.fitted)

    def figures(coefficients: Floats, rates: Floats) -> Floats:
        passes = passing_rates(layout, years, coefficients, event)
        now, then = -np.expm1(-passes * rates)[..., 0].T
        alike = solve_levels(layout, years[1:], coefficients, passes[:, :1])[:, 0, 0]
        change = np.where(now > 0, options.value - alike, np.nan)
        return np.column_stack([now, 1 / now, then, 1 / then, now / then, 1 - then / now, change])

    found = derived(predictor, figures, options.level)
    bounds = bounded(found.values + 0.0, found.lower + 0.0, found.upper + 0.0)
    assert predictor.replicates is not None
    drawn = passing_rates(
        layout, years, predictor.coefficients + predictor.replicates.shifts, event
    )
    factual, counterfactual = (
        Climate(
            probability=bounds[2 * k],
            return_period=bounds[2 * k + 1],
            impossible=np.mean(drawn[:, k] == 0),
        )
        for k in range(2)
    )
    fields = AttributionFindings(
        fit=member.fit_id,
        units=member.fitted.result.units,
        value=options.value,
        factual=factual,
        counterfactual=counterfactual,
        probability_ratio=bounds[4],
        attributable_fraction=bounds[5],
        intensity_change=bounds[6],
        interval=replace(predictor.interval, level=options.level),
    )
    curves = predictor.estimate(years, -np.log1p(-1 / _PLOTTED), options.level)
    notices = [
        *conditions.extrapolation(layout, rows),
        *conditions.covariate_notices(layout, asked),
        *_notices(fields, predictor),
    ]
    return Finding(
        with_hidden(fields, periods=_PLOTTED, curves=np.array(curves, np.float32)), notices
    )


def _notices(result: AttributionFindings, predictor: Predictor) -> list[Notice]:
    if np.isnan(result["factual"]["probability"]["estimate"] or 0):
        return [undefined_level(predictor.layout)]
    notices = []
    for climate in _CLIMATES:
        share, fitted = result[climate]["impossible"], result[climate]["probability"]["estimate"]
        if fitted == 0 or share > 0.01:
            where = f"{'the fit and ' * bool(fitted == 0)}{share:.0%} of the replicates"
            message = (
                f"In the {climate} climate the event lies past the distribution's end, in {where}. "
                "That end is uncertain, so quote the bound that is finite: a null is unbounded."
            )
            notices.append(Notice("impossible_event", message))
    return notices


ANALYSIS = Analysis(
    "attribution",
    AttributionOptions,
    AttributionResult,
    on_fits(one_by_one(_attribute)),
    lambda: {
        "series": simulated.gauge_maxima(1956),
        "model": {"distribution": "gev", "location": "~ year"},
        "value": 2.9,
        "factual": {"year": 2025},
        "counterfactual": {"year": 1956},
    },
    inputs=FitInputs,
    plots={"climates": plots.climates},
    mapped="intensity_change_estimate",
    lifted=True,
    partly_known=True,
    finding=findings.attribution,
)
