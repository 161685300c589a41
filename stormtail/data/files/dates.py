"""Read a column of dates, however they are spelled."""

import datetime
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stormtail.data.files.spelling import CLOCK, COMPACT_DATE, DATE, MONTHS, SAS_DATE, YEAR_SPAN
from stormtail.data.files.upload import ambiguous, assumed
from stormtail.data.series.calendar import DAY
from stormtail.data.series.iso import civil_clock
from stormtail.data.series.times import Precision, Times
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.errors import Notice, quote
from stormtail.schema.upload import DateOrder

_PARTS = ("a", "b", "c", "hour", "minute", "second", "half", "utc", "east", "east_minutes")
_WORDS = MONTHS | {"am": 0, "pm": 12, "z": 0, "utc": 0, "gmt": 0}


@dataclass(frozen=True, eq=False)
class ParsedTimes:
    """Times for every row, of which only the `valid` mean anything."""

    times: Times
    valid: Mask
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class _Parts:
    values: dict[str, Ints]
    digits: dict[str, Ints]
    """0 where a part is absent, and -1 where it is a word."""
    west: Mask


def _extract(words: pa.Array, patterns: tuple[str, ...], index: Ints) -> _Parts:
    values = {name: np.zeros(len(words), np.int64) for name in _PARTS}
    digits = {name: np.zeros(len(words), np.int8) for name in _PARTS}
    west, left = np.zeros(len(words), bool), np.arange(len(words))
    for pattern in patterns:
        found = pc.extract_regex(pc.utf8_lower(words.take(left)), f"^(?:{pattern})$")
        matched = found.is_valid().to_numpy(zero_copy_only=False)
        for part, texts in zip(found.type, found.filter(found.is_valid()).flatten(), strict=True):
            encoded = texts.dictionary_encode()
            labels, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
            values[part.name][left[matched]] = np.array(
                [_WORDS[t] if t in _WORDS else abs(int(t or 0)) for t in labels]
            )[codes]
            digits[part.name][left[matched]] = np.array(
                [-1 if t in _WORDS else len(t) for t in labels]
            )[codes]
            if part.name == "east":
                west[left[matched]] = np.array([t.startswith("-") for t in labels])[codes]
        left = left[~matched]
    return _Parts(
        {n: v[index] for n, v in values.items()},
        {n: d[index] for n, d in digits.items()},
        west[index],
    )


def _time_of_day(parts: _Parts) -> tuple[tuple[Ints, Ints, Ints], Ints | None]:
    v, digits = parts.values, parts.digits
    hour = np.where(digits["half"] != 0, v["hour"] % 12 + v["half"], v["hour"])
    offset = np.where(parts.west, -1, 1) * (v["east"] * 3600 + v["east_minutes"] * 60)
    return (hour, v["minute"], v["second"]), offset if digits["east"].any() or digits[
        "utc"
    ].any() else None


def read_clock(words: pa.Array, index: Ints) -> tuple[Ints, Ints | None, Mask]:
    """Seconds into the day, offsets from UTC if given, and which rows hold a time of day."""
    parts = _extract(words, (CLOCK,), index)
    (hour, minute, second), offset = _time_of_day(parts)
    seconds = hour * 3600 + minute * 60 + second
    return seconds, offset, (parts.digits["hour"] > 0) & (minute < 60) & (seconds <= DAY)


def read_dates(words: pa.Array, index: Ints, order: DateOrder | None, name: str) -> ParsedTimes:
    """`index` gives each row's word."""
    if spans := _year_spans(words, index, name):
        return spans
    parts = _extract(words, (DATE, COMPACT_DATE, SAS_DATE), index)
    dated = parts.digits["a"] != 0
    open_to_doubt = (dated & (parts.digits["a"] < 3) & (parts.digits["c"] > 0)).any()
    orders = (order,) if order else get_args(DateOrder) if open_to_doubt else ("ymd",)
    readings = {choice: _in_order(parts, choice) for choice in orders}
    most = max(int(reading.valid.sum()) for reading in readings.values())
    best = {choice: r for choice, r in readings.items() if r.valid.sum() == most}
    # Only 03/04/05 can be year first, and only its order in the file would suggest it.
    if len(best) > 1 and "ymd" in best:
        if _disorder(best["ymd"]) * 2 < min(_disorder(r) for c, r in best.items() if c != "ymd"):
            return best["ymd"]
        del best["ymd"]
    (choice, first), *others = best.items()
    for _, other in others:
        if len(differ := np.flatnonzero(first.valid & (first.times.clock != other.times.clock))):
            raise ambiguous(
                f"Every date in {quote(name)} could be day-first or month-first, like "
                f"{words[int(index[differ[0]])].as_py()}. Give date_order=dmy or date_order=mdy.",
                "date_order",
            )
    if others or order or choice == "ymd":
        return first
    said = assumed(
        f"Dates are {'day' if choice == 'dmy' else 'month'} first, since only that order fits "
        "them all."
    )
    return ParsedTimes(first.times, first.valid, (said, *first.notices))


def _year_spans(words: pa.Array, index: Ints, name: str) -> ParsedTimes | None:
    """Like 1970/71. Months are written so too, but do not keep following their years."""
    parts = _extract(words, (YEAR_SPAN,), np.arange(len(words)))
    matched, ends = parts.digits["a"] > 0, parts.values["a"] + 1
    follows = matched & (parts.values["b"] == ends % 10 ** parts.digits["b"].astype(np.int64))
    if follows.sum() < max(0.8 * matched.sum(), 2):
        return None
    said = assumed(f"{quote(name)} holds spans like 1970/71, each taken as the year it ends in.")
    return ParsedTimes(Times.of_years(ends[index]), follows[index], (said,))


def _disorder(reading: ParsedTimes) -> int:
    steps = np.diff(reading.times.clock[reading.valid])
    return int(min((steps < 0).sum(), (steps > 0).sum()))


def _in_order(parts: _Parts, order: str) -> ParsedTimes:
    (a, b, c), (da, db, dc) = ([table[k] for k in "abc"] for table in (parts.values, parts.digits))
    monthly = dc == 0
    year_first = (da >= 3) | ((order == "ymd") & (da > 0) & (dc > 0) & (dc < 3))
    month_first = ~year_first & (monthly | (da < 0) | ((order == "mdy") & (db > 0)))
    year = np.where(year_first, a, np.where(monthly, b, c))
    month = np.where(month_first, a, b)
    day = np.where(monthly, 1, np.where(year_first, c, np.where(month_first, b, a)))
    year_digits = np.where(year_first, da, np.where(monthly, db, dc))
    # Two numbers are a month only with a whole year: 12.5 is not May 2012.
    valid = (da != 0) & ((year_digits == 4) | ((year_digits == 2) & (~monthly | (da < 0))))
    notices = []
    if (short := valid & (year_digits == 2)).any():
        year = year.copy()
        year[short] = _with_century(year[short])
        notices.append(
            assumed(
                f"Years have two digits, and were read as {year[short].min()} to "
                f"{year[short].max()}. Write four if that is wrong."
            )
        )
    clock, offset = _time_of_day(parts)
    seconds, exists = civil_clock("standard", year, month, day, *clock)
    valid &= exists
    precision: Precision = (
        "month"
        if monthly[valid].all()
        else "second"
        if (seconds[valid] % DAY).any() or offset is not None
        else "day"
    )
    return ParsedTimes(Times(seconds, precision, "standard", offset), valid, tuple(notices))


def _with_century(years: Ints) -> Ints:
    """The latest years that are not in the future. In a record in order, 99 to 00 turns a century."""
    now = datetime.date.today().year
    steps = np.diff(years)
    for direction in (1, -1):
        if (direction * steps % 100 < 50).all():
            running = years[0] + direction * np.r_[0, np.cumsum(direction * steps % 100)]
            return running + (now - running.max()) // 100 * 100
    return now - (now - years) % 100
