"""The times of a series, and the calendar variables that formulas may use."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Literal, get_args

import numpy as np

from stormtail.data.series.calendar import DAY, Calendar, month_index, month_of, month_start
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.frozen import frozen

Precision = Literal["year", "month", "day", "second"]
Grain = Precision | Literal["utc"]
WITHIN_YEAR = ("month", "day_of_year", "decimal_year", "year_share")
CALENDAR_VARIABLES = ("year", *WITHIN_YEAR)


@frozen
class Times:
    clock: Ints
    """Seconds since 1970 on the clock as written, which calendar variables and blocks follow."""
    precision: Precision = "second"
    calendar: Calendar = "standard"
    offset: Ints | None = None
    """Seconds east of Greenwich, where the times say so."""

    @staticmethod
    def of_years(years: Ints, calendar: Calendar = "standard") -> "Times":
        return Times(month_start(calendar, month_index(years, 1)) * DAY, "year", calendar)

    @staticmethod
    def joined(pieces: Sequence["Times"]) -> "Times":
        """At the finest precision of any. Times with no zone count as UTC beside those with one."""
        finest = max((piece.precision for piece in pieces), key=get_args(Precision).index)
        clock, offset = np.concatenate([piece.clock for piece in pieces]), None
        if any(piece.offset is not None for piece in pieces):
            offsets = [0 if piece.offset is None else piece.offset for piece in pieces]
            offset = np.concatenate(list(map(np.broadcast_to, offsets, map(len, pieces))))
        return Times(clock, finest, pieces[0].calendar, offset)

    def zoned(self, hours_east: float) -> "Times":
        offset = np.full(len(self), round(3600 * hours_east))
        return replace(self, precision="second", offset=offset)

    def __len__(self) -> int:
        return len(self.clock)

    def take(self, index: Ints | Mask | slice) -> "Times":
        offset = None if self.offset is None else self.offset[index]
        return Times(self.clock[index], self.precision, self.calendar, offset)

    def distinct(self) -> "Times":
        """In order, and each moment once."""
        if (self.utc[1:] > self.utc[:-1]).all():
            return self
        if self.offset is not None:
            return self.take(np.unique(self.utc, return_index=True)[1])
        ordered = np.sort(self.clock)
        return replace(self, clock=ordered[np.r_[True, ordered[1:] != ordered[:-1]]])

    @cached_property
    def utc(self) -> Ints:
        return self.clock if self.offset is None else self.clock - self.offset

    @cached_property
    def months(self) -> Ints:
        """Since January 1970."""
        return month_of(self.calendar, self.clock // DAY)

    @cached_property
    def year(self) -> Ints:
        return self.months // 12 + 1970

    @cached_property
    def month(self) -> Ints:
        return self.months - 12 * (self.year - 1970) + 1  # NumPy's remainder is slow

    @cached_property
    def by_month(self) -> tuple[int, Ints, Ints]:
        """Of times in order: the first month, and the second and the row at which each month starts.

        The last item of each array is the end of the last month.
        """
        clock = self.clock if self.offset is None else np.maximum.accumulate(self.clock)
        first, last = month_of(self.calendar, clock[[0, -1]] // DAY).tolist()
        edges = _month_edges(self.calendar, first, last)
        return first, edges, np.searchsorted(clock, edges)

    @cached_property
    def into_month(self) -> Ints:
        """Seconds since the month began."""
        return self.clock - month_start(self.calendar, self.months) * DAY

    @cached_property
    def day_of_year(self) -> Ints:
        return self.clock // DAY - self._new_year(0) + 1

    @cached_property
    def year_share(self) -> Floats:
        first = self._new_year(0)
        return (self.clock / DAY - first) / (self._new_year(1) - first)

    @cached_property
    def decimal_year(self) -> Floats:
        return self.year + self.year_share

    def _new_year(self, later: int) -> Ints:
        return month_start(self.calendar, month_index(self.year + later, 1))

    def key(self, grain: Grain, years_earlier: int = 0) -> Ints:
        """Numbers that are equal within a year, month, day or second, in any calendar."""
        if grain == "year":
            return self.year - years_earlier
        times = Times(self.utc, calendar=self.calendar) if grain == "utc" else self
        months = times.months - 12 * years_earlier
        if grain == "month":
            return months
        return (months * 31 * DAY + times.into_month) // (DAY if grain == "day" else 1)

    def labels(self) -> list[int] | list[str]:
        """Whole years as numbers, and anything finer as ISO text."""
        years: list[int] = self.year.tolist()
        if self.precision == "year":
            return years
        text = [f"{y:04}-{m:02}" for y, m in zip(years, self.month.tolist(), strict=True)]
        if self.precision != "month":
            days = (self.into_month // DAY + 1).tolist()
            text = [f"{month}-{day:02}" for month, day in zip(text, days, strict=True)]
        if self.precision == "second":
            seconds = (self.clock % DAY).tolist()
            text = [f"{d}T{_hours(s)}:{s % 60:02}" for d, s in zip(text, seconds, strict=True)]
            if self.offset is not None:
                zones = (f"{'-' if s < 0 else '+'}{_hours(abs(s))}" for s in self.offset.tolist())
                text = [time + zone for time, zone in zip(text, zones, strict=True)]
        return text

    def label(self, row: int) -> int | str:
        return self.take(np.array([row])).labels()[0]


@lru_cache(maxsize=256)
def _month_edges(calendar: Calendar, first: int, last: int) -> Ints:
    return month_start(calendar, np.arange(first, last + 2)) * DAY


def _hours(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
