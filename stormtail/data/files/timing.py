"""Find which columns of a table give the time, and put it together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stormtail.data.files.cells import Cells
from stormtail.data.files.dates import ParsedTimes, read_clock, read_dates
from stormtail.data.files.numbers import ABSENT, TEXT, ParsedWords
from stormtail.data.files.spelling import MONTHS, is_value
from stormtail.data.files.time_choice import calendar_years, choose_dates, may_be_minutes
from stormtail.data.files.time_names import ROLES, name_key
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.cadence import usual_cadence
from stormtail.data.series.calendar import DAY
from stormtail.data.series.iso import civil_clock
from stormtail.data.series.times import Precision, Times
from stormtail.numerics.arrays import Column, Floats, Ints, Mask
from stormtail.schema.errors import Notice, StormtailError, quote, suggest
from stormtail.schema.upload import UploadOptions

_SPLIT = ("year", "month", "day", "hour", "minute", "second")
_PRECISIONS: tuple[Precision, ...] = ("year", "month", "day", "second", "second", "second")
_LOOK, _MOST_DATES = 60, 4
_THROUGHOUT = 0.995
_EXCEL_EPOCH = -25_569


@dataclass(frozen=True, eq=False)
class Timing:
    columns: tuple[int, ...]
    reading: ParsedTimes


def find_timing(
    cells: Cells, lexicon: ParsedWords, names: Sequence[str] | None, options: UploadOptions
) -> Timing | None:
    finder = _Finder(cells, lexicon, names, options)
    if options.time:
        return None if options.time.lower() == "none" else finder.chosen(options.time)
    found = finder.in_text() or finder.split() or finder.in_numbers()
    return finder.in_digits(found) or found or finder.unnamed() or finder.unreadable()


@dataclass(frozen=True, eq=False)
class _Finder:
    cells: Cells
    lexicon: ParsedWords
    names: Sequence[str] | None
    options: UploadOptions

    def name(self, column: int) -> str:
        return self.names[column] if self.names else f"column {column + 1}"

    def named(self, role: str, taken: Sequence[int] = ()) -> list[int]:
        names, known = self.names or (), ROLES[role]
        near = [k for k in range(len(names)) if k < _LOOK or k >= len(names) - 6]
        return [k for k in near if name_key(names[k]) in known and k not in taken]

    def numbers(self, column: int) -> Floats:
        """A letter that looks like a digit, as in 200O, is a slip and no mark."""
        codes, marks = self.cells.codes[:, column], self.lexicon.marks
        slips = np.array([*(mark in ("O", "o", "I", "l") for mark in marks.labels), False])
        return np.where(slips[marks.codes], np.nan, self.lexicon.by_point)[codes]

    def mostly(self, column: int, good: Mask) -> bool:
        filled = np.count_nonzero(self.lexicon.kinds[self.cells.codes[:, column]] > ABSENT)
        return bool(np.count_nonzero(good) >= max(0.7 * filled, 0.3 * len(good), 1))

    def within(self, column: int, low: int, high: int) -> bool:
        x = self.numbers(column)
        return self.mostly(column, (x >= low) & (x <= high) & (np.rint(x) == x))

    def dates(self, column: int) -> Timing | None:
        words, index = self.cells.distinct(column)
        if self.within(column, 100_001, 10**14):  # a spreadsheet may have written 20,200,812.0
            digits = np.full(len(words), np.nan)
            digits[index] = self.numbers(column)
            whole = (digits > 100_000) & (digits <= 10**14) & (digits % 1 == 0)
            plain = pa.array(digits[whole].astype(np.int64)).cast(words.type)
            words = pc.replace_with_mask(words, pa.array(whole), plain)
        reading = read_dates(words, index, self.options.date_order, self.name(column))
        return (
            self.with_clock(Timing((column,), reading))
            if self.mostly(column, reading.valid)
            else None
        )

    def in_text(self) -> Timing | None:
        width = self.cells.codes.shape[1]
        found: dict[str, Timing] = {}
        for column in dict.fromkeys([*self.named("date"), *range(min(width, _LOOK)), width - 1]):
            if len(found) == _MOST_DATES:
                break
            if not self.mostly(column, self.lexicon.kinds[self.cells.codes[:, column]] == TEXT):
                continue
            try:
                if (not found or is_value(self.cells.text(0, column))) and (
                    own := self.dates(column)
                ):
                    found.setdefault(self.name(column), own)
            except StormtailError:
                if not found:  # a doubt about a later column need not stop the file
                    raise
        if not found:
            return None
        name, reading = choose_dates({name: own.reading for name, own in found.items()})
        return replace(found[name], reading=reading)

    def split(self) -> Timing | None:
        years = [k for k in self.named("year") if self.within(k, 1, 9999)]
        if self.named("month"):
            years.sort(key=self.named("water_year").__contains__)
        columns = years[:1]
        for role, high in zip(_SPLIT[1:], (12, 31, 24, 59, 60), strict=True):
            found = [
                k
                for k in self.named(role, columns)
                if self.within(k, 0, high) or (role == "month" and self.month_names(k) is not None)
            ]
            last = len(columns) + 1 == self.cells.codes.shape[1]  # so "mm" holds the values
            if last or not (years and found) or not self.refines(columns, found[0], role):
                break
            columns.append(found[0])
        if len(columns) == 1 and (days := self.named("day_of_year")):
            reading, day = self.from_parts(columns).reading, self.numbers(days[0])
            times = Times(reading.times.clock + (_whole(day) - 1) * DAY, "day")
            return self.with_clock(
                Timing(
                    (*columns, days[0]),
                    ParsedTimes(times, reading.valid & (times.year == reading.times.year)),
                )
            )
        return self.with_clock(self.from_parts(columns)) if columns else None

    def refines(self, columns: list[int], column: int, role: str) -> bool:
        """Whether a column with a fitting name and range is the next part of the time."""
        if role == "minute":
            hours, minutes = self.from_parts(columns).reading, self.numbers(column)
            return may_be_minutes(self.name(column), self.names or (), hours, minutes)
        return role != "hour" or self.is_hourly(columns, column)

    def is_hourly(self, date: list[int], hour: int) -> bool:
        """Beside daily values, an hour may only tell when the maximum came."""
        daily, hourly = self.from_parts(date).reading, self.from_parts([*date, hour]).reading
        days = daily.times.clock[daily.valid]
        return len(np.unique(days)) < len(days) and bool(
            hourly.valid.sum() >= _THROUGHOUT * len(days)
        )

    def month_names(self, column: int) -> Floats | None:
        words, index = self.cells.distinct(column)
        months = np.array(
            [MONTHS.get(word.lower().rstrip("."), np.nan) for word in words.to_pylist()]
        )[index]
        return months if self.mostly(column, months > 0) else None

    def from_parts(self, columns: Sequence[int]) -> Timing:
        parts = [self.numbers(k) for k in columns]
        if len(columns) > 1 and (months := self.month_names(columns[1])) is not None:
            parts[1] = months
        notices: tuple[Notice, ...] = ()
        if len(columns) > 1 and columns[0] in self.named("water_year"):
            parts[0], notices = calendar_years(parts[0], parts[1])
        ones = np.ones(len(parts[0]), np.int64)
        seconds, valid = civil_clock("standard", *map(_whole, parts), *[ones] * (3 - len(parts)))
        return Timing(
            tuple(columns), ParsedTimes(Times(seconds, _PRECISIONS[len(parts) - 1]), valid, notices)
        )

    def with_clock(self, timing: Timing) -> Timing:
        """Add a column with the time of day, unless it only tells when a daily value occurred."""
        reading, after = timing.reading, max(timing.columns) + 1
        days = reading.times.clock[reading.valid]
        if reading.times.precision != "day" or len(np.unique(days)) == len(days):
            return timing
        unnamed = (
            [after]
            if after < self.cells.codes.shape[1] - 1 and ":" in self.cells.text(0, after)
            else []
        )
        for column in [
            *self.named("clock", timing.columns),
            *self.named("hour", timing.columns),
            *unnamed,
        ]:
            seconds, offset, valid = read_clock(*self.cells.distinct(column))
            if np.count_nonzero(valid & reading.valid) >= _THROUGHOUT * len(days):
                times = Times(reading.times.clock + seconds, "second", "standard", offset)
                return Timing(
                    (*timing.columns, column),
                    ParsedTimes(times, reading.valid & valid, reading.notices),
                )
        return timing

    def in_numbers(self) -> Timing | None:
        return next(
            filter(None, map(self.numeric_dates, [*self.named("date"), *self.named("year")])), None
        )

    def numeric_dates(self, column: int) -> Timing | None:
        x = self.numbers(column)
        if self.within(column, 1000, 2999):
            return self.from_parts([column])
        if self.within(column, 100_001, 10**14) and (timing := self.dates(column)):
            return timing
        seconds: Column
        known, x = ~np.isnan(x), np.nan_to_num(x).clip(-1e14, 1e14)
        if self.mostly(column, known & (x > 1000) & (x < 3000)):
            start, end = (
                Times.of_years(x.clip(1, 9998).astype(np.int64) + k).clock for k in (0, 1)
            )
            seconds, said = start + x % 1 * (end - start), "decimal years"
        elif (
            self.mostly(column, known & (x > 3000) & (x < 110_000))
            and name_key(self.name(column)) != "data"
        ):
            seconds, said = (x + _EXCEL_EPOCH) * DAY, "a spreadsheet's day numbers"
        elif self.mostly(column, np.abs(x) > 1e10) and not (x % 1000).any():
            seconds, said = x / 1000, "milliseconds since 1970"
        elif self.mostly(column, (np.abs(x) > 1e7) & (np.abs(x) < 1e10)) and "time" in name_key(
            self.name(column)
        ):
            seconds, said = x, "seconds since 1970"
        else:
            return None
        clock = np.rint(seconds).clip(-6e10, 2.5e11).astype(np.int64)
        times = Times(clock, "second" if (clock[known] % DAY).any() else "day")
        notice = assumed(f"{quote(self.name(column))} holds {said}. If not, give time=none.")
        return self.with_clock(Timing((column,), ParsedTimes(times, known, (notice,))))

    def in_digits(self, found: Timing | None) -> Timing | None:
        """Dates like 20200812 under any name, unless they are no finer than what was `found`."""
        known = len(found.reading.times.take(found.reading.valid).distinct()) if found else 0
        if found and known == np.count_nonzero(found.reading.valid):
            return None
        for column in range(min(self.cells.codes.shape[1], _LOOK)):
            digits = self.numbers(column)
            if not self.within(column, 15_000_101, 230_000_000_000) or not (
                timing := self.dates(column)
            ):
                continue
            valid, times = timing.reading.valid, timing.reading.times
            moments = times.take(valid).distinct()
            if (~valid & (digits > 0)).any() or len(moments) < 3 or not usual_cadence(moments):
                continue
            if found is None or known == 1:
                return timing
            agree = (times.year == found.reading.times.year)[valid & found.reading.valid].all()
            if agree and len(moments) > known:
                return timing
        return None

    def unnamed(self) -> Timing | None:
        """A first column that runs like years or dates, and without names the parts after it."""
        width, steps = self.cells.codes.shape[1], np.diff(self.numbers(0))
        if (
            width < 2
            or not np.isfinite(steps).any()
            or max((steps >= 0).sum(), (steps <= 0).sum()) < 0.9 * np.isfinite(steps).sum()
        ):
            return None
        if self.within(0, 15_000_101, 23_000_000 * 10**6):
            return self.dates(0) if np.nan_to_num(steps).any() else None
        if (
            not self.within(0, 1500, 2300)
            or np.abs(steps[np.isfinite(steps)]).mean() > 5
            or (not steps.any() and self.names)
        ):
            return None
        timing = self.from_parts([0])
        for column, high in enumerate((12, 31, 24, 59)[: 0 if self.names else width - 2], 1):
            clock = timing.reading.times.clock
            if len(np.unique(clock)) == len(clock) or not self.within(column, 0, high):
                break
            timing = self.from_parts(range(column + 1))
        notice = assumed(
            f"The time is in the first {len(timing.columns)} column(s), from the year down. If "
            "not, give `time`."
        )
        return replace(timing, reading=replace(timing.reading, notices=(notice,)))

    def unreadable(self) -> Timing | None:
        """A date column that cannot be read must not leave daily rows to pass for years."""
        for column in self.named("date"):
            if (
                len(
                    wordy := np.flatnonzero(self.lexicon.kinds[self.cells.codes[:, column]] == TEXT)
                )
                > len(self.cells.lines) / 2
            ):
                raise self.no_dates(column, int(wordy[0]))
        return None

    def no_dates(self, column: int, row: int) -> StormtailError:
        return unreadable(
            f"{quote(self.name(column))} does not hold dates throughout: see "
            f"{quote(self.cells.text(row, column))} on "
            f"line {self.cells.lines[row]}. Write them like 1951-03-27, or give `date_order` or "
            "time=none."
        )

    def chosen(self, given: str) -> Timing:
        names = self.names or [f"column_{k + 1}" for k in range(self.cells.codes.shape[1])]
        lower, columns = [name.lower() for name in names], []
        for name in [given] if given.lower() in lower else given.split(",")[:6]:
            if name.strip().lower() not in lower:
                raise StormtailError(
                    "invalid_request",
                    f"There is no column {quote(name)}. {suggest(name, names)}",
                    "time",
                )
            columns.append(lower.index(name.strip().lower()))
        if self.within(columns[0], 1, 9999):
            return self.from_parts(columns)
        timing = self.numeric_dates(columns[0]) or self.dates(columns[0])
        if timing is None:
            raise self.no_dates(columns[0], 0)
        if len(columns) > 1 and len(timing.columns) == 1:
            seconds, offset, valid = read_clock(*self.cells.distinct(columns[1]))
            times = Times(timing.reading.times.clock + seconds, "second", "standard", offset)
            return Timing(tuple(columns[:2]), ParsedTimes(times, timing.reading.valid & valid))
        return timing


def _whole(x: Floats) -> Ints:
    """-1, which no part of a date can be, for anything but a modest whole number."""
    return np.where((np.rint(x) == x) & (np.abs(x) < 1e5), x, -1).astype(np.int64)
