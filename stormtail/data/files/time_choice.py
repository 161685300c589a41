"""Settle what the time is, where a table's columns allow more than one reading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.files.dates import ParsedTimes
from stormtail.data.files.time_names import name_key, names_time
from stormtail.data.files.upload import assumed
from stormtail.data.series.calendar import DAY
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, listing, quote

_BOOKKEEPING = re.compile(r"creat|modifi|updat|insert|retriev|download|publish|export|_(maj|prod)$")
_USUAL_FIRST_MONTH = 10


def choose_dates(readings: Mapping[str, ParsedTimes]) -> tuple[str, ParsedTimes]:
    """Of several columns of dates, by name: the first that may tell when each value was observed."""
    names = sorted(readings, key=_is_bookkeeping)
    chosen = names[0]
    for name in () if names_time(chosen) else names[1:]:
        if _describes_series(readings[chosen], readings[name], _is_bookkeeping(name)):
            chosen = name
    own, first = readings[chosen], next(iter(readings))
    others = [
        name
        for name in readings
        if name != chosen
        if name == first or (_years_apart(own, readings[name]) and not _is_bookkeeping(name))
    ]
    if not others or (names_time(chosen) and chosen == first):
        return chosen, own
    message = f"The time is {quote(chosen)}. If it should be {listing([*map(quote, others)])}, give `time`."
    return chosen, replace(own, notices=(*own.notices, assumed(message)))


def _is_bookkeeping(name: str) -> bool:
    """It says when a row entered the provider's database."""
    return _BOOKKEEPING.search(name.lower()) is not None


def _describes_series(own: ParsedTimes, other: ParsedTimes, bookkeeping: bool) -> bool:
    """As the day on which a station opened does, beside the `other` times of its values."""
    few, many = (len(x.times.take(x.valid).distinct()) for x in (own, other))
    if few == 1:
        return many > 1
    return many >= 10 * few and _years_apart(own, other) and not bookkeeping


def _years_apart(own: ParsedTimes, other: ParsedTimes) -> bool:
    apart = np.abs(own.times.utc - other.times.utc)[own.valid & other.valid] > 367 * DAY
    return bool(np.count_nonzero(apart) > len(apart) / 10)


def calendar_years(water_years: Floats, months: Floats) -> tuple[Floats, tuple[Notice, ...]]:
    """A water year starts where a long record shows it to, and otherwise in October."""
    starts = months[1:][(np.diff(water_years) == 1) & (np.diff(months) % 12 == 1)]
    dense = np.count_nonzero(np.diff(water_years) == 0) > len(months) / 2
    first = int(starts[0]) if dense and len(np.unique(starts)) == 1 else _USUAL_FIRST_MONTH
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
    within_hour = np.diff(minutes)[np.diff(hours.times.clock) == 0]
    fewer, more = sorted(int(np.count_nonzero(sign * within_hour > 0)) for sign in (1, -1))
    return more > 10 * fewer or len(np.unique(minutes[hours.valid])) == 1
