"""Set each station's ensemble against the levels of its fit."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import Finding, succeeded, with_hidden
from stormtail.analyses.forecast import findings, plots
from stormtail.analyses.forecast.ensemble import Arrangement, RankedMembers, as_matrix, odd_step
from stormtail.analyses.forecast.forecast_schema import (
    AtlasUsed,
    ForecastEntry,
    ForecastFindings,
    ForecastInputs,
    ForecastOptions,
    ForecastOverall,
    ForecastResult,
    Step,
    Threshold,
)
from stormtail.data import simulated
from stormtail.data.series.observed_time import describe_step
from stormtail.data.series.series import Series
from stormtail.data.series.times import CALENDAR_VARIABLES, Times
from stormtail.data.series.units import are_same, in_units
from stormtail.data.series.water_years import years_with_lead
from stormtail.fitting.fitted import StationFit
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats
from stormtail.prediction import conditions
from stormtail.prediction.levels import return_periods
from stormtail.prediction.many import Question, Rarity, rarities
from stormtail.prediction.predict import undefined_level
from stormtail.schema.errors import Notice, StormtailError, listing

_CALENDAR = ("time", *CALENDAR_VARIABLES)


class _Station(NamedTuple):
    series: Series
    fit: StationFit
    arrangement: Arrangement
    ranked: RankedMembers
    question: Question


def _row(layout: Layout, times: Times, given: dict[str, Any]) -> conditions.Asked:
    """With water years, the year is that of the block which holds the first time."""
    year = int(years_with_lead(times.months, layout.cycle.lead)[0])
    timed = layout.dated or "year" in layout.model.variables
    usual = {"year": year} if timed and not {"time", "year", "decimal_year"} & {*given} else {}
    return dict.fromkeys(layout.sub_annual, conditions.OBSERVED) | usual | given


def _prepare(options: ForecastOptions, series: Series, fit: StationFit) -> _Station:
    if odd := [caveat for caveat in series.caveats if caveat.code == "other_units"]:
        raise StormtailError("invalid_request", f"{odd[0].message} Export it in the same units.")
    (arrangement, matrix), layout = as_matrix(series), fit.predictor.layout
    ranked = RankedMembers.of(in_units(matrix, series.units, fit.units), layout.model.tail.lower)
    question = Question(
        fit.predictor, [_row(layout, arrangement.times, options.at)], ranked.medians
    )
    return _Station(series, fit, arrangement, ranked, question)


def _notices(station: _Station, rarity: Rarity) -> Iterator[Notice]:
    series, fit, arrangement, ranked, _ = station
    layout, counts = fit.predictor.layout, ranked.counts
    yield from series.notices
    if not are_same(series.units, fit.units):
        yield Notice(
            "units_converted", f"The forecast was converted from {series.units} to {fit.units}."
        )
    if fit.step and (step := odd_step(arrangement.times.utc, fit.step)):
        yield Notice(
            "step_mismatch",
            f"The forecast has a step of {describe_step(step)}, and the fitted record "
            f"or its window one of {describe_step(fit.step)}. Totals and means over different steps "
            "cannot be compared. Bring the forecast to that step.",
        )
    if fit.months and not np.isin(arrangement.times.month, fit.months).all():
        yield Notice(
            "outside_season",
            f"The levels are for months {listing(fit.months, 12)} alone, and the forecast reaches "
            "into others. Its return periods there say how rare the values would be in that season.",
        )
    if (fewest := counts.min()) < arrangement.members:
        yield Notice(
            "members_missing",
            f"Some steps have only {fewest} of {arrangement.members} members. Probabilities are "
            "shares of those that have a value.",
        )
    if unused := sorted(rarity.conditions.asked[0].keys() - {*layout.model.variables, *_CALENDAR}):
        yield Notice(
            "ignored_settings",
            f"This station's model has no {listing(unused)}. Check the names in `at`.",
        )
    if np.isnan(rarity.levels).any():
        yield undefined_level(layout)
    if (rarity.rates == 0).any():
        yield Notice(
            "beyond_end_point",
            "The forecast is more extreme than the fitted distribution allows, so it has no return "
            "period. Treat it as rarer than any level, and check its units.",
        )
    yield from conditions.extrapolation(layout, rarity.conditions.rows)


def _peak_step(shares: Floats, medians: Floats, deciding: int) -> int:
    """The highest probability for one period. Ties go by all periods, the median, and the earliest."""
    keys = -np.arange(len(medians)), medians, shares.sum(axis=1), shares[:, deciding]
    return int(np.lexsort(keys)[-1])


def _finding(
    options: ForecastOptions, station: _Station, rarity: Rarity
) -> Finding[ForecastFindings]:
    fit, ranked, labels = station.fit, station.ranked, station.arrangement.labels
    tail, periods = fit.predictor.layout.model.tail, options.return_periods
    shares = ranked.shares_beyond(rarity.levels, tail.lower)
    alert = max(
        (t for t, p in zip(periods, shares[-1], strict=True) if p >= options.trigger), default=None
    )
    extremes = np.fmax(-ranked.medians if tail.lower else ranked.medians, -np.inf)[:-1]
    highest = _peak_step(np.fmax(shares[:-1], 0), extremes, periods.index(alert or min(periods)))
    beyond: list[Any] = [None] * len(shares)
    for k in np.flatnonzero(~(rarity.rates > 0) & (ranked.counts > 0)).tolist():
        beyond[k] = (
            "endpoint" if rarity.rates[k] == 0 else (tail.family.peaks and "threshold") or None
        )
    rarities_of = return_periods(rarity.rates, fit.predictor.definition)
    columns = ranked.counts, shares, ranked.medians, np.where(rarity.rates > 0, rarities_of, np.nan)
    *steps, peak = (
        Step(time=time, members=n, probabilities=p, median=median, return_period=years, beyond=why)
        for time, n, p, median, years, why in zip(
            [*labels, labels[highest]],
            *(column.tolist() for column in columns),
            beyond,
            strict=True,
        )
    )
    fields = ForecastFindings(
        fit=fit.id,
        fit_warnings=fit.warnings,
        units=fit.units or station.series.units,
        tail="lower" if tail.lower else "upper",
        at=rarity.conditions.asked[0],
        thresholds=[
            Threshold(period=period, level=level)
            for period, level in zip(periods, rarity.levels.tolist(), strict=True)
        ],
        steps=steps,
        peak=peak,
        alert=alert,
    )
    fan = np.ascontiguousarray(ranked.fan[:-1, [0, 1, 3, 4]].T, np.float32)
    return Finding(with_hidden(fields, fan=fan), list(_notices(station, rarity)))


def _compare(
    options: ForecastOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    found: dict[int, Finding[ForecastFindings] | StormtailError] = {}
    stations = {}
    for k, fit in enumerate(context.station_fits(members, [options.at])):
        try:
            if isinstance(fit, StormtailError):
                found[k] = fit
            else:
                stations[k] = _prepare(options, members[k].series, fit)
        except StormtailError as error:
            found[k] = error
    answers = rarities([station.question for station in stations.values()], options.return_periods)
    for (k, station), rarity in zip(stations.items(), answers, strict=True):
        found[k] = (
            rarity if isinstance(rarity, StormtailError) else _finding(options, station, rarity)
        )
    return [found[k] for k in range(len(members))]


def _gather(options: ForecastOptions, entries: list[ForecastEntry]) -> Finding[ForecastOverall]:
    done = succeeded(entries)
    most = max((entry["peak"]["members"] for entry in done), default=0)
    short = [entry["name"] for entry in done if entry["peak"]["members"] < most]
    message = f"Of {most} members, some are missing altogether at {listing(short)}."
    atlas = AtlasUsed(name=options.atlas, version=options.version or 0) if options.atlas else None
    alerts = sum(entry["alert"] is not None for entry in done)
    overall = ForecastOverall(atlas=atlas, trigger=options.trigger, alerts=alerts)
    return Finding(overall, [Notice("members_missing", message)] * bool(short))


ANALYSIS = Analysis(
    "forecast",
    ForecastOptions,
    ForecastResult,
    _compare,
    lambda: {"atlas": "rain", "forecast": simulated.rain_forecast()},
    _gather,
    inputs=ForecastInputs,
    plots={"fan": plots.fan, "probabilities": plots.probabilities, "map": plots.alerts},
    mapped="peak_return_period",
    fails_alone=True,
    finding=findings.forecast,
)
