"""The time axis of a CF-NetCDF file."""

import re
from typing import Any

import cftime
import numpy as np

from stormtail.data.files.upload import unreadable
from stormtail.data.series.calendar import DAY, Calendar, month_index, month_start
from stormtail.data.series.iso import civil_clock, parse_times
from stormtail.data.series.times import Times
from stormtail.schema.errors import quote
from stormtail.schema.limits import require_within

_CALENDARS: dict[str, Calendar] = {"noleap": "noleap", "365_day": "noleap", "360_day": "360_day"}
_CALENDARS |= {"365": "noleap", "360": "360_day"}
_CALENDARS |= dict.fromkeys(("standard", "gregorian", "proleptic_gregorian"), "standard")


def find_time(file: Any) -> Any:
    axes = [v for v in file.variables.values() if v.ndim == 1]
    counted = [v for v in axes if " since " in str(getattr(v, "units", ""))]
    named = [v for v in axes if v.name.lower() in ("time", "year", "years")]
    if not counted + named:
        raise unreadable(
            "The NetCDF file has no time axis. It needs one with units like 'days since "
            "1950-01-01'."
        )
    return min(
        counted + named, key=lambda v: (v not in counted, v.name not in v.dimensions, -v.size)
    )


def read_times(variable: Any) -> Times:
    require_within("series_rows", variable.size, "The number of times", "Split the file.")
    units, name = (
        str(getattr(variable, "units", "")),
        str(getattr(variable, "calendar", "standard")).lower(),
    )
    if (calendar := _CALENDARS.get(name)) is None:
        raise unreadable(
            f"The calendar {quote(name)} is not supported. Use standard, noleap or 360_day."
        )
    numbers = np.ma.filled(variable[:].astype(float), np.nan)
    if len(numbers) == 0 or not (np.abs(numbers) < 1e19).all():
        raise unreadable(
            "The time axis is empty or has missing values. Write the file again without them."
        )
    if units.startswith("day as %Y%m%d"):  # CDO's absolute axis
        whole, seconds = numbers.astype(np.int64), np.rint(numbers % 1 * 1440).astype(np.int64) * 60
        clock, valid = civil_clock(calendar, whole // 10_000, whole // 100 % 100, whole % 100)
        if valid.all():
            return Times(clock + seconds, "second" if seconds.any() else "day", calendar)
    if " since " not in units:
        if not ((numbers >= 1) & (numbers <= 9999) & (numbers % 1 == 0)).all():
            raise unreadable(
                "The time axis needs units like 'days since 1950-01-01', or whole years."
            )
        return parse_times(numbers.tolist(), calendar)
    if coarse := re.match(r"\s*(month|year)s? since (\d+)-(\d+)", units):
        months = np.floor(
            numbers.clip(-1e6, 1e6) * (12 if coarse[1] == "year" else 1) + 1e-6
        ).astype(np.int64)
        months += month_index(np.array(int(coarse[2])), int(coarse[3]))
        return Times(month_start(calendar, months) * DAY, "month", calendar)
    if units.startswith("nanoseconds"):
        numbers, units = numbers / 1000, units.replace("nano", "micro", 1)
    dates = cftime.num2date(numbers, units, name if calendar == "standard" else calendar)
    parts = np.array(
        [
            (d.year, d.month, d.day, d.hour, d.minute, d.second + (d.microsecond >= 500_000))
            for d in dates
        ]
    )
    clock, valid = civil_clock(calendar, *parts.T)
    if not valid.all():
        raise unreadable(
            f"The time {dates[int(valid.argmin())]} is outside the years 1 to 9999, or the "
            "calendar."
        )
    return Times(clock, "second" if (clock % DAY).any() else "day", calendar)
