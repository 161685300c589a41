"""Build a series from the lists of a request."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.arrays import Column, is_text
from stormtail.errors import Notice, StormtailError, count, quote
from stormtail.series.calendar import Calendar
from stormtail.series.iso import parse_times
from stormtail.series.series import Rows, Series
from stormtail.series.times import CALENDAR_VARIABLES
from stormtail.spec.series import InlineSeries


def variables_of(spec: InlineSeries) -> tuple[str, ...]:
    return (*(CALENDAR_VARIABLES if spec.times is not None else ()), *spec.covariates)


def calendar_of(spec: InlineSeries) -> Calendar | None:
    return None if spec.times is None else "standard"


def read_inline(spec: InlineSeries, wanted: Collection[str]) -> Series:
    """The series as sent, with only the wanted covariates, and without rows that have no time."""
    values = np.array(spec.values, dtype=float)
    covariates = {name: items for name, items in spec.covariates.items() if name in wanted}
    rows = Rows(len(values), None, columns_of(covariates), spec.per_year)
    notices: tuple[Notice, ...] = ()
    if (times := spec.times) is not None:
        if None in times:
            dated = np.flatnonzero([time is not None for time in times])
            message = f"Left out {count(len(times) - len(dated), 'row')} with no time."
            notices = (Notice("rows_dropped", message),)
            values, rows, times = values[dated], rows.take(dated), [times[i] for i in dated]
        try:
            rows = prefer_calendar(replace(rows, times=parse_times(times)))
        except StormtailError as error:
            raise error.within("series.times") from None
    return Series(values, rows, spec.name, spec.units, notices)


def columns_of(lists: Mapping[str, Sequence[Any]]) -> dict[str, Column]:
    columns = {}
    for name, items in lists.items():
        text = isinstance(next((item for item in items if item is not None), None), str)
        columns[name] = column = np.array(items, dtype=object if text else float)
        if not text and np.isinf(column).any():
            detail = f"The covariate {quote(name)} has an infinite value. Mark it as missing."
            raise StormtailError("invalid_request", detail)
    return columns


def prefer_calendar(rows: Rows) -> Rows:
    """Drop a covariate that only repeats a calendar variable, which blocks and years can follow."""
    own = {
        name: column
        for name, column in rows.covariates.items()
        if name not in CALENDAR_VARIABLES
        or is_text(column)
        or not np.array_equal(column, getattr(rows.times, name))
    }
    return rows if len(own) == len(rows.covariates) else replace(rows, covariates=own)
