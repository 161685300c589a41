"""Put a dated series in time order, with one row for each time."""

from dataclasses import replace

import numpy as np

from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Column, Ints, is_missing
from stormtail.schema.errors import Notice, StormtailError, count, listing, quote


def in_order(series: Series) -> Series:
    rows, times = series.rows, series.rows.times
    if times is None or rows.derive("ordered", lambda: bool((np.diff(times.utc) > 0).all())):
        return series
    if rows.stated.record == "events" and times.precision in ("year", "month"):
        order = np.argsort(times.clock, kind="stable")  # any number of events may share a year
        return replace(series, values=series.values[order], rows=rows.take(order))
    if times.precision == "year" and (kept := _with_shared_years(series, times)):
        return kept
    merged, slot = rows.derive("merged", lambda: _merge_rows(rows, times))
    notices = series.notices
    if repeats := rows.size - merged.size:
        message = f"Merged {count(repeats, 'repeated row')} with the same time and value."
        notices += (Notice("repeated_rows", message),)
    values = _merge(series.values, slot, times, "values")
    return replace(series, values=values, rows=merged, notices=notices)


def _with_shared_years(series: Series, times: Times) -> Series | None:
    """Keep both values where the odd year has two, as when peaks of water years are sent by
    calendar year. A whole year is not a moment, so they need not conflict. More than that, and
    the rows are probably several series.
    """
    rows = series.rows
    order = np.argsort(times.clock, kind="stable")
    years, values = times.year[order], series.values[order]
    second = np.flatnonzero(years[1:] == years[:-1]) + 1
    distinct = np.abs(values[second] - values[second - 1]) > 0
    if not (0 < len(second) <= rows.size / 5 and distinct.all() and (np.diff(second) > 1).all()):
        return None
    message = (
        f"Two values stand for {listing(years[second].tolist())}. Both were kept, each as a year."
    )
    notices = (*series.notices, Notice("repeated_years", message))
    return replace(
        series, values=values, rows=rows.derive("sorted", lambda: rows.take(order)), notices=notices
    )


def _merge_rows(rows: Rows, times: Times) -> tuple[Rows, Ints]:
    _, first, slot = np.unique(times.utc, return_index=True, return_inverse=True)
    covariates = {
        name: _merge(column, slot, times, f"values of {quote(name)}")
        for name, column in rows.covariates.items()
    }
    return replace(rows.take(first), covariates=covariates), slot


def _merge(column: Column, slot: Ints, times: Times, what: str) -> Column:
    """One value for each slot. A missing value yields to a known one."""
    known = np.flatnonzero(~is_missing(column))
    merged = np.empty(slot.max() + 1, column.dtype)
    merged[slot] = column
    merged[slot[known]] = column[known]
    if len(clashes := known[merged[slot[known]] != column[known]]):
        row = int(clashes[0])
        raise StormtailError(
            "conflicting_times",
            f"There are different {what} at {times.label(row)}: {column[row]} and "
            f"{merged[slot[row]]} ({count(len(clashes), 'conflict')} in all). Keep one row for "
            "each time, give finer times, or separate stations with `where` or `by`.",
        )
    return merged
