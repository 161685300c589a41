"""Read whole years, and ISO 8601 dates and times."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from stormtail.data.series.calendar import DAY, Calendar, month_index, month_length, month_start
from stormtail.data.series.times import Precision, Times
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.errors import StormtailError, quote

_ISO = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[Tt ](\d\d)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?:([Zz])|([+-]\d\d)(?::?(\d\d))?)?)?)?)?",
    re.ASCII,
)
_FIELD_GROUPS = (1, 2, 3, 4, 5, 6, 8, 9)
_DEFAULTS = (0, 1, 1, 0, 0, 0, 0, 0)


def parse_times(items: Sequence[Any], calendar: Calendar = "standard") -> Times:
    """Refuses anything else, and names the first item at fault."""
    if (kinds := set(map(type, items))) <= {int, float}:
        return _whole_years(items, calendar)
    texts = items if kinds == {str} else [x if isinstance(x, str) else f"{x:04}" for x in items]
    fields, sign, models = _same_layout(texts) or _any_layout(texts)
    finest = max(min(model.lastindex or 1, 4) for model in models)
    precisions: tuple[Precision, ...] = ("year", "month", "day", "second")
    clock, valid = civil_clock(calendar, *fields[: 6 if finest == 4 else 3])
    offset = None
    if any(model[7] or model[8] for model in models):
        offset, valid = (
            sign * (fields[6] * 3600 + fields[7] * 60),
            valid & (fields[6] < 24) & (fields[7] < 60),
        )
    _require(valid, items, "is not a date in the calendar")
    return Times(clock, precisions[finest - 1], calendar, offset)


def civil_clock(
    calendar: Calendar, year: Ints, month: Ints, day: Ints, *time_of_day: Ints
) -> tuple[Ints, Mask]:
    """Seconds since 1970, and whether each time exists. 24:00 is the end of its day."""
    hour, minute, second = (*time_of_day, *np.zeros((3, 1), int))[:3]
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12)
    months = np.where(valid, month_index(year, month), 0)
    seconds = hour * 3600 + minute * 60 + second
    valid &= (day >= 1) & (day <= month_length(calendar, months))
    valid &= (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    return (month_start(calendar, months) + day - 1) * DAY + seconds, valid & (seconds <= DAY)


def _whole_years(items: Sequence[float], calendar: Calendar) -> Times:
    years = np.array(items, dtype=float)
    _require(
        (years >= 1) & (years <= 9999) & (years % 1 == 0), items, "is not a year from 1 to 9999"
    )
    return Times.of_years(years.astype(np.int64), calendar)


_Fields = tuple[Ints, Ints, list[re.Match[str]]]


def _same_layout(texts: Sequence[str]) -> _Fields | None:
    """Where all are written like the first, as is usual, read the digits in columns."""
    model, joined = _ISO.fullmatch(texts[0]), "|".join(texts) + "|"
    if not model or not joined.isascii() or len(joined) != (len(texts[0]) + 1) * len(texts):
        return None
    characters = np.frombuffer(joined.encode(), np.uint8).reshape(len(texts), -1)
    digits = np.ascontiguousarray(characters.T) - np.uint8(ord("0"))
    low, high = digits.min(axis=1), digits.max(axis=1)
    if not ((high < 10) | (low == high)).all():
        return None
    fields = np.repeat(np.array(_DEFAULTS)[:, None], len(texts), axis=1)
    for row, group in enumerate(_FIELD_GROUPS):
        if model[group]:
            width = 4 if group == 1 else 2
            end = model.end(group)
            fields[row] = sum(digits[end - 1 - k] * np.int16(10**k) for k in range(width))
    return fields, np.array(_sign(model)), [model]


def _any_layout(texts: Sequence[str]) -> _Fields:
    found = [_ISO.fullmatch(text.strip()) for text in texts]
    _require(np.array([match is not None for match in found]), texts, "is not an ISO date")
    matches = [match for match in found if match]
    fields = [
        [abs(int(match[group] or default)) for match in matches]
        for group, default in zip(_FIELD_GROUPS, _DEFAULTS, strict=True)
    ]
    return np.array(fields), np.array([_sign(match) for match in matches]), matches


def _sign(match: re.Match[str]) -> int:
    return -1 if (match[8] or "").startswith("-") else 1


def _require(good: Mask, items: Sequence[Any], fault: str) -> None:
    if not good.all():
        raise StormtailError(
            "invalid_request",
            f"The time {quote(items[int(np.argmin(good))])} {fault}. Write whole years like 1951, "
            "or dates like '1951-03-27' and '1951-03-27T06:00+01:00'.",
        )
