"""The samples of many series that hold one value a year already, found for all of them at once.

This gives just what `draw` gives each series alone, and passes over any series that needs more.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from stormtail.data.sample.draw import MOST_UNDATED, missing_notices
from stormtail.data.sample.sample import Sample
from stormtail.data.series.cadence import Cadence
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.spacing import Spacing
from stormtail.data.series.stated import Stated
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.errors import Notice
from stormtail.schema.results import SampleSummary

_UNSTATED = Stated()


def yearly_samples(members: Sequence[object]) -> dict[int, Sample]:
    """By position among `members`."""
    alike: dict[Hashable, dict[int, Series]] = defaultdict(dict)
    kind_of = cache(_kind_of)
    for k, series in enumerate(members):
        if not isinstance(series, Series) or series.history or series.caveats:
            continue
        if kind := kind_of(series.rows):
            alike[kind][k] = series
    return {
        k: sample
        for group in alike.values()
        for k, sample in zip(group, _samples(list(group.values())), strict=True)
        if sample
    }


def _kind_of(rows: Rows) -> Hashable | None:
    times = rows.times
    if rows.censoring or rows.stated != _UNSTATED or not 1 < rows.size <= MOST_UNDATED:
        return None
    if rows.yearly and times and times.precision != "year":  # it may need the warning `water_years`
        return None
    return (times.precision, times.calendar, times.offset is None) if times else "undated"


def _samples(group: list[Series]) -> Iterator[Sample | None]:
    lengths = np.array([series.rows.size for series in group])
    starts, owner = np.r_[0, np.cumsum(lengths)], np.repeat(np.arange(len(group)), lengths)
    has_value = ~np.isnan(np.concatenate([series.values for series in group]))
    positions = np.flatnonzero(has_value) - starts[owner[has_value]]
    sizes = np.bincount(owner[has_value], minlength=len(group))
    yearly, cadence = sizes > 1, Cadence(1.0)
    if (first := group[0].rows.times) is not None:
        times = Times.joined([series.rows.times or first for series in group])
        yearly &= _one_a_year(times, owner, has_value)
        cadence = Cadence(1.0, first.calendar)
    edges, firsts = np.r_[0, np.cumsum(sizes)].tolist(), starts.tolist()
    for k, (series, is_yearly) in enumerate(zip(group, yearly.tolist(), strict=True)):
        if not is_yearly:
            yield None
            continue
        every, own = series.rows, positions[edges[k] : edges[k + 1]]
        rows = every if len(own) == every.size else every.take(own)
        spacing = None if rows.times is None else Spacing(rows.times)
        observed = ObservedTime("regular", every, has_value[firsts[k] : firsts[k + 1]], spacing)
        summary, notices = _described(rows.size, every.size)
        yield Sample(series, observed, own, rows, cadence, summary, series.notices + notices)


def _one_a_year(times: Times, owner: Ints, has_value: Mask) -> Mask:
    """Which series are in order, with each value alone in its year for some starting month."""

    def none_of(faults: Mask, owners: Ints) -> Mask:
        within = faults & (owners[1:] == owners[:-1])
        return np.bincount(owners[1:][within], minlength=owner[-1] + 1) == 0

    ordered = none_of(np.diff(times.utc) <= 0, owner)
    if times.precision == "year":
        return ordered
    months, owners, alone = times.months[has_value], owner[has_value], np.zeros_like(ordered)
    for start in range(12):
        alone |= none_of(np.diff((months - start) // 12) == 0, owners)
    return ordered & alone


@lru_cache(maxsize=4096)
def _described(size: int, rows: int) -> tuple[SampleSummary, tuple[Notice, ...]]:
    summary = SampleSummary("values", size, 1.0, float(size), record="regular")
    return summary, tuple(missing_notices(rows - size))
