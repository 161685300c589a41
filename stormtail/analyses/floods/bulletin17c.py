"""Flood frequency by Bulletin 17C (England et al. 2019), for one station or thousands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import Finding, Json, ResultPart, failure, with_hidden
from stormtail.analyses.floods import findings, plots
from stormtail.analyses.floods.bulletin17c_schema import (
    Bulletin17COptions,
    Bulletin17CResult,
    FloodFindings,
    FloodLevel,
    LowFloods,
    Peak,
    PeakInputs,
    PerceptionSpan,
)
from stormtail.analyses.floods.estimate import Estimate, Station, estimate
from stormtail.analyses.floods.expected_moments import LEAST_SKEW, MOST_STEPS
from stormtail.analyses.floods.settings import Study, station_key
from stormtail.analyses.floods.station import Prepared, prepare
from stormtail.data import simulated
from stormtail.data.series.censoring import Censoring
from stormtail.data.tables.dataset import DatasetStore
from stormtail.diagnostics.plotting_positions import exceedance_probabilities
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.intervals.compute import Intervals
from stormtail.fitting.plan import make_plan
from stormtail.fitting.pooled import Pooled, pooled_fits
from stormtail.numerics.arrays import Ints, finite_or_none
from stormtail.prediction.estimates import Estimates, symmetric
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.fit import FitSpec
from stormtail.schema.model import ModelSpec
from stormtail.schema.results import Interval

_MODEL = ModelSpec(distribution="log_pearson3")
_UNSETTLED = StormtailError(
    "no_convergence",
    f"The expected moments did not settle in {MOST_STEPS:,} steps, as when nearly every year is "
    "censored. Check the thresholds, lower that of the low floods, or give a regional skew.",
)


class _Solved(NamedTuple):
    member: Member
    prepared: Prepared
    found: Estimate


def _each(
    options: Bulletin17COptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    study, ready = Study.of(options, context.store), {}
    outcomes: dict[Member, Finding[Any] | StormtailError] = dict.fromkeys(members, _UNSETTLED)
    for member in members:
        station = study.station_of(member.name, context.total == 1)
        try:
            if station or not options.specification:  # the others are not reported
                settings = study.settings(member.name, station, member.series)
                ready[member] = prepare(member.series, settings)
        except StormtailError as error:
            outcomes[member] = error
    estimates = estimate([own.station for own in ready.values()]) if ready else []
    solved = [
        _Solved(*own, found)
        for own, found in zip(ready.items(), estimates, strict=True)
        if np.isfinite(found.errors.moments.sum() + found.station_skew)
    ]
    request = _request(study.options)
    for own, fit in zip(solved, _fits(study.options, solved) if solved else (), strict=True):
        shown = request | {"skew": _skew_used(own.prepared.station)}
        outcomes[own.member] = _described(
            study.options, own, fit, context.keep(own.member, 0, fit, shown)
        )
    return list(outcomes.values())


def _request(options: Bulletin17COptions) -> Json:
    """As each stored fit shows it."""
    model = {"distribution": _MODEL.distribution, "tail": "upper"}
    own = options.model_dump(include={"return_periods", "interval", "plotting_position"})
    return {"sample": None, "model": model, "method": "ema"} | own


def _skew_used(station: Station) -> Json:
    skew = station.skew
    return skew.model_dump() | {"option": skew.chosen, "weighting": skew.weighting or "adjusted"}


def _fits(options: Bulletin17COptions, solved: Sequence[_Solved]) -> list[GroupMember]:
    plan = make_plan(FitSpec(model=_MODEL, return_periods=options.return_periods))
    plan = replace(plan, spec=plan.spec.model_copy(update={"method": "ema"}))
    level, a = options.interval.level, options.plotting_position
    errors = [replace(own.found.errors, plotting_position=a) for own in solved]
    mean, variance, skew = np.array([own.moments for own in errors]).T
    coefficients = np.column_stack([mean, np.log(variance) / 2, skew])
    slopes = np.column_stack([np.ones_like(mean), 0.5 / variance, np.ones_like(mean)])
    covariances = (
        np.array([own.found.covariance for own in solved]) * slopes[:, None] * slopes[..., None]
    )
    levels = [own.levels(-plan.rates, level) for own in errors]
    intervals = Intervals(
        covariances,
        symmetric(coefficients, np.sqrt(np.einsum("sii->si", covariances)), level),
        Estimates(*np.stack(levels, axis=1)[:, :, None]),
        [Interval("ema", level)] * len(solved),
        [None] * len(solved),
        [list(_notices(own, found)) for own, found in zip(solved, levels, strict=True)],
        [None] * len(solved),
        moment_errors=errors,
    )
    samples = [own.prepared.sample for own in solved]
    return pooled_fits(Pooled(plan, None, samples, coefficients, intervals))


def _notices(own: _Solved, levels: Estimates) -> Iterator[Notice]:
    record, found = own.prepared.station.record, own.found
    if len(record.lower) < 10:
        message = f"{len(record.lower)} years are few: Bulletin 17C asks for 10. Pool the station."
        yield Notice("small_sample", message)
    if LEAST_SKEW in (found.station_skew, found.errors.moments[2]):
        yield Notice(
            "skew_limited",
            f"The skew was raised to its limit of {LEAST_SKEW}, so the distribution ends close to the "
            "largest peaks. Check the low floods, and give a regional skew.",
        )
    if found.approximate or np.isnan(levels.lower + levels.upper).any():
        yield Notice(
            "approximate_interval",
            "So many years are censored that the covariance of the moments is a first-order one. Take "
            "the limits as rough, and compare the profile intervals of a fit by likelihood.",
        )
    if record.low.any() and (levels.values < record.floor).any():
        yield Notice(
            "below_low_floods",
            f"A level lies under the low floods' threshold of {record.floor:g}, where the distribution "
            "was not fitted to the peaks. Do not use it.",
        )


def _perception(record: Censoring, years: Ints) -> list[PerceptionSpan]:
    lower, upper = finite_or_none(record.perceived_from), finite_or_none(record.perceived_to)
    return [
        PerceptionSpan(start=int(years[k]), end=int(years[last]), lower=lower[k], upper=upper[k])
        for k, last in record.periods(years)
    ]


def _described(
    options: Bulletin17COptions, own: _Solved, fit: GroupMember, fit_id: str
) -> Finding[FloodFindings]:
    sample, station, method = own.prepared
    record, found, years = station.record, own.found, sample.rows.years
    mean, variance, skew = found.errors.moments.tolist()
    levels = Estimates(*(x[fit.row, 0] for x in fit.group.intervals.levels))
    rows = levels.rows((levels.standard_errors / levels.values / np.log(10)) ** 2)
    positions = exceedance_probabilities(record, options.plotting_position)
    peaks = zip(
        [None] * sample.rows.size if years is None else years.tolist(),
        *(finite_or_none(x) for x in (record.lower, record.upper, positions)),
        *(x.tolist() for x in (record.historic, record.low, record.implied)),
        strict=True,
    )
    fields = FloodFindings(
        n=sample.rows.size,
        units=sample.series.units,
        mean=mean,
        standard_deviation=variance**0.5,
        skew=skew,
        skew_option=station.skew.chosen,
        regional_skew=station.skew.regional,
        regional_skew_mse=station.skew.mean_square_error,
        station_skew=found.station_skew,
        station_skew_mse=found.station_skew_mse,
        low_floods=LowFloods(
            method=method,
            count=int(record.low.sum()),
            zeros=int(np.count_nonzero(record.upper == 0)),
            threshold=record.floor if record.low.any() else None,
            p_values=finite_or_none(station.test.p_values),
        ),
        interval_level=options.interval.level,
        return_levels=[
            FloodLevel(
                period=period,
                at={},
                level=level,
                standard_error=error,
                lower=lower,
                upper=upper,
                log_variance=spread,
            )
            for period, (level, error, lower, upper, spread) in zip(
                options.return_periods, rows, strict=True
            )
        ],
        perception_thresholds=[] if years is None else _perception(record, years),
        peaks=[
            Peak(
                year=year,
                lower=lower,
                upper=upper,
                historic=historic,
                low=low,
                exceedance_probability=position,
            )
            for year, lower, upper, position, historic, low, implied in peaks
            if not implied
        ],
        fit=fit_id,
    )
    drawn = {
        "errors": found.errors.write(),
        "record": record.write(),
        "years": years,
        "a": options.plotting_position,
    }
    return Finding(with_hidden(fields, drawn=drawn), fit.group.own[fit.row]["warnings"])


def _reported(options: Bulletin17COptions, store: DatasetStore, entries: list[Json]) -> list[Json]:
    """With a specification, its stations and no others."""
    if not options.specification:
        return entries
    study = Study.of(options, store)
    stations = [study.station_of(entry["name"], len(entries) == 1) for entry in entries]
    detail = (
        "The specification has this station, and the series have no peaks for it. Check its id."
    )
    lacking = {"error": failure(StormtailError("not_found", detail)), "warnings": []}
    kept = [entry for entry, station in zip(entries, stations, strict=True) if station]
    found = set(stations)
    return kept + [
        {"name": name, **lacking} for name in study.stations.values() if name not in found
    ]


def _gather(options: Bulletin17COptions, entries: list[Any]) -> Finding[ResultPart]:
    known = {station_key(entry["name"]) for entry in entries}
    lost = [own.name for own in options.overrides if station_key(own.name) not in known]
    message = f"No series is named {listing(lost)}, so those `overrides` had no effect."
    return Finding(ResultPart(), [Notice("ignored_settings", message)] * bool(lost))


ANALYSIS = Analysis(
    "bulletin17c",
    Bulletin17COptions,
    Bulletin17CResult,
    _each,
    lambda: {
        "series": simulated.flood_peaks(),
        "skew": {"regional": -0.1, "mean_square_error": 0.12},
    },
    _gather,
    inputs=PeakInputs,
    plots={"frequency": plots.frequency, "record": plots.record},
    mapped="level",
    mapped_table="return_levels",
    partly_known=True,
    reported=_reported,
    plots_each_series=True,
    finding=findings.bulletin17c,
)
