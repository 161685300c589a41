"""`analyses/projection`"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stormtail.analyses.climate import plots
from stormtail.analyses.climate.design_life import LONGEST_WAIT, Lifetime
from stormtail.analyses.climate.scenario_rows import ScenarioRows, scenario_rows
from stormtail.analyses.climate.scenario_schema import Scenario, Scenarios
from stormtail.analyses.climate.scenarios import read_scenarios
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member, one_by_one
from stormtail.analyses.core.requests import FitInputs, FitOptions
from stormtail.analyses.core.results import Entry, Figure, Json, Outcome, ResultPart, records
from stormtail.analyses.core.run import on_fits
from stormtail.data import simulated
from stormtail.data.series.iso import parse_times
from stormtail.data.tables.dataset import DatasetStore
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.derived import derived
from stormtail.prediction.estimates import Estimates, sample_quantiles
from stormtail.prediction.levels import solve_levels, yearly_rates
from stormtail.prediction.predict import Predictor, row_hazards, undefined_level
from stormtail.prediction.spans import Spans
from stormtail.schema.base import Number, Probability, Scalar, Spec, Year, refusal
from stormtail.schema.errors import Notice, StormtailError, quote
from stormtail.schema.fit import Definition, Periods
from stormtail.schema.limits import require_within


class Change(Spec):
    """Two times of the scenarios: years or dates."""

    first: Scalar
    last: Scalar


class DesignLife(Spec):
    first: Year
    last: Year
    risk: Probability | None = None
    """Of one exceedance or more in those years, for which the level is found. The default is 0.1."""
    level: Number | None = None
    """In place of `risk`, which is then found."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.last < self.first or (self.risk is not None and self.level is not None):
            raise refusal("give `first` ≤ `last`, and either `risk` or `level`")
        return self


class ProjectionOptions(FitOptions):
    """Carry fits into the future, under the covariates of many climate models."""

    scenarios: Scenarios | None = None
    """Not needed if the model follows the calendar alone."""
    probabilities: Annotated[list[Probability], Field(max_length=50)] = []
    return_periods: Annotated[Periods, Field(max_length=50)] | None = None
    """The default is 100 years, unless there are `probabilities`."""
    return_period_definition: Definition | None = None
    years: Annotated[list[Year], Field(min_length=1, max_length=9999)] | None = None
    """Report these years only."""
    change: Change | None = None
    """The default is from the first time reported to the last."""
    design_life: DesignLife | None = None
    by_scenario: bool | None = None
    """Report each scenario, with intervals. The default is to do so for one fit, and not for many."""
    level: Probability = 0.95

    @property
    def periods(self) -> list[float]:
        default = [] if self.probabilities else [100.0]
        return default if self.return_periods is None else self.return_periods

    def futures(self) -> Scenarios:
        life = range(self.design_life.first, self.design_life.last + 1) if self.design_life else ()
        if self.scenarios is None and not (years := sorted({*(self.years or ()), *life})):
            raise StormtailError("invalid_request", "Give `scenarios`, `years` or a `design_life`.")
        return self.scenarios or [Scenario(times=years)]

    def effort(self) -> float:
        return 1000.0 if self.design_life else 100.0

    def check(self, store: DatasetStore) -> None:
        read_scenarios(self.futures(), store, ())
        yearly_rates(self.periods, self.return_period_definition or "recurrence")


class Asked(ResultPart):
    probability: Figure
    """That one row is at or below the value. Null for a return level."""
    period: Figure


class Projected(Asked):
    time: int | str
    year: int
    value: Figure
    lower: Figure
    upper: Figure
    extrapolated: bool
    """A covariate lies outside the fitted range."""


class Changed(Asked):
    first: int | str
    last: int | str
    absolute: Figure
    absolute_lower: Figure
    absolute_upper: Figure
    relative: Figure
    """As a share of the first value's size."""
    relative_lower: Figure
    relative_upper: Figure
    extrapolated: bool


class LifeRisk(ResultPart):
    """Bounds are null for whichever of `level` and `risk` was given."""

    first: int
    last: int
    level: Figure
    level_lower: Figure
    level_upper: Figure
    risk: Figure
    risk_lower: Figure
    risk_upper: Figure
    waiting_time: Figure
    """The mean years from `first` to an exceedance of `level`."""
    waiting_time_lower: Figure
    waiting_time_upper: Figure


class ScenarioEntry(ResultPart):
    name: str
    quantiles: list[Projected]
    return_levels: list[Projected]
    changes: list[Changed]
    design_life: LifeRisk | None


class Spread(ResultPart):
    """Over the scenarios. It leaves out the error of the fit."""

    median: Figure
    min: Figure
    lower_quartile: Figure
    upper_quartile: Figure
    max: Figure


class EnsembleRow(Asked, Spread):
    time: int | str
    year: int
    scenarios: int
    extrapolated: int
    """How many of them lie outside the fitted range."""


class EnsembleChange(Asked):
    first: int | str
    last: int | str
    absolute: Spread
    relative: Spread


class EnsembleLife(ResultPart):
    level: Spread
    risk: Spread
    waiting_time: Spread


class ProjectionFindings(ResultPart, total=False):
    fit: str | None
    units: str | None
    return_period_definition: Definition
    scenarios: list[ScenarioEntry]
    ensemble: list[EnsembleRow]
    change: list[EnsembleChange]
    design_life: EnsembleLife | None


class ProjectionEntry(Entry, ProjectionFindings):
    pass


class ProjectionResult(Outcome, ProjectionFindings):
    series: list[ProjectionEntry]


def _each(
    options: ProjectionOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    scenarios = cache(partial(read_scenarios, options.futures(), context.store))
    future = cache(lambda layout: scenario_rows(layout, scenarios(layout.model.variables)))
    detailed = context.total == 1 if options.by_scenario is None else options.by_scenario

    def project(_: ProjectionOptions, member: Member, __: AnalysisContext) -> Json:
        fitted = member.fitted
        found = _project(options, fitted.predictor, future(fitted.design.layout), detailed)
        return {"fit": member.fit_id, "units": fitted.result.units} | found

    return one_by_one(project)(options, members, context)


def _spread(values: Floats) -> list[Json]:
    """Of each row of (row, scenario)."""
    figures = sample_quantiles(values, np.array([0.5, 0, 0.25, 0.75, 1]))
    return records(**dict(zip(Spread.__annotations__, figures.T, strict=True)))


def _project(
    options: ProjectionOptions, predictor: Predictor, future: ScenarioRows, detailed: bool
) -> Json:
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
    scenarios: list[Json] = [
        {"name": name, "quantiles": [], "return_levels": [], "changes": [], "design_life": None}
        for name in future.names
    ]
    found: Json = {"ensemble": [], "change": []}
    for table, key, asked in (
        ("quantiles", "probability", options.probabilities),
        ("return_levels", "period", options.periods),
    ):
        if not asked:
            continue
        labels = [{"probability": None, "period": None} | {key: item} for item in asked]
        spans = future.whole_years if key == "period" else future.single_rows
        targets = (
            yearly_rates(asked, definition)
            if key == "period"
            else row_hazards(future.layout, asked)
        )
        values = solve_levels(future.layout, spans, predictor.coefficients[None], targets)[0]
        padded = np.vstack([values, np.full(len(asked), np.nan)])[rows].transpose(0, 2, 1)
        found["ensemble"] += _ensemble(future, padded[shown], shown, labels)
        period = {"first": times[ends[0]], "last": times[ends[1]]}
        absolute, relative = map(_spread, _changes(padded[ends[0]], padded[ends[1]]))
        both = zip(labels, absolute, relative, strict=True)
        found["change"] += [label | period | {"absolute": a, "relative": r} for label, a, r in both]
        if detailed:
            estimates = predictor.estimate(spans, targets, options.level)
            for scenario, own, pair in zip(scenarios, rows[shown].T, rows[ends].T, strict=True):
                scenario[table] = _rows(future, estimates, own[own >= 0], labels)
                if pair.min() >= 0:
                    changes = _change(options, predictor, spans[pair], targets, key == "period")
                    flag = {"extrapolated": future.extrapolated[pair].any()}
                    scenario["changes"] += [
                        a | period | b | flag for a, b in zip(labels, changes, strict=True)
                    ]
    found["design_life"] = _lives(options, predictor, future, scenarios)
    notices = future.notices + predictor.stored_interval(options.level)[1] * detailed
    if any(np.isnan(row["median"]) for row in found["ensemble"]):
        notices.append(undefined_level(future.layout))
    if found["design_life"] and np.isnan(found["design_life"]["waiting_time"]["median"]):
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
    return found | {
        "return_period_definition": definition,
        "scenarios": scenarios * detailed,
        "warnings": notices,
    }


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
    future: ScenarioRows, values: Floats, shown: list[int], labels: list[Json]
) -> list[Json]:
    times, rows = future.grid
    spreads = iter(_spread(values.reshape(-1, values.shape[2])))
    heads = records(
        time=[times[k] for k in shown],
        year=future.years[rows[shown].max(axis=1)],
        scenarios=(rows[shown] >= 0).sum(axis=1),
        extrapolated=np.r_[future.extrapolated, False][rows[shown]].sum(axis=1),
    )
    return [head | label | next(spreads) for head in heads for label in labels]


def _rows(future: ScenarioRows, found: Estimates, rows: Ints, labels: list[Json]) -> list[Json]:
    return [
        {"time": future.times[i], "year": future.years[i], **label, "value": found.values[i, k]}
        | {
            "lower": found.lower[i, k],
            "upper": found.upper[i, k],
            "extrapolated": future.extrapolated[i],
        }
        for i in rows.tolist()
        for k, label in enumerate(labels)
    ]


def _changes(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    return last - first, (last - first) / np.abs(first)


def _bounded(name: str, value: Floats, lower: Floats, upper: Floats) -> Json:
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def _change(
    options: ProjectionOptions, predictor: Predictor, pair: Spans, targets: Floats, yearly: bool
) -> list[Json]:
    def changes(coefficients: Floats, rates: Floats) -> Floats:
        levels = solve_levels(
            predictor.layout, pair, coefficients, targets / rates if yearly else targets
        )
        return np.stack(_changes(levels[:, 0], levels[:, 1]), axis=1)

    values, _, lower, upper = derived(predictor, changes, options.level)
    absolute = _bounded("absolute", values[0], lower[0], upper[0])
    return records(**absolute, **_bounded("relative", values[1], lower[1], upper[1]))


def _lives(
    options: ProjectionOptions, predictor: Predictor, future: ScenarioRows, scenarios: list[Json]
) -> Json | None:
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
        found = (
            _bounded("level", *level) | _bounded("risk", *risk) | _bounded("waiting_time", *wait)
        )
        scenario["design_life"] = {"first": spec.first, "last": spec.last} | found
    names = list(EnsembleLife.__annotations__)
    table = np.array([[scenario["design_life"][name] for scenario in scenarios] for name in names])
    return dict(zip(names, _spread(table), strict=True))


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
    lifted=True,
)
