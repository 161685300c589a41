"""Day counts from 1 January 1970, in the real calendar and those of climate models."""

from functools import cache
from typing import Literal

import numpy as np

from stormtail.numerics.arrays import Floats, Ints

Calendar = Literal["standard", "noleap", "360_day"]
DAY = 86_400
DAYS_IN_YEAR: dict[Calendar, float] = {"standard": 365.25, "noleap": 365.0, "360_day": 360.0}
CALENDARS: dict[str, Calendar] = {"noleap": "noleap", "365_day": "noleap", "360_day": "360_day"}
CALENDARS |= {"365": "noleap", "360": "360_day"}
CALENDARS |= dict.fromkeys(("standard", "gregorian", "proleptic_gregorian"), "standard")
"""By their names in the CF conventions."""
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_TABLED = 100_000
"""The days either side of 1970 whose months are looked up."""


def month_index(year: Ints, month: Ints | int) -> Ints:
    """Months since January 1970."""
    return (year - 1970) * 12 + (month - 1)


def month_start(calendar: Calendar, months: Ints) -> Ints:
    """The day on which each month since January 1970 starts."""
    if calendar == "standard":
        first, last = (months.min(), months.max()) if months.size > 500 else (0, months.size)
        if last - first < months.size // 4:  # NumPy's calendar is slow, and many rows share a month
            return month_start(calendar, np.arange(first, last + 1))[months - first]
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    if calendar == "360_day":
        return months * 30
    return months // 12 * 365 + _MONTH_STARTS[months % 12]


@cache
def _months_of_days() -> Ints:
    return _by_numpy(np.arange(-_TABLED, _TABLED))


def _by_numpy(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_of(calendar: Calendar, days: Ints) -> Ints:
    """The inverse of `month_start`."""
    if calendar == "standard":
        places = days + _TABLED  # NumPy's calendar is slow
        if days.size > 20 and places.astype(np.uint64).max() < 2 * _TABLED:
            return _months_of_days()[places]
        return _by_numpy(days)
    if calendar == "360_day":
        return days // 30
    return days // 365 * 12 + np.searchsorted(_MONTH_STARTS, days % 365, side="right") - 1


def month_length(calendar: Calendar, months: Ints) -> Ints:
    return month_start(calendar, months + 1) - month_start(calendar, months)


@cache
def share_of_year(calendar: Calendar, months: tuple[int, ...]) -> float:
    """The share of an average year that lies in these calendar months."""
    four_years = np.arange(48)
    lengths = month_length(calendar, four_years)
    return float(lengths[np.isin(four_years % 12 + 1, months)].sum() / lengths.sum())


@cache
def month_shares(calendar: Calendar) -> Floats:
    return np.array([share_of_year(calendar, (month,)) for month in range(1, 13)])
