"""The time axis of a CF-NetCDF file."""

import re
from typing import Any, NamedTuple

import cftime
import numpy as np

from stormtail.data.files.cf.variables import attribute, values_of
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.calendar import CALENDARS, DAY, month_index, month_start
from stormtail.data.series.iso import civil_clock, parse_times
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.errors import Notice, count, quote
from stormtail.schema.limits import require_within

_ZONE = re.compile(r"(?<=:\d\d)(?:\.\d*)? *([+-])(\d\d?):?(\d\d)? *$")
"""After the time of day in the units. The library would move every time to UTC."""


class TimeAxis(NamedTuple):
    times: Times
    known: Mask
    """Of all entries, with each station's together, those that are not fill values."""
    notices: list[Notice]


def find_time(file: Any) -> tuple[Any, str]:
    """The variable, and the dimension along which time runs."""
    bounds = {
        attribute(v, key) for v in file.variables.values() for key in ("bounds", "climatology")
    }
    axes = [v for v in file.variables.values() if v.ndim in (1, 2) and v.name not in bounds]
    counted = [v for v in axes if " since " in str(getattr(v, "units", ""))]
    named = [v for v in axes if v.name.lower() in ("time", "year", "years")]
    if not counted + named:
        raise unreadable(
            "The NetCDF file has no time axis. It needs one with units like 'days since "
            "1950-01-01'."
        )

    def rank(v: Any) -> tuple[int, ...]:
        called_time = v in named or attribute(v, "standard_name") == "time"
        is_axis = v.ndim == 1 and v.name in v.dimensions
        issued = _is_issue_time(v)
        return v not in counted, issued, not is_axis, not called_time, v.ndim, -v.size

    time = min(counted + named, key=rank)
    require_within("series_rows", time.size, "The number of times", "Split the file.")
    own = running_dimensions(file, time)
    return time, own[0] if len(own) == 1 else _running_dimension(file, time)


def _is_issue_time(variable: Any) -> bool:
    """Of a single run of a forecast."""
    return variable.size == 1 and attribute(variable, "standard_name") == "forecast_reference_time"


def running_dimensions(file: Any, time: Any) -> list[str]:
    """Those of the time, less that of a forecast's one run."""
    runs = {name for name, own in file.variables.items() if _is_issue_time(own)}
    return [name for name in time.dimensions if name not in runs] or [*time.dimensions]


def _running_dimension(file: Any, time: Any) -> str:
    """Stations have names or coordinates. Failing that, time is the one that rises."""
    others = [v for v in file.variables.values() if v.ndim == 1 or v.dtype == "S1"]
    described = {v.dimensions[0] for v in others if v.ndim and v.name not in v.dimensions}
    if len(free := set(time.dimensions) - described) == 1:
        return str(free.pop())
    rising = [np.mean(np.diff(values_of(time), axis=k) > 0) for k in (0, 1)]
    return str(time.dimensions[0 if rising[0] > rising[1] else 1])


def read_time_axis(file: Any, variable: Any, along: str) -> TimeAxis:
    numbers, notices = np.ma.filled(variable[:].astype(float), np.nan), []
    numbers[~np.isfinite(values_of(variable))] = np.nan
    bounds = file.variables.get(attribute(variable, "bounds"))
    if bounds is not None and bounds.shape == (*variable.shape, 2):
        ends = np.sort(np.ma.filled(bounds[:].astype(float), np.nan))
        at_end = (numbers == ends[..., 1]) & (ends[..., 0] < ends[..., 1])
        if at_end.any():
            numbers = np.where(at_end, ends[..., 0], numbers)
            message = "Times stood at the end of their periods, and were moved to the start."
            notices.append(assumed(message))
    numbers = np.moveaxis(numbers, variable.dimensions.index(along), -1).ravel()
    known = np.abs(numbers) < 1e19
    if not known.any():
        raise unreadable("The time axis is empty. Write the file again.")
    if variable.ndim == 1 and not known.all():
        message = f"Left out {count(int((~known).sum()), 'step')} whose time is a fill value."
        notices.append(Notice("rows_dropped", message))
    distinct, index = np.unique(numbers[known], return_inverse=True)
    return TimeAxis(_decoded(distinct, variable).take(index), known, notices)


def _decoded(numbers: Floats, variable: Any) -> Times:
    units, name = (
        str(getattr(variable, "units", "")),
        str(getattr(variable, "calendar", "standard")).lower(),
    )
    if (calendar := CALENDARS.get(name)) is None:
        raise unreadable(
            f"The calendar {quote(name)} is not supported. Use standard, noleap or 360_day."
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
    zone = _ZONE.search(units)
    local = units[: zone.start()] if zone else units
    dates = cftime.num2date(numbers, local, name if calendar == "standard" else calendar)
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
    times = Times(clock, "second" if (clock % DAY).any() else "day", calendar)
    hours = int(zone[2]) + int(zone[3] or 0) / 60 if zone else 0
    return times.zoned(-hours if zone[1] == "-" else hours) if zone and hours else times
