"""From a series to its sample, by whichever method was asked for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stormtail.data.sample.blocks import block_extremes
from stormtail.data.sample.largest import by_year, largest_events, lists_years_events
from stormtail.data.sample.peaks import peaks
from stormtail.data.sample.sample import Sample
from stormtail.data.sample.threshold import CurveFitter
from stormtail.data.sample.window import windowed, with_window
from stormtail.data.series.cadence import season_observed
from stormtail.data.series.censor import censored
from stormtail.data.series.history import History
from stormtail.data.series.observed_time import ObservedTime, observed_time
from stormtail.data.series.order import in_order
from stormtail.data.series.series import Series
from stormtail.data.series.water_years import lead_of
from stormtail.schema.errors import Notice, StormtailError, count, listing
from stormtail.schema.results import SampleSummary, WindowSummary
from stormtail.schema.sample import AnySample, Blocks, InBlocks, Largest, Peaks

MOST_UNDATED = 1_000
"""More undated values than this are unlikely to be one a year."""


def check_sample(spec: AnySample | None, dated: bool, per_year: float | None) -> None:
    """Refuse what can be seen to be wrong without looking at the values."""
    if fault := spec and _fault(spec, dated, per_year is not None):
        raise StormtailError("invalid_request", fault).within("sample")


def check_history(spec: AnySample | None, history: History | None) -> None:
    if spec is None or history is None:
        return
    if others := [name for name in history.given if name not in ("lower", "upper")]:
        detail = (
            "This is for values that are the extremes already. Leave it out, or leave `sample` out."
        )
        raise StormtailError("invalid_request", detail).within(f"series.{others[0]}")
    if not isinstance(spec, Peaks) or {spec.separation, spec.min_duration, spec.window} != {None}:
        detail = (
            "Rows with bounds cannot be ranked or summed, so they allow only peaks without "
            "`separation`, `min_duration` or `window`. Send the extremes themselves."
        )
        raise StormtailError("invalid_request", detail).within("sample")


def _fault(spec: AnySample, dated: bool, paced: bool) -> str | None:
    if dated:
        sized = isinstance(spec, InBlocks) and spec.size
        return "`size` is for undated values. Use `block` with dates." if sized else None
    if spec.months:
        return "`months` needs dates. Give the series `times`."
    spans = [getattr(spec, name, None) for name in ("separation", "min_duration")]
    spans.append(spec.window and spec.window.duration)
    if not paced and any(isinstance(span, str) and span != "auto" for span in spans):
        return "A duration needs a time step. Give `times` or `per_year`, or count in steps."
    if isinstance(spec, Peaks):
        return None
    if spec.block != "year" or spec.start_month != 1 or not (spec.size or paced):
        return "Calendar blocks need dates. Give the series `times`, or the blocks a `size`."
    return None


def prepared(
    series: Series, spec: AnySample | None, lower: bool = False
) -> tuple[Series, WindowSummary | None]:
    """In time order, and with its history and the sample's window applied."""
    check_sample(spec, series.rows.times is not None, series.rows.per_year)
    listed = isinstance(spec, Largest) and lists_years_events(series) and not spec.window
    check_history(spec, series.history)
    series = censored(by_year(series) if listed else in_order(series), lower)
    return windowed(series, spec.window) if spec and spec.window else (series, None)


def draw(
    series: Series,
    spec: AnySample | None,
    lower: bool = False,
    fit_curve: CurveFitter | None = None,
) -> Sample:
    """`fit_curve` is needed for a threshold that has a formula."""
    series, window = prepared(series, spec, lower)
    if spec is None:
        sample = _as_they_are(series, observed_time(series))
    elif isinstance(spec, Largest):
        sample = largest_events(series, spec, lower)
    elif isinstance(spec, Blocks):
        sample = block_extremes(series, spec, observed_time(series).in_months(spec.season), lower)
    else:
        sample = peaks(series, spec, observed_time(series).in_months(spec.season), lower, fit_curve)
    sample = with_window(sample, window) if window else sample
    if months := sample.observed.months:
        sample = replace(sample, summary=replace(sample.summary, months=months))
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
    if rows.yearly and rows.times and rows.years is None and (lead := lead_of(rows.times)):
        notices.append(_by_calendar_year([*rows.yearly], -lead % 12 + 1))
    summary = SampleSummary(
        "values", rows.size, observed.per_year, observed.years, record=observed.record
    )
    return Sample(
        series, observed, observed.positions, rows, observed.cadence, summary, tuple(notices)
    )


def _by_calendar_year(names: list[str], start_month: int) -> Notice:
    return Notice(
        "water_years",
        f"The rows look like the extremes of years that start in month {start_month}, but "
        f"{listing(names)} was matched by calendar year. To match by those years, add the sample "
        f'{{"method": "blocks", "start_month": {start_month}}}.',
    )


def _undated(series: Series, spec: AnySample | None) -> list[Notice]:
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
            message = f"{caveat.message} In this sample, that concerns {listing(named)}{more}."
            yield Notice(caveat.code, message)
