"""From a series to its sample, by whichever method was asked for."""

import math
from dataclasses import replace

import numpy as np

from stormtail.arrays import Ints, Mask
from stormtail.errors import Notice, StormtailError, count, listing
from stormtail.results import SampleSummary
from stormtail.sample.blocks import block_extremes
from stormtail.sample.peaks import peaks
from stormtail.sample.sample import Sample
from stormtail.series.cadence import Cadence, cadence_of, season_observed
from stormtail.series.order import in_order
from stormtail.series.series import Series
from stormtail.spec.sample import Blocks, Peaks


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


def draw(series: Series, spec: Blocks | Peaks | None, lower: bool = False) -> Sample:
    series = in_order(series)
    if spec is not None or series.notices or math.isnan(series.values.max(initial=0.0)):
        return _draw(series, spec, lower)

    # Without gaps the values play no part, so the series of a batch share the work.
    def shared() -> tuple[Ints, Cadence, SampleSummary, tuple[Notice, ...]]:
        sample = _draw(series, None, lower)
        return sample.positions, sample.cadence, sample.summary, sample.notices

    positions, cadence, summary, notices = series.rows.derive("whole", shared)
    return Sample(series, positions, series.rows, cadence, summary, notices)


def _draw(series: Series, spec: Blocks | Peaks | None, lower: bool) -> Sample:
    check_sample(spec, series.rows.times is not None, series.rows.per_year)
    observed = ~np.isnan(series.values)
    if not observed.any():
        raise StormtailError("too_few_values", "The series has no values. A fit needs at least 5.")
    cadence = cadence_of(series.rows, observed)
    if spec is None:
        sample = _as_they_are(series, observed, cadence)
    else:
        if spec.months:
            if cadence.per_year < 12:
                detail = (
                    "`months` needs monthly rows or finer, and these are coarser. Leave it out."
                )
                raise StormtailError("invalid_request", detail).within("sample")
            cadence = replace(cadence, months=tuple(sorted(set(spec.months))))
        if isinstance(spec, Blocks):
            sample = block_extremes(series, spec, cadence, lower)
        else:
            sample = peaks(series, spec, cadence, lower)
    notices = (*series.notices, *cadence.notices, *_undated(series, spec), *sample.notices)
    return sample if notices == sample.notices else replace(sample, notices=notices)


def _as_they_are(series: Series, observed: Mask, cadence: Cadence) -> Sample:
    rows, notices = series.rows.keep(observed), []
    if missing := series.rows.size - rows.size:
        notices.append(Notice("rows_dropped", f"Left out {count(missing, 'row')} with no value."))
    if rows.times is not None and (months := season_observed(rows.times, cadence)):
        cadence = replace(cadence, months=months)
        message = f"All rows lie in months {listing(months)}, so levels are for that season alone."
        notices.append(Notice("partial_year", message))
    summary = SampleSummary("values", rows.size, cadence.in_season, rows.size / cadence.in_season)
    return Sample(series, observed.nonzero()[0], rows, cadence, summary, tuple(notices))


def _undated(series: Series, spec: Blocks | Peaks | None) -> list[Notice]:
    """A forgotten `per_year` would turn days into years without a sound."""
    rows = series.rows
    unlikely = isinstance(spec, Peaks) or (spec is None and rows.size > 1_000)
    if rows.times is not None or rows.per_year is not None or not unlikely:
        return []
    message = (
        f"The {rows.size:,} undated values count as one a year. If not, give `per_year` or `times`."
    )
    return [Notice("assumed_annual", message)]
