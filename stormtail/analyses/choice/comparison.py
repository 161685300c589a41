"""Fit several models to one series, and rank them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.special import chdtrc

from stormtail.analyses.choice import findings, plots, scores
from stormtail.analyses.choice.comparison_schema import (
    Best,
    ComparisonFindings,
    ComparisonOptions,
    ComparisonResult,
    ModelEntry,
    RatioTest,
)
from stormtail.analyses.choice.nesting import Memory, is_nested
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    Json,
    column,
    failure,
    level_rows,
    succeeded,
    with_hidden,
)
from stormtail.data import simulated
from stormtail.diagnostics.observed import positions
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import Outcome, fit_samples, samples_for
from stormtail.prediction import conditions
from stormtail.prediction.levels import return_periods, solve_levels, yearly_rates
from stormtail.prediction.spans import whole_years
from stormtail.schema.errors import Notice, StormtailError, listing

_PLOTTED = 1 + np.geomspace(0.05, 499, 40)


def _compare_all(
    options: ComparisonOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    """Each model is fitted to all the series at once."""
    plans, variables = options.plans, options.variables()
    kinds = [
        (repr(p.spec.sample), p.model.family.peaks, bool(p.model.rate), p.model.zeros)
        for p in plans
    ]
    groups = [list(dict.fromkeys(kinds)).index(kind) for kind in kinds]
    samples = {
        group: samples_for([member.series for member in members], plan, variables)
        for group, plan in dict(zip(groups, plans, strict=True)).items()
    }
    fits = [fit_samples(samples[group], plan) for group, plan in zip(groups, plans, strict=True)]
    outcomes = dict(zip(members, zip(*fits, strict=True), strict=True))
    requests = [plan.filled for plan in plans]

    def compare(
        _: ComparisonOptions, member: Member, __: AnalysisContext
    ) -> Finding[ComparisonFindings]:
        return _compare(
            options, member, context, groups, list(zip(outcomes[member], requests, strict=True))
        )

    return one_by_one(compare)(options, members, context)


def _compare(
    options: ComparisonOptions,
    member: Member,
    context: AnalysisContext,
    groups: list[int],
    outcomes: list[tuple[Outcome, Json]],
) -> Finding[ComparisonFindings]:
    fits: dict[int, Fitted] = {}
    models: list[ModelEntry] = []
    for k, ((fitted, request), group) in enumerate(zip(outcomes, groups, strict=True)):
        entry = ModelEntry(
            number=k,
            name=options.names[k],
            group=group,
            model=request["model"],
            error=None,
            warnings=[],
        )
        if isinstance(fitted, StormtailError):
            entry["error"] = failure(fitted)
        else:
            fits[k] = fitted.finish()
            named = replace(member, name=f"{member.name}: {options.names[k]}")
            entry = _with_fit(entry, fits[k], context.keep(named, k, fitted, request))
        models.append(entry)
    if not fits and (cause := models[0]["error"]):
        raise StormtailError(**cause)
    for group in set(groups):
        _weigh([model for model in succeeded(models) if model["group"] == group])
    several, notices = max(groups) > 0, _notices(models)
    folds = options.folds or (10 if several else 0)
    observed = _score(options, member, fits, models, folds, notices)
    best = Best(
        aic=None if several else _lowest(models, "aic"),
        bic=None if several else _lowest(models, "bic"),
        relative_rmse=_lowest(models, "relative_rmse"),
        quantile_score=_lowest(models, "quantile_score"),
    )
    numbers: Json = dict(best)
    names = {key: None if k is None else options.names[k] for key, k in numbers.items()}
    if best["aic"] != best["bic"]:
        message = f"AIC prefers “{names['aic']}” and BIC “{names['bic']}”. Look at both."
        notices.append(Notice("criteria_disagree", message))
    fields = ComparisonFindings(
        models=models,
        tests=list(_ratio_tests(fits, groups, options.names)),
        best=best,
        best_names=names,
        units=member.series.units,
        return_period_definition=options.plans[0].definition,
    )
    return Finding(with_hidden(fields, observed=observed, periods=_PLOTTED), notices)


def _with_fit(entry: ModelEntry, fitted: Fitted, fit_id: str) -> ModelEntry:
    result, layout = fitted.result, fitted.design.layout
    at = result.return_levels[0].at if result.return_levels else conditions.default_row(layout)
    year, rates = (
        whole_years(layout, conditions.resolve(layout, [at])),
        yearly_rates(_PLOTTED.tolist(), result.return_period_definition),
    )
    fitted_entry = ModelEntry(
        number=entry["number"],
        name=entry["name"],
        group=entry["group"],
        n=result.n,
        log_likelihood=result.log_likelihood,
        degrees_of_freedom=result.degrees_of_freedom,
        aic=result.aic,
        bic=result.bic,
        warnings=result.warnings,
        error=None,
        return_levels=level_rows(result),
        fit=fit_id,
        model=entry["model"],
    )
    curve = solve_levels(layout, year, fitted.predictor.coefficients[None], rates)[0, 0]
    return with_hidden(fitted_entry, curve=curve)


def _weigh(models: list[ModelEntry]) -> None:
    if not models:
        return
    aic, bic = column(models, "aic"), column(models, "bic")
    figures = zip(aic - np.fmin.reduce(aic), *map(scores.akaike_weights, (aic, bic)), strict=True)
    for model, own in zip(models, figures, strict=True):
        model["delta_aic"], model["aic_weight"], model["bic_weight"] = own


def _lowest(models: list[ModelEntry], key: str) -> int | None:
    figures = column(models, key)
    return int(np.nanargmin(figures)) if np.isfinite(figures).any() else None


def _score(
    options: ComparisonOptions,
    member: Member,
    fits: dict[int, Fitted],
    models: list[ModelEntry],
    folds: int,
    notices: list[Notice],
) -> Json | None:
    """Add each model's scores, and give the annual maxima to plot."""
    plans, variables = options.plans, options.variables()
    try:
        maxima = scores.annual_maxima(member.series, plans, variables)
    except StormtailError as error:
        notices += [Notice("undefined_statistic", f"There are no scores. {error}")] * bool(folds)
        for k in fits:
            models[k]["relative_rmse"] = models[k]["quantile_score"] = None
        return None
    for k, fitted in fits.items():
        models[k]["relative_rmse"] = scores.relative_rmse(fitted, maxima)
        models[k]["quantile_score"] = (
            scores.quantile_score(plans[k], maxima, variables, folds) if folds else None
        )
    if folds and (
        lost := [models[k]["name"] for k in fits if np.isnan(models[k]["quantile_score"] or 0)]
    ):
        message = (
            f"The model {listing(lost)} has no quantile score: it fails on some fold of the years."
        )
        notices.append(Notice("undefined_statistic", message))
    values = np.sort(maxima.sample.values)[:: -1 if plans[0].model.tail.lower else 1]
    periods = return_periods(-np.log(positions(len(values))), plans[0].definition)
    return {"periods": periods, "values": values}


def _ratio_tests(
    fits: dict[int, Fitted], groups: list[int], names: list[str]
) -> Iterator[RatioTest]:
    memory: dict[int, Memory] = {group: {} for group in groups}
    eligible = [k for k, f in fits.items() if f.result.method == "mle" and not f.result.components]
    for a, b in permutations(eligible, 2):
        simple, general = fits[a], fits[b]
        freedom = general.result.degrees_of_freedom - simple.result.degrees_of_freedom
        if (
            groups[a] == groups[b]
            and freedom > 0.01
            and is_nested(simple.design, general.design, memory[groups[a]])
        ):
            gain = 2 * ((general.result.log_likelihood or 0) - (simple.result.log_likelihood or 0))
            statistic = max(gain, 0.0)
            yield RatioTest(
                simple_name=names[a],
                complex_name=names[b],
                simple=a,
                complex=b,
                statistic=statistic,
                degrees_of_freedom=freedom,
                p_value=float(chdtrc(freedom, statistic)),
                approximate=bool(general.design.layout.smooths),
            )


def _notices(models: list[ModelEntry]) -> list[Notice]:
    shared = (
        "rows_dropped",
        "blocks_dropped",
        "calm_blocks",
        "suspect_value",
        "clustered_peaks",
        "sub_annual_rows",
        "event_list",
        "step_changed",
        "irregular_times",
        "regulated_flow",
        "historic_peaks",
        "qualified_values",
        "units_conflict",
        "historic_peak_unused",
        "history_unused",
        "partial_year",
        "seasonal_gaps",
        "assumed_annual",
        "other_units",
        "water_years",
    )
    notices = [n for model in models for n in model["warnings"] if n.code in shared]
    if failed := [model["name"] for model in models if model["error"]]:
        notices.append(
            Notice("models_failed", f"The model {listing(failed)} failed. See its `error`.")
        )
    if any(model["group"] for model in models):
        message = (
            "The models describe different values, so AIC and BIC rank them only within a `group`."
        )
        notices.append(Notice("different_samples", f"{message} Go by `quantile_score`."))
    return notices


ANALYSIS = Analysis(
    "comparison",
    ComparisonOptions,
    ComparisonResult,
    _compare_all,
    lambda: {
        "series": simulated.gauge_maxima(),
        "models": [
            {"distribution": "gumbel"},
            {"distribution": "gev"},
            {"distribution": "gev", "location": "~ year"},
        ],
    },
    plots={"return_levels": plots.compared_levels, "criteria": plots.compared_criteria},
    mapped="best_aic",
    lifted=True,
    partly_known=True,
    finding=findings.comparison,
)
