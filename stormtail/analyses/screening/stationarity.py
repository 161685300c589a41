"""Test series for dependence, a change point and a trend."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Final, get_args

import numpy as np
from scipy.special import ndtri

from stormtail.analyses.core import trends
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.ranks import two_sided
from stormtail.analyses.core.results import (
    Finding,
    by_row,
    succeeded,
    with_hidden,
)
from stormtail.analyses.core.sampling_options import seasonal_notices, size_of, times_of
from stormtail.analyses.core.significance import (
    FieldCount,
    mark_significance,
    unmarked,
)
from stormtail.analyses.screening import findings, plots
from stormtail.analyses.screening.stationarity_schema import (
    Class,
    FirstLag,
    HamedRao,
    LjungBox,
    MannKendall,
    Pettitt,
    StationarityEntry,
    StationarityFindings,
    StationarityOptions,
    StationarityOverall,
    StationarityResult,
    TheilSen,
)
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.data.series.series import Rows
from stormtail.fitting.pipeline import in_groups
from stormtail.numerics.arrays import Floats
from stormtail.plots.canvas import envelope
from stormtail.schema.errors import Notice

_TESTS: Final = ("autocorrelation", "ljung_box", "pettitt", "mann_kendall", "hamed_rao")
_UNDEFINED = Notice(
    "undefined_statistic",
    "A test is null: Hamed and Rao's variance is not positive, or the trend leaves nothing to "
    "correlate. Where theirs is null, the class rests on the plain test.",
)


def _each(
    options: StationarityOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    return in_groups(options.samples(members, 8), size_of, partial(_test, options, context.total))


def _test(
    options: StationarityOptions, total: int, samples: list[Sample]
) -> list[Finding[StationarityFindings]]:
    values, when = np.stack([sample.values for sample in samples]), times_of(samples)
    size, trend = values.shape[1], trends.trend_of(when, values, options.significance)
    level, removed = (
        trends.less_slope(when, values, trend.slope),
        trend.removed(options.detrend, options.significance),
    )
    inflation, lags = trends.hamed_rao_inflation(level), min(options.lags, size - 3)
    inflation = np.fmax(inflation, 1.0) if options.floor_variance else inflation
    found = trends.autocorrelations(np.where(removed[:, None], level, values), lags)
    mean, deviation = trends.anderson_moments(size, lags)
    reach, (q, p_value) = (
        ndtri(1 - options.significance / 2) * deviation,
        trends.ljung_box(found, size),
    )
    limits = list(by_row(np.arange(1, lags + 1), mean - reach, mean + reach))
    z, modified, spans = trend.z(), trend.z(inflation), np.ptp(when, axis=1).tolist()
    first_lag_p = two_sided((found[:, 0] - mean[0]) / deviation[0])
    intercept = np.median(values, axis=1) - trend.slope * np.median(when, axis=1)
    slopes = [
        TheilSen(slope=slope, lower=lower, upper=upper, intercept=start)
        for slope, lower, upper, start in by_row(trend.slope, trend.lower, trend.upper, intercept)
    ]
    plain_tests = [
        MannKendall(s=s, variance=variance, z=own, tau=tau, **unmarked(p))
        for s, variance, own, tau, p in by_row(trend.s, trend.variance, z, trend.tau, two_sided(z))
    ]
    modified_tests = [
        HamedRao(variance=variance, z=own, **unmarked(p))
        for variance, own, p in by_row(trend.variance * inflation, modified, two_sided(modified))
    ]
    first_lags = [FirstLag(r=r, **unmarked(p)) for r, p in by_row(found[:, 0], first_lag_p)]
    all_lags = [LjungBox(q=own, lags=lags, **unmarked(p)) for own, p in by_row(q, p_value)]
    change_points = _change_points(samples, values, when)
    undefined = np.isnan(inflation + q).tolist()

    def finding(k: int) -> Finding[StationarityFindings]:
        fields = StationarityFindings(
            n=size,
            units=samples[k].series.units,
            theil_sen=slopes[k],
            mann_kendall=plain_tests[k],
            hamed_rao=modified_tests[k],
            pettitt=change_points[k],
            detrended=bool(removed[k]),
            autocorrelation=first_lags[k],
            ljung_box=all_lags[k],
            autocorrelations=[
                {"lag": lag, "lower": lower, "upper": upper, "r": r}
                for (lag, lower, upper), r in zip(limits, found[k].tolist(), strict=True)
            ],
        )
        if total * min(size, 6_000) < 2_000_000:
            fields = with_hidden(fields, line=envelope(when[k % len(when)], values[k]))
        own = _notices(samples[k], spans[k % len(spans)])
        return Finding(fields, [*samples[k].notices, *own, *[_UNDEFINED] * undefined[k]])

    return [finding(k) for k in range(len(samples))]


def _change_points(samples: list[Sample], values: Floats, when: Floats) -> list[Pettitt]:
    (statistics, last, p_values), size = trends.pettitt(values), values.shape[1]
    before = np.take_along_axis(np.cumsum(values, axis=1), last[:, None], 1)[:, 0]
    earlier, later = before / (last + 1), (values.sum(axis=1) - before) / (size - last - 1)
    years = when[np.arange(len(last)) % len(when), last].astype(int)
    figures = by_row(statistics, years, last, earlier, later, p_values)
    return [
        Pettitt(
            k=k,
            year=None if sample.rows.times is None else year,
            time=_time_of(sample.rows, row, year),
            position=row,
            mean_before=first,
            mean_after=second,
            **unmarked(p),
        )
        for sample, (k, year, row, first, second, p) in zip(samples, figures, strict=True)
    ]


def _time_of(rows: Rows, row: int, year: int) -> int | str | None:
    if rows.times is None:
        return None
    return (
        year if rows.years is not None or rows.times.precision == "year" else rows.times.label(row)
    )


def _notices(sample: Sample, span: float) -> list[Notice]:
    """`span` is the years from the first value to the last."""
    notices = seasonal_notices(sample, "so the seasons count as dependence and can pass for change")
    if (
        not notices
        and not sample.of_peaks
        and span > 1.1 * sample.rows.size / sample.summary.per_year
    ):
        message = (
            "The record has gaps. Slopes are per year of real time, but lags count the "
            "values that are there."
        )
        notices.append(Notice("gaps", message))
    return notices


def _verdict(entry: StationarityEntry, trend: bool, change: bool) -> str:
    slope, point, units = (
        entry["theil_sen"]["slope"] or 0.0,
        entry["pettitt"],
        f" {entry['units'] or ''}".rstrip(),
    )
    after = point["time"] or f"value {point['position'] + 1}"
    way = "rise" if entry["mann_kendall"]["s"] > 0 else "fall"
    size = (
        f"by {abs(10 * slope):.3g}{units} a decade"
        if slope
        else "though so many are equal that the median slope is 0"
    )
    sentences = [f"The values {way}, {size}."] * trend
    sentences += [
        f"The mean shifts after {after}, from {point['mean_before']:.4g} to {point['mean_after']:.4g}{units}."
    ] * change
    if trend and change:
        sentences.append(
            "Either can cause the other's result: look at the plot and the station's history."
        )
    elif not sentences:
        alone = entry["pettitt"]["significant"] or entry["hamed_rao"]["significant"]
        sentences = [
            "No trend or change point was found"
            + " beyond what so many tests find by chance" * alone
            + "."
        ]
    if entry["ljung_box"]["field_significant"]:
        sentences.append(
            "Successive values depend on each other, so plain intervals will be too narrow."
        )
    return " ".join(sentences)


def _gather(
    options: StationarityOptions, entries: list[StationarityEntry]
) -> Finding[StationarityOverall]:
    entries = succeeded(entries)
    field: dict[str, FieldCount] = {
        name: mark_significance([entry[name] for entry in entries], options) for name in _TESTS
    }
    for entry in entries:
        test = (
            entry["mann_kendall"] if entry["hamed_rao"]["p_value"] is None else entry["hamed_rao"]
        )
        trend, change = test["field_significant"], entry["pettitt"]["field_significant"]
        entry["classification"] = get_args(Class)[2 * trend + change]
        entry["verdict"] = _verdict(entry, trend, change)
    classes = Counter(entry["classification"] for entry in entries)
    counts = {name: classes[name] for name in get_args(Class)}
    return Finding(StationarityOverall(field=field, classes=counts))


ANALYSIS = Analysis(
    "stationarity",
    StationarityOptions,
    StationarityResult,
    _each,
    lambda: {"series": simulated.gauge_maxima(1956)},
    _gather,
    plots={"trend": plots.trend, "autocorrelations": plots.autocorrelations},
    mapped="theil_sen_slope",
    stippled="hamed_rao_field_significant",
    finding=findings.stationarity,
)
