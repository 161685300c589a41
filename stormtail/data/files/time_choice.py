"""Settle what the time is, where a table's columns allow more than one reading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.files.dates import ParsedTimes
from stormtail.data.files.time_names import name_key, names_time
from stormtail.data.files.upload import assumed
from stormtail.data.series.calendar import DAY
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, listing, quote

_ABOUT_THE_RECORD = re.compile(
    r"creat|modifi|updat|insert|retriev|download|publish|export|opened|install|establish|_(maj|prod)$"
)
"""The name of a date on which a row was stored, or a station set up."""
_USUAL_FIRST_MONTH = 10


def choose_dates(readings: Mapping[str, ParsedTimes]) -> tuple[str, ParsedTimes]:
    """Of several columns of dates, by name: the first that may tell when each value was observed."""
    first = next(iter(readings))
    likely = [name for name in readings if not _ABOUT_THE_RECORD.search(name.lower())] or [first]
    chosen = likely[0]
    if len(likely) > 1 and not names_time(chosen) and _count(readings[chosen]) == 1:
        chosen = next((name for name in likely[1:] if _has_a_step(readings[name])), chosen)
    if finer := [name for name in likely if _refines(readings[name], readings[chosen])]:
        return finer[0], readings[finer[0]]
    own = readings[chosen]
    others = [first] if chosen != first else [n for n in likely if _years_apart(own, readings[n])]
    if not others or (names_time(chosen) and chosen == first):
        return chosen, own
    remedy = f"If it should be {listing([*map(quote, others)])}, give `time`."
    notice = assumed(f"The time is {quote(chosen)}. {remedy}")
    return chosen, replace(own, notices=(*own.notices, notice))


def _distinct(reading: ParsedTimes) -> Times:
    return reading.times.take(reading.valid).distinct()


def _refines(fine: ParsedTimes, days: ParsedTimes) -> bool:
    """It gives the time of day to rows that share their dates, and does so at a regular step."""
    if (fine.times.precision, days.times.precision) != ("second", "day"):
        return False
    same_day = fine.valid & (fine.times.clock // DAY == days.times.clock // DAY)
    return bool(same_day[days.valid].all()) and _has_a_step(fine) and _count(fine) > _count(days)


def _count(reading: ParsedTimes) -> int:
    return len(_distinct(reading))


def _has_a_step(reading: ParsedTimes) -> bool:
    """Nine gaps in ten between its times are of one length."""
    gaps = np.diff(_distinct(reading).utc)
    return len(gaps) > 1 and bool(np.mean(gaps == np.median(gaps)) >= 0.9)


def _years_apart(own: ParsedTimes, other: ParsedTimes) -> bool:
    apart = np.abs(own.times.utc - other.times.utc)[own.valid & other.valid] > 367 * DAY
    return bool(np.count_nonzero(apart) > len(apart) / 10)


def calendar_years(water_years: Floats, months: Floats) -> tuple[Floats, tuple[Notice, ...]]:
    """A water year starts where the record shows it to, and otherwise in October.

    Annual peaks keep their water year, since that is what counts them.
    """
    steps = np.diff(water_years)
    if np.count_nonzero(steps == 0) <= len(months) / 2:
        message = "Each month and day was dated in the year that names its water year."
        return water_years, (assumed(message),)
    turns = (np.abs(steps) == 1) & ((np.diff(months) * steps) % 12 == 1)
    starts = np.unique(np.where(steps > 0, months[1:], months[:-1])[turns])
    first = int(starts[0]) if len(starts) == 1 else _USUAL_FIRST_MONTH
    if first == 1:
        return water_years, ()
    message = (
        f"Water years were taken to start in month {first}, and to be named by the year they end "
        "in. If not, add a column with the calendar year."
    )
    return water_years - (months >= first), (assumed(message),)


def may_be_minutes(name: str, names: Sequence[str], hours: ParsedTimes, minutes: Floats) -> bool:
    """`mm` may be millimetres, and `min` a minimum. `hours` is the time without that column."""
    key, keys = name_key(name), set(map(name_key, names))
    if not ((key == "mm" and "hh" not in keys) or (key == "min" and "max" in keys)):
        return True
    if not _has_a_step(hours):  # events, such as high waters, come at any minute
        return True
    within_hour = np.diff(minutes)[np.diff(hours.times.clock) == 0]
    fewer, more = sorted(int(np.count_nonzero(sign * within_hour > 0)) for sign in (1, -1))
    return more > 10 * fewer or len(np.unique(minutes[hours.valid])) == 1
