"""Describe series by month, day of the year, year or period."""

from typing import cast

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    by_row,
    column,
)
from stormtail.analyses.screening import findings, plots
from stormtail.analyses.screening.summary_schema import (
    Bar,
    Completeness,
    Figures,
    Group,
    Grouping,
    Keyed,
    Period,
    QuantileChange,
    SummaryFindings,
    SummaryOptions,
    SummaryResult,
    undated,
)
from stormtail.data import simulated
from stormtail.data.sample.partition import coverage, partition_of
from stormtail.data.sample.sample import Sample
from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.series import Series
from stormtail.data.series.suspect import suspect_notice
from stormtail.data.series.water_years import lead_of
from stormtail.fitting.group_fit import times_of_extremes
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.sample import Blocks


def _describe(values: Floats, keys: Ints, probabilities: list[float]) -> dict[int, Figures]:
    order = np.lexsort((values, keys))
    labels, starts, n = np.unique(keys[order], return_index=True, return_counts=True)
    values = values[order]
    mean = np.add.reduceat(values, starts) / n
    centred = values - np.repeat(mean, n)
    deviation = np.sqrt(np.add.reduceat(centred**2, starts) / (n - 1))
    cubes = np.add.reduceat((centred / np.repeat(deviation, n)) ** 3, starts)
    places = starts[:, None] + (n[:, None] - 1) * np.array([0, 0.25, 0.5, 0.75, 1, *probabilities])
    quantiles = np.interp(places, np.arange(len(values)), values)
    skewness = np.where(
        quantiles[:, 4] > quantiles[:, 0], cubes * n / ((n - 1) * (n - 2.0)), np.nan
    )
    variation, names = deviation / mean, [str(p) for p in probabilities]
    return {
        label: Figures(
            n=n[k],
            mean=mean[k],
            standard_deviation=deviation[k],
            coefficient_of_variation=variation[k],
            skewness=skewness[k],
            min=least,
            lower_quartile=first,
            median=median,
            upper_quartile=third,
            max=most,
            quantiles=dict(zip(names, asked, strict=True)),
        )
        for k, (label, (least, first, median, third, most, *asked)) in enumerate(
            by_row(labels, quantiles)
        )
    }


def _summarise(
    options: SummaryOptions, member: Member, _: AnalysisContext
) -> Finding[SummaryFindings]:
    sample = options.drawn(member.series, 1, varied=False)
    values, times = sample.values, sample.rows.times
    if times is None and (options.by or options.periods):
        raise undated()
    by = options.by or ("month" if times and sample.cadence.per_year >= 12 else "period")
    if times and times.precision == "year" and by in ("month", "day_of_year"):
        raise StormtailError(
            "invalid_request", f"Whole years have no {by}. Group by `year` or `period`."
        )
    groups, changes, notices = _grouped(options, sample, by) if times else ([], [], [])
    if np.ptp(values) == 0:
        notices.append(
            Notice("constant_series", f"All values are {values[0]:g}, so some figures are null.")
        )
    elif any(group["n"] < 3 or group["min"] == group["max"] for group in groups):
        notices.append(
            Notice("undefined_statistic", "Groups of under 3 values, or of equal ones, have nulls.")
        )
    edges = np.linspace(values.min(), values.max(), min(int(2 * len(values) ** (1 / 3)), 40) + 1)
    counts, edges = np.histogram(values, edges if np.ptp(edges) else edges[:2])
    years = _years(sample.series)
    fields = SummaryFindings(
        units=member.series.units,
        by=by,
        overall=_describe(values, np.zeros(len(values), int), options.probabilities)[0],
        groups=groups,
        changes=changes,
        completeness=column(years, "completeness").mean() if years else None,
        years=years,
        histogram=[
            Bar(lower=a, upper=b, count=n) for a, b, n in by_row(edges[:-1], edges[1:], counts)
        ],
    )
    return Finding(fields, [*sample.notices, *notices, *suspect_notice(values, sample.describe)])


def _grouped(
    options: SummaryOptions, sample: Sample, by: Grouping
) -> tuple[list[Group], list[QuantileChange], list[Notice]]:
    years, values = sample.years(), sample.values
    first, last = int(years.min()), int(years.max())
    decades = [
        Period(first=first, last=min(first + 9, last)),
        Period(first=max(last - 9, first), last=last),
    ]
    periods = options.periods or (decades if by == "period" else [])
    # The middle of a long block says nothing of when its extreme came.
    times = times_of_extremes(sample) if sample.cadence.per_year < 12 else sample.rows.times
    keys = 0 * years if by == "period" else years if by == "year" else getattr(times, by)
    spans = {p.label: (years >= p.first) & (years <= p.last) for p in periods}
    tables: dict[str | None, dict[int, Figures]] = {
        None: {} if by == "period" else _describe(values, keys, options.probabilities)
    }
    tables |= {
        n: _describe(values[own], keys[own], options.probabilities)
        for n, own in spans.items()
        if own.any()
    }

    def keyed(key: int) -> Keyed:
        return Keyed() if by == "period" else cast(Keyed, {by: key})

    groups = [
        Group(period=name, **keyed(key), **row)
        for name, table in tables.items()
        for key, row in table.items()
    ]
    named = [name for name in tables if name is not None]
    changes = [
        QuantileChange(
            reference=named[0],
            period=name,
            **keyed(key),
            probability=float(p),
            before=before,
            after=row["quantiles"][p],
            absolute=row["quantiles"][p] - before,
            relative=(row["quantiles"][p] - before) / abs(before) if before else None,
        )
        for name in named[1:]
        for key, row in tables[name].items()
        if key in tables[named[0]]
        for p, before in tables[named[0]][key]["quantiles"].items()
    ]
    empty = [name for name in spans if name not in tables]
    return (
        groups,
        changes,
        [Notice("empty_period", f"No value lies in {listing(empty)}.")] * bool(empty),
    )


def _years(series: Series) -> list[Completeness]:
    if series.rows.times is None or (observed := observed_time(series)).cadence.per_year < 0.99:
        return []
    lead = lead_of(observed.rows.times) if observed.one_a_year and observed.rows.times else 0
    years = Blocks(start_month=-lead % 12 + 1, label="start" if lead < 0 else "end")
    cut = partition_of(observed, years)
    counts = np.bincount(cut.block_of[observed.mask[cut.members]], minlength=cut.blocks.size)
    completeness = np.minimum(coverage(cut, observed, counts), 1.0)
    return [
        Completeness(year=year, observed=count, completeness=share)
        for year, count, share in by_row(cut.blocks.years, counts, completeness)
    ]


ANALYSIS = Analysis(
    "summary",
    SummaryOptions,
    SummaryResult,
    one_by_one(_summarise),
    lambda: {
        "series": simulated.monthly_series(),
        "by": "month",
        "periods": [{"first": 2006, "last": 2015}, {"first": 2016, "last": 2025}],
    },
    plots={
        "curves": plots.curves,
        "boxes": plots.boxes,
        "histogram": plots.histogram,
        "completeness": plots.completeness,
    },
    mapped="overall_mean",
    finding=findings.summary,
)
