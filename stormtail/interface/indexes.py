"""Times from the indexes of pandas and xarray, and back."""

from contextlib import suppress
from datetime import timedelta, timezone
from typing import Any

import numpy as np

from stormtail.data.series.calendar import CALENDARS, DAY, month_start
from stormtail.data.series.iso import civil_clock
from stormtail.data.series.times import Times
from stormtail.schema.errors import StormtailError, quote

_FIELDS = ("year", "month", "day", "hour", "minute", "second")


def index_of(values: Any) -> Any:
    """That of a Series or a DataFrame, or the time coordinate of a DataArray. Else None."""
    if hasattr(values, "coords"):
        lines = [own for own in values.coords.values() if own.ndim == 1]
        # A station's opening day is a date too, but it is no dimension.
        lines.sort(key=lambda own: (own.dims != ("time",), own.name not in own.dims))
        return next((index for own in lines if is_dated(index := own.to_index())), None)
    return values.index if hasattr(getattr(values, "index", None), "dtype") else None


def is_dated(index: Any) -> bool:
    if index is None or index.nlevels > 1 or not len(index):
        return False
    if index.dtype.kind in "iu":
        return str(index.name).lower() == "year" and index.min() >= 1 and index.max() <= 9999
    return (
        index.dtype.kind == "M"
        or str(index.dtype).startswith("period")
        or hasattr(index[0], "calendar")
    )


def times_of(index: Any) -> Times | None:
    """None for an index that is not of times, or lacks some."""
    if not is_dated(index) or index.hasnans:
        return None
    if index.dtype.kind in "iu":
        return Times.of_years(index.to_numpy(np.int64))
    if str(index.dtype).startswith("period"):
        return _of_periods(index)
    if index.dtype.kind != "M":
        return _of_model_calendar(index)
    if not hasattr(index, "tz_localize"):  # it is held by Arrow
        import pandas as pd

        index = pd.DatetimeIndex(index)
    clock = _seconds(index.tz_localize(None))
    offset = None if index.tz is None else clock - _seconds(index.tz_convert(None))
    return Times(
        clock, "second" if offset is not None or (clock % DAY).any() else "day", offset=offset
    )


def _seconds(index: Any) -> Any:
    return index.to_numpy().astype("datetime64[s]").astype(np.int64)


def _of_periods(index: Any) -> Times:
    unit = index.freqstr.lstrip("0123456789")
    if unit.startswith("Y"):
        return Times.of_years(index.year.to_numpy(np.int64))
    if unit.startswith(("Q", "M")):
        return Times(month_start("standard", index.asfreq("M", "start").asi8) * DAY, "month")
    clock = index.asfreq("s", "start").asi8
    return Times(clock, "day" if unit.startswith(("D", "W", "B")) else "second")


def _of_model_calendar(index: Any) -> Times:
    if (calendar := CALENDARS.get(name := index[0].calendar)) is None:
        detail = f"The calendar {quote(name)} is not supported. Convert it to standard, noleap or 360_day."
        raise StormtailError("invalid_request", detail)
    parts = np.array([[getattr(date, field) for field in _FIELDS] for date in index])
    clock, valid = civil_clock(calendar, *parts.T)
    if not valid.all():
        detail = (
            f"{index[int(valid.argmin())]} is not a date of the years 1 to 9999. Shift the times."
        )
        raise StormtailError("invalid_request", detail)
    return Times(clock, "second" if (clock % DAY).any() else "day", calendar)


def index_for(times: Times, name: str) -> Any:
    """The inverse of `times_of`. Times whose zone changes are given in its most westerly one."""
    import pandas as pd

    if times.precision == "year":
        return pd.Index(times.year, name="year")
    if times.calendar != "standard":
        import cftime

        dates = cftime.num2date(times.clock, "seconds since 1970-01-01", times.calendar)
        with suppress(ImportError):
            import xarray

            return xarray.CFTimeIndex(dates, name=name)
        return pd.Index(dates, name=name)
    if times.precision == "month":
        return pd.PeriodIndex.from_ordinals(times.months, freq="M", name=name)
    index = pd.DatetimeIndex(times.utc.astype("datetime64[s]"), name=name)
    if times.offset is None:
        return index
    return index.tz_localize("UTC").tz_convert(timezone(timedelta(seconds=int(times.offset.min()))))
