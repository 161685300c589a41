"""From a series to its sample, by whichever method was asked for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stormtail.data.sample.blocks import block_extremes
from stormtail.data.sample.peaks import peaks
from stormtail.data.sample.sample import Sample
from stormtail.data.sample.threshold import CurveFitter
from stormtail.data.series.cadence import season_observed
from stormtail.data.series.observed_time import ObservedTime, observed_time
from stormtail.data.series.order import in_order
from stormtail.data.series.series import Series
from stormtail.schema.errors import Notice, StormtailError, count, listing
from stormtail.schema.results import SampleSummary
from stormtail.schema.sample import Blocks, Peaks

MOST_UNDATED = 1_000
"""More undated values than this are unlikely to be one a year."""


def check_sample(spec: Blocks | Peaks | None, dated: bool, per_year: float | None) -> None:
    """Refuse what can be seen to be wrong without looking at the values."""
    if fault := spec and _fault(spec, dated, per_year is not None):
        raise StormtailError("invalid_request", fault).within("sample")


def _fault(spec: Blocks | Peaks, dated: bool, paced: bool) -> str | None:
    if dated:
        sized = isinstance(spec, Blocks) and spec.size
        return "`size` is for undated values. Use `block` with dates." if sized else None
    if spec.months:
        return "`months` needs dates. Give the series `times`."
    if isinstance(spec, Peaks):
        timed = any(
            isinstance(x, str) and x != "auto" for x in (spec.separation, spec.min_duration)
        )
        remedy = "Give `times` or `per_year`, or count in steps."
        return f"A duration needs a time step. {remedy}" if timed and not paced else None
    if spec.block != "year" or spec.start_month != 1 or not (spec.size or paced):
        return "Calendar blocks need dates. Give the series `times`, or the blocks a `size`."
    return None


def draw(
    series: Series,
    spec: Blocks | Peaks | None,
    lower: bool = False,
    fit_curve: CurveFitter | None = None,
) -> Sample:
    """`fit_curve` is needed for a threshold that has a formula."""
    series = in_order(series)
    check_sample(spec, series.rows.times is not None, series.rows.per_year)
    observed = observed_time(series)
    if spec is None:
        sample = _as_they_are(series, observed)
    elif isinstance(spec, Blocks):
        sample = block_extremes(series, spec, observed.in_months(spec.season), lower)
    else:
        sample = peaks(series, spec, observed.in_months(spec.season), lower, fit_curve)
    notices = (
        *sample.series.notices,
        *sample.observed.notices,
        *_undated(series, spec),
        *sample.notices,
        *_caveats(sample),
    )
    return sample if notices == sample.notices else replace(sample, notices=notices)


def missing_notices(rows: int) -> list[Notice]:
    return [Notice("rows_dropped", f"Left out {count(rows, 'row')} with no value.")] * (rows > 0)


def _as_they_are(series: Series, observed: ObservedTime) -> Sample:
    times, notices = observed.rows.times, missing_notices(series.rows.size - observed.rows.size)
    stepped = observed.record != "events" and series.rows.stated.periods is None
    if times is not None and stepped and (months := season_observed(times, observed.cadence)):
        observed = observed.in_months(months)
        message = f"All rows lie in months {listing(months)}, so levels are for that season alone."
        notices.append(Notice("partial_year", message))
    rows = observed.rows
    summary = SampleSummary(
        "values", rows.size, observed.per_year, observed.years, record=observed.record
    )
    return Sample(
        series, observed, observed.positions, rows, observed.cadence, summary, tuple(notices)
    )


def _undated(series: Series, spec: Blocks | Peaks | None) -> list[Notice]:
    """A forgotten `per_year` would turn days into years without a sound."""
    rows = series.rows
    unlikely = isinstance(spec, Peaks) or (spec is None and rows.size > MOST_UNDATED)
    if rows.times is not None or rows.stated.gives_time or not unlikely:
        return []
    message = (
        f"The {rows.size:,} undated values count as one a year. If not, give `per_year`, "
        "`years_observed` or `times`."
    )
    return [Notice("assumed_annual", message)]


def _caveats(sample: Sample) -> Iterator[Notice]:
    """What the series' file says of the values that were taken."""
    series = sample.series
    for caveat in series.caveats:
        used = np.flatnonzero(np.isin(series.rows.keys()[sample.positions], caveat.keys))
        if len(used):
            named = [f"{sample.values[k]:.10g} at {sample.describe(k)}" for k in used[:3].tolist()]
            more = f" and {len(used) - 3:,} more" if len(used) > 3 else ""
            message = f"The sample holds {listing(named)}{more}. {caveat.message}"
            yield Notice(caveat.code, message)
