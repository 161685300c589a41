"""Carry fits into the future, under scenarios of their covariates."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from stormtail.analyses.climate import findings, plots
from stormtail.analyses.climate.design_life import LONGEST_WAIT, Lifetime
from stormtail.analyses.climate.projection_schema import (
    Asked,
    Change,
    Changed,
    EnsembleChange,
    EnsembleLife,
    EnsembleRow,
    LifeRisk,
    Projected,
    ProjectionFindings,
    ProjectionOptions,
    ProjectionResult,
    ScenarioEntry,
    Spread,
)
from stormtail.analyses.climate.scenario_rows import ScenarioRows, scenario_rows
from stormtail.analyses.climate.scenarios import read_scenarios
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member, one_by_one
from stormtail.analyses.core.requests import FitInputs
from stormtail.analyses.core.results import (
    Finding,
    Json,
    by_row,
    column,
    succeeded,
)
from stormtail.analyses.core.run import on_fits
from stormtail.data import simulated
from stormtail.data.series.iso import parse_times
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.derived import derived
from stormtail.prediction.estimates import Estimates, sample_quantiles
from stormtail.prediction.levels import solve_levels, yearly_rates
from stormtail.prediction.predict import Predictor, row_hazards, undefined_level
from stormtail.prediction.spans import Spans
from stormtail.schema.errors import Notice, StormtailError, quote
from stormtail.schema.limits import require_within


def _each(
    options: ProjectionOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    scenarios = cache(partial(read_scenarios, options.futures(), context.store))
    future = cache(lambda layout: scenario_rows(layout, scenarios(layout.model.variables)))
    detailed = context.total == 1 if options.by_scenario is None else options.by_scenario

    def project(
        _: ProjectionOptions, member: Member, __: AnalysisContext
    ) -> Finding[ProjectionFindings]:
        fitted = member.fitted
        found = _project(options, fitted.predictor, future(fitted.design.layout), detailed)
        fields = ProjectionFindings(fit=member.fit_id, units=fitted.result.units) | found.fields
        fields["fitted_distribution"] = fitted.result.distribution
        return Finding(fields, found.warnings)

    return one_by_one(project)(options, members, context)


def _spread(values: Floats) -> list[Spread]:
    """Of each row of (row, scenario)."""
    figures = sample_quantiles(values, np.array([0.5, 0, 0.25, 0.75, 1]))
    return [
        Spread(median=median, min=least, lower_quartile=first, upper_quartile=third, max=most)
        for median, least, first, third, most in figures.tolist()
    ]


def _project(
    options: ProjectionOptions, predictor: Predictor, future: ScenarioRows, detailed: bool
) -> Finding[ProjectionFindings]:
    definition = options.return_period_definition or predictor.definition
    times, rows = future.grid
    shown = [
        k
        for k in range(len(times))
        if not options.years or future.years[rows[k].max()] in options.years
    ]
    if not shown:
        raise StormtailError("invalid_request", "No scenario has any of these.").within("years")
    amount = len(future.rows) * len([*options.periods, *options.probabilities])
    require_within("projected_values", amount, "Rows × probabilities and periods", "Ask for fewer.")
    ends = _ends(options.change, future, shown)
    scenarios = [
        ScenarioEntry(name=name, quantiles=[], return_levels=[], changes=[], design_life=None)
        for name in future.names
    ]
    ensemble: list[EnsembleRow] = []
    change: list[EnsembleChange] = []
    for yearly, asked in ((False, options.probabilities), (True, options.periods)):
        if not asked:
            continue
        labels = [
            Asked(probability=None if yearly else x, period=x if yearly else None) for x in asked
        ]
        spans = future.whole_years if yearly else future.single_rows
        targets = yearly_rates(asked, definition) if yearly else row_hazards(future.layout, asked)
        values = solve_levels(future.layout, spans, predictor.coefficients[None], targets)[0]
        padded = np.vstack([values, np.full(len(asked), np.nan)])[rows].transpose(0, 2, 1)
        ensemble += _ensemble(future, padded[shown], shown, labels)
        absolute, relative = map(_spread, _changes(padded[ends[0]], padded[ends[1]]))
        change += [
            EnsembleChange(
                **label, first=times[ends[0]], last=times[ends[1]], absolute=a, relative=r
            )
            for label, a, r in zip(labels, absolute, relative, strict=True)
        ]
        if detailed:
            estimates = predictor.estimate(spans, targets, options.level)
            for scenario, own in zip(scenarios, rows[shown].T, strict=True):
                projected = _rows(future, estimates, own[own >= 0], labels)
                scenario["return_levels" if yearly else "quantiles"] = projected
            for scenario, pair in zip(scenarios, rows[ends].T, strict=True):
                if pair.min() >= 0:
                    found = _change(options, predictor, spans[pair], targets, yearly)
                    scenario["changes"] += _changed(
                        found,
                        labels,
                        times[ends[0]],
                        times[ends[1]],
                        bool(future.extrapolated[pair].any()),
                    )
    method = "delta" if predictor.replicates is None else predictor.interval.method
    fields = ProjectionFindings(
        ensemble=ensemble,
        change=change,
        design_life=_lives(options, predictor, future, scenarios),
        return_period_definition=definition,
        scenarios=scenarios * detailed,
        interval_method=method,
    )
    notices = future.notices + predictor.stored_interval(options.level)[1] * detailed
    if detailed and options.design_life and method == "delta":
        message = (
            "The intervals of the design life are by the delta method, so both of their ends are "
            'likely to lie too low. For design, fit with "interval": {"method": "bootstrap"}.'
        )
        notices = [*notices, Notice("symmetric_interval", message)]
    return Finding(fields, notices + _notices(options, future, fields, ends))


def _notices(
    options: ProjectionOptions, future: ScenarioRows, found: ProjectionFindings, ends: list[int]
) -> list[Notice]:
    (times, rows), notices = future.grid, []
    if np.isnan(column(found["ensemble"], "median")).any():
        notices.append(undefined_level(future.layout))
    if found["design_life"] and np.isnan(found["design_life"]["waiting_time"]["median"] or 0):
        message = (
            "The waiting time is null: under the fitted trend the level may not be passed in "
            f"{LONGEST_WAIT:,} years, or it is undefined in some of them. Go by the risk."
        )
        notices.append(Notice("undefined_statistic", message))
    if options.periods or options.design_life:
        notices += conditions.covariate_notices(future.layout, future.rows[:1])
    if (rows[ends] < 0).any(axis=0).all():
        message = (
            f"The change is null, since no one scenario has both {times[ends[0]]} and "
            f"{times[ends[1]]}. Give `change` two times that they share."
        )
        notices.append(Notice("undefined_level", message))
    return notices


def _ends(change: Change | None, future: ScenarioRows, shown: list[int]) -> list[int]:
    if change is None:
        return [shown[0], shown[-1]]
    ends, times = [], future.grid[0]
    for time in (parse_times([end]).label(0) for end in (change.first, change.last)):
        if (place := future.place(time)) is None:
            detail = (
                f"No scenario has the time {quote(time)}. They run from {times[0]} to {times[-1]}."
            )
            raise StormtailError("invalid_request", detail).within("change")
        ends.append(place)
    return ends


def _ensemble(
    future: ScenarioRows, values: Floats, shown: list[int], labels: list[Asked]
) -> list[EnsembleRow]:
    times, rows = future.grid
    spreads = iter(_spread(values.reshape(-1, values.shape[2])))
    years, present = future.years[rows[shown].max(axis=1)], (rows[shown] >= 0).sum(axis=1)
    outside = np.r_[future.extrapolated, False][rows[shown]].sum(axis=1)
    return [
        EnsembleRow(
            time=times[k],
            year=year,
            scenarios=scenarios,
            extrapolated=extrapolated,
            **label,
            **next(spreads),
        )
        for k, year, scenarios, extrapolated in by_row(shown, years, present, outside)
        for label in labels
    ]


def _rows(
    future: ScenarioRows, found: Estimates, rows: Ints, labels: list[Asked]
) -> list[Projected]:
    return [
        Projected(
            time=future.times[i],
            year=future.years[i],
            **label,
            value=found.values[i, k],
            lower=found.lower[i, k],
            upper=found.upper[i, k],
            extrapolated=future.extrapolated[i],
        )
        for i in rows.tolist()
        for k, label in enumerate(labels)
    ]


def _changes(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    return last - first, (last - first) / np.abs(first)


def _change(
    options: ProjectionOptions, predictor: Predictor, pair: Spans, targets: Floats, yearly: bool
) -> Estimates:
    """The absolute and the relative change of each target."""

    def changes(coefficients: Floats, rates: Floats) -> Floats:
        levels = solve_levels(
            predictor.layout, pair, coefficients, targets / rates if yearly else targets
        )
        return np.stack(_changes(levels[:, 0], levels[:, 1]), axis=1)

    return derived(predictor, changes, options.level)


def _changed(
    found: Estimates, labels: list[Asked], first: int | str, last: int | str, extrapolated: bool
) -> list[Changed]:
    return [
        Changed(
            **label,
            first=first,
            last=last,
            absolute=found.values[0, k],
            absolute_lower=found.lower[0, k],
            absolute_upper=found.upper[0, k],
            relative=found.values[1, k],
            relative_lower=found.lower[1, k],
            relative_upper=found.upper[1, k],
            extrapolated=extrapolated,
        )
        for k, label in enumerate(labels)
    ]


def _lives(
    options: ProjectionOptions,
    predictor: Predictor,
    future: ScenarioRows,
    scenarios: list[ScenarioEntry],
) -> EnsembleLife | None:
    """Give each scenario its design life, and sum them up."""
    if (spec := options.design_life) is None:
        return None

    def bounds(function: partial[Floats]) -> Floats:
        return np.array(derived(predictor, function, options.level))[[0, 2, 3]]

    for k, scenario in enumerate(scenarios):
        life, unknown = future.life(k, spec.first, spec.last), [np.nan, np.nan]
        if spec.level is None:
            risk: Floats = np.array([spec.risk or 0.1, *unknown])
            level = bounds(partial(life.level, risk=risk[0]))
        else:
            level = np.array([spec.level, *unknown])
            risk = -np.expm1(-np.exp(bounds(partial(life.log_hazard, level=level[0]))))
        longer: Lifetime | None = life
        if options.scenarios is None and {"year", "decimal_year"} & {*future.layout.dated}:
            longer = life.run_on(spec.first, predictor.coefficients, level[0])
        wait = (
            np.exp(bounds(partial(longer.log_wait, level=level[0])))
            if longer
            else np.full(3, np.nan)
        )
        scenario["design_life"] = LifeRisk(
            first=spec.first,
            last=spec.last,
            level=level[0],
            level_lower=level[1],
            level_upper=level[2],
            risk=risk[0],
            risk_lower=risk[1],
            risk_upper=risk[2],
            waiting_time=wait[0],
            waiting_time_lower=wait[1],
            waiting_time_upper=wait[2],
        )

    def over_scenarios(name: str) -> Spread:
        return _spread(column(scenarios, "design_life", name)[None])[0]

    return EnsembleLife(
        level=over_scenarios("level"),
        risk=over_scenarios("risk"),
        waiting_time=over_scenarios("waiting_time"),
    )


def _redundant(result: Json) -> tuple[str, ...]:
    """A spread over one scenario only repeats that scenario."""
    alone = all(len(entry.get("scenarios", ())) == 1 for entry in succeeded(result["series"]))
    return ("ensemble", "change", "series.design_life") * alone


ANALYSIS = Analysis(
    "projection",
    ProjectionOptions,
    ProjectionResult,
    on_fits(_each),
    lambda: {
        "series": simulated.rain_with_index(),
        "model": {"distribution": "gumbel", "location": "~ nao"},
        "scenarios": simulated.index_scenarios(),
        "design_life": {"first": 2030, "last": 2049, "risk": 0.1},
    },
    inputs=FitInputs,
    plots={"fan": plots.fan},
    mapped="absolute_median",
    mapped_table="change",
    redundant=_redundant,
    lifted=True,
    partly_known=True,
    finding=findings.projection,
)
