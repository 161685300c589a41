"""A covariate that is looked up by time: one joined from elsewhere, or one lagged."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stormtail.data.series.calendar import DAY
from stormtail.data.series.times import Grain, Times
from stormtail.numerics.arrays import Column, Ints, is_missing, is_text
from stormtail.schema.errors import StormtailError, quote

_LAGGED = re.compile(r"lag\((.+), (\d+)\)")


def lag_name(name: str, years: int) -> str:
    return f"lag({name}, {years})" if years else name


def split_lag(variable: str) -> tuple[str, int]:
    """The inverse of `lag_name`."""
    match = _LAGGED.fullmatch(variable)
    return (match[1], int(match[2])) if match else (variable, 0)


@dataclass(frozen=True, eq=False)
class Timeline:
    grain: Grain
    keys: Ints
    """Ascending, as `Times.key` gives them."""
    values: Column
    lag: int = 0
    """In years."""
    start_month: int | None = None
    """Of yearly values that are all dated on the first of one month."""

    def lagged(self, years: int) -> "Timeline":
        return replace(self, lag=years)

    def at_keys(self, keys: Ints) -> Column:
        padded = np.append(self.values, np.array(None if is_text(self.values) else np.nan))
        place = np.searchsorted(self.keys, keys)
        return padded[np.where(np.append(self.keys, 0)[place] == keys, place, len(self.keys))]

    def at(self, times: Times, years: Ints | None) -> Column:
        """`years` are the rows' labels, where those are not their calendar years."""
        if self.grain == "year" and years is not None:
            return self.at_keys(years - self.lag)
        return self.at_keys(times.key(self.grain, self.lag))


def for_years_named_by_end(yearly: Mapping[str, Timeline], start_month: int) -> dict[str, Timeline]:
    """A value that is dated 1 October 1979 belongs to the water year 1980, which that day opens."""
    return {
        name: replace(own, keys=own.keys + 1, start_month=None)
        if own.start_month == start_month > 1
        else own
        for name, own in yearly.items()
    }


def grain_of(times: Times) -> Grain:
    """The coarsest unit of the calendar in which times hardly ever come twice."""
    distinct = times.distinct()
    step = np.median(np.diff(distinct.utc)) / DAY if len(distinct) > 1 else 0.0
    if times.precision == "year" or step > 200:
        return "year"
    if times.precision == "month" or step > 27:
        return "month"
    return "day" if times.precision == "day" or step >= 1 else "utc"


def timeline_of(
    name: str, times: Times, values: Column, grain: Grain, strict: bool = True
) -> Timeline:
    """Different values at one time are refused or, if not `strict`, missing."""
    known = np.flatnonzero(~is_missing(values))
    keys, first, slot = np.unique(times.key(grain)[known], return_index=True, return_inverse=True)
    clashes = values[known][first][slot] != values[known]
    if strict and clashes.any():
        raise StormtailError(
            "conflicting_times",
            f"The joined {quote(name)} has different values at "
            f"{times.label(int(known[clashes.argmax()]))}. "
            "Give the join a `where` that picks one series.",
        )
    succeeded = ~np.isin(np.arange(len(keys)), slot[clashes])
    opening = grain == "year" and not (times.into_month.any() or np.ptp(times.month))
    start_month = int(times.month[0]) if opening else None
    return Timeline(grain, keys[succeeded], values[known][first][succeeded], 0, start_month)
