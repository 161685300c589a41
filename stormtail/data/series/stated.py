"""What a request states about the time for which its series was observed."""

from dataclasses import dataclass

import numpy as np

from stormtail.data.series.calendar import DAY, Calendar, month_start
from stormtail.data.series.iso import parse_times
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.errors import StormtailError, blaming, quote
from stormtail.schema.series import RecordKind, SeriesOptions

Period = tuple[int | str, int | str]
_EXCLUSIVE = ("observed", "years_observed", "per_year")


@dataclass(frozen=True)
class Stated:
    per_year: float | None = None
    record: RecordKind | None = None
    periods: tuple[Period, ...] | None = None
    years: float | None = None
    left: tuple[tuple[int, int], ...] | None = None
    """In seconds, what is left of the observed periods where sampling has lost rows."""

    @property
    def gives_time(self) -> bool:
        return (self.per_year, self.periods, self.years) != (None, None, None)


def stated_by(spec: SeriesOptions, calendar: Calendar | None) -> Stated:
    """`calendar` is None for undated values. Statements that contradict each other are refused."""
    if len(given := [name for name in _EXCLUSIVE if getattr(spec, name) is not None]) > 1:
        detail = f"`{given[0]}` and `{given[1]}` both say how long the record is. Give only one."
        raise StormtailError("invalid_request", detail).within(f"series.{given[0]}")
    if calendar is None and spec.observed is not None:
        detail = "Periods need dates. Give the series `times`, or the total as `years_observed`."
        raise StormtailError("invalid_request", detail).within("series.observed")
    if calendar is None and spec.record == "changing_step":
        detail = "A changing step needs dates. Give the series `times`."
        raise StormtailError("invalid_request", detail).within("series.record")
    periods = None if spec.observed is None else tuple((a, b) for a, b in spec.observed)
    if periods and calendar:
        with blaming("series.observed"):
            period_bounds(periods, calendar, 0)
    return Stated(spec.per_year, spec.record, periods, spec.years_observed)


def zone_of(times: Times) -> int:
    """The one offset from UTC in which a record's time is measured, so that it never runs back."""
    return 0 if times.offset is None or not len(times) else int(times.offset.min())


def extents(times: Times, zone: int) -> tuple[Ints, Ints]:
    """In seconds, the start and the end of the year, month, day or second that each time names."""
    starts = times.clock if times.offset is None else times.utc + zone
    if times.precision in ("day", "second"):
        return starts, starts + (DAY if times.precision == "day" else 1)
    months = 12 if times.precision == "year" else 1
    return starts, month_start(times.calendar, times.months + months) * DAY


def middles(times: Times) -> Ints:
    starts, ends = extents(times, zone_of(times))
    return (starts + ends) // 2


def period_bounds(periods: tuple[Period, ...], calendar: Calendar, zone: int) -> Ints:
    """In time order, as (period, start or end)."""
    bounds = np.empty((len(periods), 2), np.int64)
    for k, (first, last) in enumerate(periods):
        bounds[k, :1] = extents(parse_times([first], calendar), zone)[0]
        bounds[k, 1:] = extents(parse_times([last], calendar), zone)[1]
        if bounds[k, 1] <= bounds[k, 0]:
            detail = f"The period {_describe(periods[k])} ends before it starts. Swap its ends."
            raise StormtailError("invalid_request", detail)
    order = np.argsort(bounds[:, 0], kind="stable")
    bounds = bounds[order]
    if len(overlaps := np.flatnonzero(bounds[1:, 0] < bounds[:-1, 1])):
        one, other = (_describe(periods[k]) for k in order[overlaps[0] :][:2])
        detail = f"The periods {one} and {other} overlap, as both ends are included. Join them."
        raise StormtailError("invalid_request", detail)
    return bounds


def _describe(period: Period) -> str:
    return f"from {quote(period[0])} to {quote(period[1])}"


def within(bounds: Ints, moments: Ints) -> Mask:
    return np.searchsorted(bounds.ravel(), moments, side="right") % 2 == 1


def periods_of_days(days: Ints) -> list[list[str]]:
    """The first and last date of each unbroken run of these days since 1970."""
    runs = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1) if len(days) else []
    return [run[[0, -1]].astype("datetime64[D]").astype(str).tolist() for run in runs]
