"""The r largest events of each block."""

from dataclasses import replace

import numpy as np

from stormtail.data.sample.blocks import block_extremes, largest_of_each
from stormtail.data.sample.partition import partition_of
from stormtail.data.sample.sample import Sample
from stormtail.data.sample.steps import gaps_in_steps, in_steps
from stormtail.data.series.observed_time import ObservedTime, observed_time
from stormtail.data.series.series import Series
from stormtail.data.series.stated import Stated
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.lazy import compiled
from stormtail.schema.errors import Notice, count, listing
from stormtail.schema.sample import Largest

_FEW_BLOCKS = 10
_CLUSTERED = Notice(
    "clustered_peaks",
    "Every value counts as an event, so one storm can fill a block and the intervals are too "
    "narrow. Give a `separation`.",
)


def lists_years_events(series: Series) -> bool:
    return series.rows.times is not None and series.rows.times.precision == "year"


def by_year(series: Series) -> Series:
    """Rows that share a whole year are that year's events, so none conflict or merge."""
    assert series.rows.times is not None
    order = np.argsort(series.rows.times.clock, kind="stable")
    rows = replace(series.rows.take(order), stated=Stated(record="regular"))
    return replace(series, values=series.values[order], rows=rows)


@compiled
def _events(values: Floats, ticks: Floats, blocks: Ints, separation: float) -> Mask:
    """Above all earlier values of the block within the separation, and below no later one."""
    is_event, waiting, top = np.ones(len(values), np.bool_), np.empty(len(values), np.int64), 0
    for k in range(len(values)):
        if k and blocks[k] != blocks[k - 1]:
            top = 0
        while top and values[waiting[top - 1]] < values[k]:
            top -= 1
            is_event[waiting[top]] &= ticks[k] - ticks[waiting[top]] > separation
        is_event[k] = top == 0 or ticks[k] - ticks[waiting[top - 1]] > separation
        waiting[top], top = k, top + 1
    return is_event


def _observed(series: Series, outwards: Floats) -> tuple[Series, ObservedTime]:
    """A year that lists its events is one observed year, as if it held only its largest."""
    if lists_years_events(series) and series.rows.times is not None:
        best, values = largest_of_each(outwards, series.rows.times.year), np.nan * outwards
        values[best] = series.values[best]
        series = replace(series, values=values)
    return series, observed_time(series)


def _promoted(series: Series) -> tuple[Notice, ...]:
    """A blank after a year's values only shortens its list, but one before them may be its largest."""
    assert series.rows.times is not None
    years, blank = series.rows.times.year, np.isnan(series.values)
    before_value = blank[:-1] & ~blank[1:] & (years[:-1] == years[1:])
    if not (doubtful := np.unique(years[1:][before_value]).tolist()):
        return ()
    message = (
        f"A value is missing ahead of others in {listing(doubtful)}, and those moved up a rank. If "
        "it was among the year's most extreme, the levels are too mild. Leave such years out."
    )
    return (Notice("missing_ranks", message),)


def largest_events(series: Series, spec: Largest, lower: bool) -> Sample:
    outwards = -series.values if lower else series.values
    seen, observed = _observed(series, outwards)
    maxima = block_extremes(seen, spec, observed := observed.in_months(spec.season), lower)
    cut = partition_of(observed, spec)
    kept = cut.block_of[np.isin(cut.members, maxima.positions)]
    usable = np.isin(cut.block_of, kept) & ~np.isnan(outwards[cut.members])
    members, blocks = cut.members[usable], np.searchsorted(kept, cut.block_of[usable])
    separation, notices = None, maxima.notices
    if spec.separation and not lists_years_events(series):
        separation = in_steps(spec.separation, observed)
        ticks = np.cumsum(gaps_in_steps(observed, members, spec.separation))
        is_event = _events(outwards[members], ticks, blocks, separation + 1e-6)
        members, blocks = members[is_event], blocks[is_event]
    elif spec.r > 1 and observed.record != "events" and observed.cadence.per_year > 359:
        notices += (_CLUSTERED,)
    if lists_years_events(series):
        notices += _promoted(series)
    if len(kept) < _FEW_BLOCKS:
        message = f"{count(len(kept), 'block')} say little of how blocks differ, whatever `r` is."
        notices += (Notice("small_sample", message),)
    order = np.lexsort((-outwards[members], blocks))
    ranks = np.arange(len(order)) - np.searchsorted(blocks, blocks)
    taken = ranks < spec.r
    rows = replace(maxima.rows.take(blocks[taken]), ranks=ranks[taken])
    summary = replace(
        maxima.summary, method="largest", n=rows.size, blocks=len(kept), separation=separation
    )
    positions = members[order][taken]
    return Sample(series, maxima.observed, positions, rows, maxima.cadence, summary, notices)
