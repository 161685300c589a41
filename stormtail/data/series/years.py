"""Lay a series out with one row for each year that its history names."""

from dataclasses import replace

import numpy as np

from stormtail.data.series.calendar import DAY, month_index, month_start
from stormtail.data.series.history import History
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.timeline import for_years_named_by_end
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Column, Ints, Mask, is_text
from stormtail.schema.errors import StormtailError


def year_labels(times: Times, first_month: int) -> Ints:
    """A year that starts in another month than January is named for the year that it ends in."""
    if times.precision == "year" or first_month == 1:
        return times.year
    return times.year + (times.month >= first_month)


def by_years(series: Series, history: History) -> tuple[Series, Mask]:
    """Of a series in time order. Also gives the rows that were added, which have no values."""
    rows, times = series.rows, series.rows.times
    assert times is not None
    labels = year_labels(times, history.start_month)
    kept = _one_a_year(series, labels)
    named = [
        labels[kept],
        np.array([item.year for item in history.years.intervals or ()], int),
        *(np.arange(p.start, p.end + 1) for p in history.years.perception_thresholds or ()),
    ]
    years = np.unique(np.concatenate(named))
    places = np.searchsorted(years, labels[kept])

    def spread(column: Column, blank: Column | None = None) -> Column:
        whole = np.full(len(years), None if is_text(column) else np.nan) if blank is None else blank
        whole[places] = column[kept]
        return whole

    middle = 1 if times.precision == "year" else history.start_month + 6
    earlier = times.precision != "year" and history.start_month > 1
    clock = month_start(times.calendar, month_index(years - earlier, middle)) * DAY
    offset = None if times.offset is None else spread(times.offset, np.zeros(len(years), np.int64))
    whole = Rows(
        len(years),
        Times(spread(times.clock, clock), times.precision, times.calendar, offset),
        {name: spread(column) for name, column in rows.covariates.items()},
        replace(rows.stated, record="regular"),
        years,
        for_years_named_by_end(rows.yearly, history.start_month),
    )
    added = spread(np.zeros(rows.size, bool), np.ones(len(years), bool))
    return replace(series, values=spread(series.values), rows=whole), added


def _one_a_year(series: Series, labels: Ints) -> Ints:
    """The row that stands for each year. One that says nothing yields to one that does."""
    bounds = [x for name, x in series.rows.covariates.items() if name in ("<lower>", "<upper>")]
    filled = ~np.isnan([series.values, *bounds]).all(axis=0)
    rows = np.flatnonzero(filled)
    if len(twice := np.flatnonzero(np.diff(labels[rows]) == 0)):
        first, second = rows[twice[0] : twice[0] + 2].tolist()
        raise StormtailError(
            "conflicting_times",
            f"The year {labels[first]} holds two values, at {series.rows.describe(first)} and "
            f"{series.rows.describe(second)}. This needs one peak a year: check `start_month`, which "
            "is 10 for water years, or separate the stations with `where` or `by`.",
        )
    order = np.lexsort((~filled, labels))
    return order[np.unique(labels[order], return_index=True)[1]]
