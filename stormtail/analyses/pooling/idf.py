"""Intensity–duration–frequency curves, for each site."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.annual import AnnualRecord, in_common_years
from stormtail.analyses.core.results import Finding, Json, with_hidden
from stormtail.analyses.core.sampling_options import require_usable
from stormtail.analyses.pooling import findings, idf_plots
from stormtail.analyses.pooling.duration_model import NAMES, DurationModel
from stormtail.analyses.pooling.idf_schema import (
    CurvePoint,
    DurationFit,
    IdfCoefficient,
    IdfFindings,
    IdfInputs,
    IdfOptions,
    IdfParameters,
    IdfResult,
    hours_in,
)
from stormtail.analyses.pooling.levels import own_warnings
from stormtail.data.sample.sample import Sample
from stormtail.data.series.units import in_units
from stormtail.data.simulated.pooled import rain_by_duration
from stormtail.data.tables.select import read_series
from stormtail.fitting.intervals.compute import failure_notices, few_years
from stormtail.fitting.plan import make_plan
from stormtail.fitting.pooled import Pooled, constant_intervals, pooled_fits, without_record
from stormtail.models.design.threshold import draw_sample
from stormtail.numerics.arrays import Floats
from stormtail.numerics.bounded import Minimum
from stormtail.prediction.estimates import percentiles, symmetric
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.fit import FitSpec
from stormtail.schema.model import ModelSpec
from stormtail.schema.results import Interval, WindowSummary

_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24}
_RATE = re.compile(r"(?i)(.*?)(?: ?/ ?({0})|[ .]({0})\^?-1)".format("|".join(_HOURS)))


def _records(
    options: IdfOptions, member: Member, context: AnalysisContext
) -> Iterator[AnnualRecord]:
    for k, duration in enumerate(options.fitted):
        try:
            if options.maxima:
                series = read_series(options.maxima[k].series, context.store, ())
                record = AnnualRecord.of(draw_sample(series, options.sample))
                summary = replace(
                    record.summary, window=WindowSummary("sum", None, hours_in(duration))
                )
                units = member.series.units
                record = record._replace(
                    values=in_units(record.values, record.units, units),
                    units=units,
                    summary=summary,
                )
            else:
                record = AnnualRecord.of(draw_sample(member.series, options.sample_of(duration)))
            require_usable(record.values, 3)
            record = _as_totals(record, hours_in(duration))
            if record.values.min() < 0:
                detail = (
                    f"A depth of {record.values.min():g} is negative. Check for a missing code."
                )
                raise StormtailError("outside_support", detail)
        except StormtailError as error:
            raise StormtailError(error.code, f"Over {duration}: {error.detail}") from None
        if (zeros := np.count_nonzero(record.values == 0)) > 1:
            message = f"Over {duration}, {zeros} maxima are exactly 0. If they are gaps, send null."
            record = record._replace(notices=(*record.notices, Notice("zero_values", message)))
        yield record


def _as_totals(record: AnnualRecord, hours: float) -> AnnualRecord:
    """In the units of a depth. A rate is one only where it is for the time that one value covers."""
    if not (rate := _RATE.fullmatch(record.units or "")):
        return record
    assert record.summary.window is not None
    factor = hours / (record.summary.window.steps or 1) / _HOURS[(rate[2] or rate[3]).lower()]
    if abs(factor - 1) > 0.01:
        detail = (
            f"The values are rates in {record.units}, and the curves need totals. Multiply them by "
            f"{factor:.6g}, and give their `units` as a depth."
        )
        raise StormtailError("invalid_request", detail)
    return record._replace(units=rate[1] or None)


def _slopes(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """With the variables along the last axis."""
    return np.moveaxis(1e30 * function(x + 1e-30j * np.eye(len(x))).imag, 0, -1)


def _coefficients(
    model: DurationModel, best: Minimum, covariance: Floats, drawn: Floats | None, level: float
) -> tuple[list[IdfCoefficient], list[Notice]]:
    natural, slopes = model.natural(best.x), _slopes(model.natural, best.x)
    found = symmetric(natural, np.sqrt((slopes @ covariance * slopes).sum(axis=1)), level)
    found = found if drawn is None else percentiles(natural, model.natural(drawn), level)
    rows, held = [], []
    for name, figures, at_bound in zip(NAMES, found.rows(), model.held(best.x), strict=True):
        if name != "offset" or model.offset is None:
            estimate, (error, lower, upper) = figures[0], [None] * 3 if at_bound else figures[1:]
            rows.append(
                IdfCoefficient(
                    parameter=name,
                    estimate=estimate,
                    standard_error=error,
                    lower=lower,
                    upper=upper,
                )
            )
            held += [f"the {name} at {estimate:.3g}"] * bool(at_bound)
    message = (
        f"A bound, and not the data, sets {listing(held)}. An offset of 0 is usual for daily data. "
        "An exponent on its bound suggests that the values are not depths."
    )
    return rows, [Notice("at_bound", message)] * bool(held)


def _samples(options: IdfOptions, records: list[AnnualRecord], hours: Floats) -> Iterator[Sample]:
    """For each duration that is shown."""
    for duration in options.shown:
        if len(same := np.flatnonzero(hours == (own := hours_in(duration)))):
            yield records[same[0]].sample()
            continue
        like = replace(records[0].summary, window=WindowSummary("sum", None, own))
        message = (
            f"{duration} lies outside the fitted durations, so its levels rest on the curves "
            "holding there. Their intervals do not cover the risk that they do not."
        )
        outside = not hours.min() <= own <= hours.max()
        yield replace(
            without_record(records[0].units, like),
            notices=(Notice("extrapolation", message),) * outside,
        )


def _site(options: IdfOptions, member: Member, context: AnalysisContext) -> Finding[IdfFindings]:
    records, spec = in_common_years([*_records(options, member, context)]), options.interval.spec
    hours, shown = (np.array([hours_in(d) for d in own]) for own in (options.fitted, options.shown))
    model = DurationModel.of(
        records, hours, None if options.offset == "estimate" else options.offset
    )
    if not (best := model.minimum(model.start, np.ones(len(model.intensities)))).converged:
        detail = "The likelihood has no maximum. Check the largest values, or fix the `offset`."
        raise StormtailError("no_maximum", detail)
    covariance, drawn = model.sandwich(best), None
    interval, notices = (
        Interval("sandwich", spec.level, advice=(advice := options.interval.advice)),
        few_years(len(model.years), 5),
    )
    if wanted := spec.replicates:
        drawn = model.bootstrap(best, wanted, options.interval.seed)
        if spec.type == "reflected":
            drawn = (2 * best.x - drawn).clip(*model.bounds)
        interval = Interval(
            "bootstrap",
            spec.level,
            spec.type,
            "years",
            wanted,
            wanted - len(drawn),
            spec.seed,
            advice,
        )
        notices += failure_notices(wanted - len(drawn), wanted)
    coefficients, at_bound = _coefficients(model, best, covariance, drawn, spec.level)
    plan = make_plan(
        FitSpec(
            model=ModelSpec(distribution="gev"),
            return_periods=options.return_periods,
            interval=spec,
        )
    )
    depths, slopes = model.depths(best.x, shown), _slopes(lambda x: model.depths(x, shown), best.x)
    shifts = None if drawn is None else (model.depths(drawn, shown) - depths).swapaxes(0, 1)
    intervals = constant_intervals(
        plan, depths, interval, slopes @ covariance @ slopes.swapaxes(1, 2), shifts
    )
    intervals = replace(intervals, notices=[notices := notices + at_bound] * len(shown))
    fits = pooled_fits(
        Pooled(plan, "durations", list(_samples(options, records, hours)), depths, intervals)
    )
    notices = [*(notice for record in records for notice in record.notices), *notices]
    found = IdfFindings(
        n=len(model.intensities),
        units=records[0].units,
        log_likelihood=-best.value,
        parameters=IdfParameters(**dict(zip(NAMES, model.natural(best.x).tolist(), strict=True))),  # type: ignore[typeddict-item]
        coefficients=coefficients,
        interval=interval,
        curves=[
            CurvePoint(
                duration=duration,
                hours=own,
                period=period,
                intensity=depth and depth / own,
                level=depth,
                standard_error=error,
                lower=lower,
                upper=upper,
            )
            for duration, own, (rows,) in zip(
                options.shown, shown.tolist(), intervals.levels.rows(), strict=True
            )
            for period, (depth, error, lower, upper) in zip(
                options.return_periods, rows, strict=True
            )
        ],
        fits=[
            DurationFit(
                duration=duration,
                hours=hours_in(duration),
                fit=context.keep(member, k, fit, plan.filled | {"duration": duration}),
            )
            for k, (duration, fit) in enumerate(zip(options.shown, fits, strict=True))
        ],
    )
    more = [
        notice
        if notice.code == "extrapolation"
        else Notice(notice.code, f"Over {duration}: {notice.message}")
        for duration, fit in zip(options.shown, fits, strict=True)
        for notice in own_warnings(fit, notices)
    ]
    seen: list[Json] = [
        {"hours": d, "depths": own.values} for d, own in zip(hours.tolist(), records, strict=True)
    ]
    return Finding(with_hidden(found, maxima=seen), notices + more)


ANALYSIS = Analysis(
    "idf",
    IdfOptions,
    IdfResult,
    one_by_one(_site),
    lambda: {"maxima": rain_by_duration()},
    inputs=IdfInputs,
    plots={"curves": idf_plots.curves},
    mapped="level",
    mapped_table="curves",
    plots_each_series=True,
    finding=findings.idf,
)
