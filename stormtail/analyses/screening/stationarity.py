"""`analyses/stationarity`"""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from stormtail.analyses.core import trends
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.ranks import two_sided
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Json,
    Outcome,
    ResultPart,
    records,
    succeeded,
)
from stormtail.analyses.core.samples import ScreeningOptions, seasonal_notices
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
    mark_significance,
)
from stormtail.analyses.screening import plots
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.fitting.pipeline import by_rows
from stormtail.numerics.arrays import Floats
from stormtail.plots.canvas import envelope
from stormtail.schema.base import Whole
from stormtail.schema.errors import Notice

Class = Literal["neither", "change_point", "trend", "both"]
_TESTS = ("autocorrelation", "ljung_box", "pettitt", "mann_kendall", "hamed_rao")
_UNDEFINED = Notice(
    "undefined_statistic",
    "A test is null: Hamed and Rao's variance is not positive, or the trend leaves nothing to "
    "correlate. Where theirs is null, the class rests on the plain test.",
)


class StationarityOptions(ScreeningOptions, SignificanceLevels):
    """Test series for dependence, a change point and a trend."""

    detrend: trends.Detrend = "if_significant"
    """Whether the Theil–Sen line is removed before the tests of dependence."""
    lags: Annotated[Whole, Field(ge=1, le=400)] = 10
    floor_variance: bool = True
    """Keep Hamed and Rao's factor on the variance at 1 or more. Without the floor, as they
    published it, their test finds too many trends in noise."""

    def effort(self) -> float:
        return 20.0


class Lag(ResultPart):
    lag: int
    r: Figure
    lower: float
    upper: float
    """Anderson's limits."""


class FirstLag(Significance):
    r: Figure


class LjungBox(Significance):
    q: Figure
    lags: int


class Pettitt(Significance):
    k: float
    year: int | None
    """The last before the change."""
    time: int | str | None
    position: int
    mean_before: float
    mean_after: float


class HamedRao(Significance):
    z: Figure
    variance: Figure


class MannKendall(HamedRao):
    s: float
    tau: float


class TheilSen(ResultPart):
    slope: Figure
    """A year."""
    lower: Figure
    upper: Figure
    intercept: Figure


class StationarityFindings(ResultPart, total=False):
    n: int
    units: str | None
    verdict: str
    classification: Class
    """By the field significance of Pettitt's test and of Hamed and Rao's."""
    theil_sen: TheilSen
    mann_kendall: MannKendall
    hamed_rao: HamedRao
    pettitt: Pettitt
    detrended: bool
    autocorrelation: FirstLag
    ljung_box: LjungBox
    autocorrelations: list[Lag]


class StationarityEntry(Entry, StationarityFindings):
    pass


class StationarityResult(Outcome):
    series: list[StationarityEntry]
    field: dict[str, FieldCount]
    """By test."""
    classes: dict[str, int]


def _each(
    options: StationarityOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    samples = [options.attempt(member.series, 8) for member in members]
    return by_rows(samples, partial(_test, options, context.total))


def _test(options: StationarityOptions, total: int, samples: list[Sample]) -> list[Json]:
    values, when = np.stack([sample.values for sample in samples]), samples[0].when()
    size, trend = len(when), trends.trend_of(when, values, options.significance)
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
    limits = records(lag=np.arange(1, lags + 1), lower=mean - reach, upper=mean + reach)
    z, modified, shared = trend.z(), trend.z(inflation), _notices(samples[0], when)
    intercept = np.median(values, axis=1) - trend.slope * np.median(when)
    entries = records(
        n=[size] * len(samples),
        units=[sample.series.units for sample in samples],
        theil_sen=records(
            slope=trend.slope, lower=trend.lower, upper=trend.upper, intercept=intercept
        ),
        mann_kendall=records(
            s=trend.s, variance=trend.variance, z=z, tau=trend.tau, p_value=two_sided(z)
        ),
        hamed_rao=records(
            variance=trend.variance * inflation, z=modified, p_value=two_sided(modified)
        ),
        pettitt=_change_points(samples[0], values),
        detrended=removed,
        autocorrelation=records(
            r=found[:, 0], p_value=two_sided((found[:, 0] - mean[0]) / deviation[0])
        ),
        ljung_box=records(q=q, lags=[lags] * len(q), p_value=p_value),
        autocorrelations=[
            [a | {"r": r} for a, r in zip(limits, row, strict=True)] for row in found.tolist()
        ],
    )
    for entry, sample, y, lost in zip(
        entries, samples, values, np.isnan(inflation + q).tolist(), strict=True
    ):
        entry["warnings"] = [*sample.notices, *shared, *[_UNDEFINED] * lost]
        if total * min(size, 6_000) < 2_000_000:
            entry["_line"] = envelope(when, y)
    return entries


def _change_points(sample: Sample, values: Floats) -> list[Json]:
    (k, last, p_value), size = trends.pettitt(values), values.shape[1]
    before = np.take_along_axis(np.cumsum(values, axis=1), last[:, None], 1)[:, 0]
    rows, nothing = sample.rows, [None] * len(k)
    return records(
        k=k,
        year=sample.years()[last] if rows.times else nothing,
        time=rows.years[last]
        if rows.years is not None
        else rows.times.take(last).labels()
        if rows.times
        else nothing,
        position=last,
        mean_before=before / (last + 1),
        mean_after=(values.sum(axis=1) - before) / (size - last - 1),
        p_value=p_value,
    )


def _notices(sample: Sample, when: Floats) -> list[Notice]:
    notices = seasonal_notices(sample, "so the seasons count as dependence and can pass for change")
    if (
        not notices
        and not sample.of_peaks
        and np.ptp(when) > 1.1 * len(when) / sample.summary.per_year
    ):
        message = (
            "The record has gaps. Slopes are per year of real time, but lags count the "
            "values that are there."
        )
        notices.append(Notice("gaps", message))
    return notices


def _verdict(entry: Json, trend: bool, change: bool) -> str:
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
    findings = [f"The values {way}, {size}."] * trend
    findings += [
        f"The mean shifts after {after}, from {point['mean_before']:.4g} to {point['mean_after']:.4g}{units}."
    ] * change
    if trend and change:
        findings.append(
            "Either can cause the other's result: look at the plot and the station's history."
        )
    elif not findings:
        alone = entry["pettitt"]["significant"] or entry["hamed_rao"]["significant"]
        findings = [
            "No trend or change point was found"
            + " beyond what so many tests find by chance" * alone
            + "."
        ]
    if entry["ljung_box"]["field_significant"]:
        findings.append(
            "Successive values depend on each other, so plain intervals will be too narrow."
        )
    return " ".join(findings)


def _gather(options: StationarityOptions, entries: list[Json]) -> Json:
    entries = succeeded(entries)
    field = {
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
    return {"field": field, "classes": {name: classes[name] for name in get_args(Class)}}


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
)
