"""How long a record was observed, and when. Every sample, analysis and plot asks here."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from stormtail.data.series.cadence import (
    Cadence,
    season_observed,
    underlying_cadence,
    usual_cadence,
    year_length,
)
from stormtail.data.series.calendar import DAY, DAYS_IN_YEAR, month_shares, share_of_year
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.spacing import Spacing
from stormtail.data.series.spans import ObservedSpans, nearest_spans, reach_of_events, without_rows
from stormtail.data.series.stated import middles, period_bounds, zone_of
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.numerics.frozen import frozen
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.series import RecordKind

_REMEDY = (
    "If that is wrong, give the series the periods that were `observed`, its `years_observed`, or "
    "its kind of `record`."
)
_NEARLY_ALL = 0.99
"""A stated time stands if this share of it is left, as when a window loses only its first rows."""


@frozen
class ObservedTime:
    """It depends on which rows have a value, and not on the values, so series can share it."""

    record: RecordKind
    all_rows: Rows
    has_value: Mask
    spacing: Spacing | None
    """None for undated values."""
    months: tuple[int, ...] | None = None
    """The season. A year is then one such season, and other months do not count."""

    def in_months(self, months: tuple[int, ...] | None) -> "ObservedTime":
        if months is None:
            return self
        if self.record != "events" and self.cadence.per_year < 12:
            detail = "`months` needs monthly rows or finer, and these are coarser. Leave it out."
            raise StormtailError("invalid_request", detail).within("sample")
        season = replace(self, months=tuple(sorted(set(months))))
        if not season.mask.any():
            detail = "No value lies in the chosen `months`. Choose others."
            raise StormtailError("too_few_values", detail)
        return season

    @cached_property
    def mask(self) -> Mask:
        """The rows that count: those with a value, in the season."""
        if self.months is None or self.all_rows.times is None:
            return self.has_value
        return self.has_value & np.isin(self.all_rows.times.month, self.months)

    @cached_property
    def positions(self) -> Ints:
        return np.flatnonzero(self.mask)

    @cached_property
    def size(self) -> int:
        """Of `mask`."""
        return int(np.count_nonzero(self.mask))

    @cached_property
    def rows(self) -> Rows:
        rows, spacing = self.all_rows, self.spacing
        if spacing and self.months is None and rows.size > 5_000 and rows.holds_only_times:
            return Rows(self.size, spacing.times, stated=rows.stated, yearly=rows.yearly)
        return rows.keep(self.mask)

    @property
    def counted_in_rows(self) -> bool:
        """Each row is one step of `cadence`, and there is no other observed time."""
        stated = self.all_rows.stated
        return self.record == "regular" and stated.periods is None and stated.years is None

    @cached_property
    def one_a_year(self) -> bool:
        if self.spacing is None:
            return self.record == "regular" and abs(self.per_year - 1) < 1e-3
        return self.record == "regular" and abs(self.cadence.in_season - 1) < 1e-3

    @cached_property
    def step(self) -> float:
        """The seconds that a request means by one step."""
        if self.spacing is None:
            return self.cadence.step
        if self.record == "regular":
            return self._regular_cadence.step
        if self.record == "events":
            return float(self.spacing.gaps[self.spacing.gaps > 0].min())
        return self.spacing.step_range[1]

    @cached_property
    def cadence(self) -> Cadence:
        """The grid on which a year is laid out. Among dated events it runs day by day."""
        stated, times = self.all_rows.stated, self.all_rows.times
        if times is None:
            by_years = stated.years and self.size / stated.years
            return Cadence(by_years or stated.per_year or 1.0)
        if self.record == "regular":
            per_year = stated.per_year or self._regular_cadence.per_year
            if self.months and self._per_year_counts_season(self.months):
                per_year *= self._regular_cadence.per_year / self._rows_in_season(self.months)
        elif self.record == "events":
            per_year = DAYS_IN_YEAR[times.calendar]
        else:
            monthly = 27 * DAY < self.step < 32 * DAY
            per_year = 12.0 if monthly else year_length(times.calendar) / self.step
        return Cadence(per_year, times.calendar, self.months)

    def _rows_in_season(self, months: tuple[int, ...]) -> float:
        return self._regular_cadence._replace(months=months).in_season

    def _per_year_counts_season(self, months: tuple[int, ...]) -> bool:
        """As 120 does for a record of daily winters alone, where it could also have been 365."""
        stated = self.all_rows.stated.per_year
        if stated is None or self.record != "regular" or (self.mask != self.has_value).any():
            return False
        return abs(stated / self._rows_in_season(months) - 1) < 0.05

    @cached_property
    def only_months(self) -> tuple[int, ...] | None:
        """Those that were observed, if several years go by without any other."""
        if self.spacing is None or self.months or (times := self.span_rows.times) is None:
            return None
        return season_observed(times, self.cadence)

    def in_stated_season(self) -> "ObservedTime":
        """Forty winters that are said to be forty years are that season of each."""
        stated = self.all_rows.stated
        if not (stated.years or stated.per_year) or (months := self.only_months) is None:
            return self
        return (
            self.in_months(months) if stated.years or self._per_year_counts_season(months) else self
        )

    @cached_property
    def _regular_cadence(self) -> Cadence:
        rows, spacing = self.all_rows, self.spacing
        assert spacing is not None and rows.times is not None  # noqa: PT018
        if spacing.one_a_year:
            return Cadence(1.0, rows.times.calendar)
        if not spacing.by_calendar and (step := spacing.plain_step):  # as below, but much sooner
            return Cadence(year_length(rows.times.calendar) / step, rows.times.calendar)
        if own := usual_cadence(spacing.times):
            return own
        return underlying_cadence(spacing.times)

    @cached_property
    def years(self) -> float:
        if self.counted_in_rows or self.spacing is None:
            return self.size / self.cadence.in_season
        if stated := self.all_rows.stated.years or self._years_by_rate:
            return stated
        share = share_of_year(self.cadence.calendar, self.months) if self.months else 1.0
        return float(self.spans.seconds.sum()) / (year_length(self.cadence.calendar) * share)

    @property
    def _years_by_rate(self) -> float | None:
        """Among events `per_year` is their number a year, unless it is the step of their source."""
        per_year = self.all_rows.stated.per_year
        if self.record != "events" or per_year is None:
            return None
        of_source = year_length(self.cadence.calendar) / per_year <= 1.01 * self.step
        return None if of_source else np.count_nonzero(self.has_value) / per_year

    @property
    def per_year(self) -> float:
        """The rows in an average year. Rows that are one a year stay so, whatever is stated."""
        if self.counted_in_rows or self.spacing is None or self.one_a_year:
            return self.cadence.in_season
        return self.size / self.years

    @cached_property
    def periods(self) -> Ints | None:
        """Those that the rows share out, as (period, start or end). None where rows count by steps."""
        if self.spacing is None:
            return None
        stated, times = self.all_rows.stated, self.spacing.times
        if stated.left:
            return np.array(stated.left)
        if stated.periods:
            return period_bounds(stated.periods, times.calendar, zone_of(times))
        return reach_of_events(times) if self.record == "events" else None

    @property
    def _in_equal_spans(self) -> bool:
        return self.spacing is None or (
            self.record == "regular" and not self.all_rows.stated.periods
        )

    @property
    def span_rows(self) -> Rows:
        """Those of `spans`, which most records need not build."""
        return self.rows if self._in_equal_spans else self.spans.rows

    @cached_property
    def spans(self) -> ObservedSpans:
        if (spacing := self.spacing) is None or self._in_equal_spans:
            seconds = np.broadcast_to(self.cadence.step, self.rows.size)
            return ObservedSpans(self.rows, seconds, self.positions)
        rows, positions = self.all_rows.keep(self.has_value), np.flatnonzero(self.has_value)
        if self.periods is not None:
            spans = nearest_spans(rows, positions, self.periods)
        else:
            spans = ObservedSpans(rows, spacing.spans, positions)
        assert spans.rows.times is not None
        return spans.keep(np.isin(spans.rows.times.month, self.months)) if self.months else spans

    @cached_property
    def span_years(self) -> Floats:
        """The years that each of `spans` stands for. Their sum is `years`."""
        return self.spans.seconds * (self.years / self.spans.seconds.sum())

    def row_years(self) -> Floats:
        """The years that each of `rows` stands for."""
        size = self.all_rows.size
        return np.bincount(self.spans.positions, self.span_years, size)[self.positions].astype(
            float
        )

    @cached_property
    def monthly_seconds(self) -> tuple[Ints, Floats]:
        """For dated rows, each month from the first to the last, and the time observed in it."""
        times = self.span_rows.times
        assert times is not None
        first, _, rows = times.by_month
        if self._in_equal_spans:
            seconds = (rows[1:] - rows[:-1]) * self.cadence.step
        else:
            seconds = np.diff(np.r_[0.0, np.cumsum(self.spans.seconds)][rows])
        return first + np.arange(len(seconds)), seconds

    def years_by_month(self) -> Floats:
        """How many times each calendar month was observed in full."""
        (months, seconds), calendar = self.monthly_seconds, self.cadence.calendar
        totals = np.bincount(months % 12, seconds, 12).astype(float)
        if self.counted_in_rows and self.cadence.per_year <= 12:
            return np.rint(totals / self.cadence.step)
        season = share_of_year(calendar, self.months) if self.months else 1.0
        return totals * (self.years / totals.sum()) * season / month_shares(calendar)

    def ticks(self, positions: Ints) -> Ints:
        """The steps of observed time before each of these rows, so that gaps do not count."""
        if self.record == "regular" or self.spacing is None:
            return np.searchsorted(self.positions, positions)
        if self.record == "changing_step":
            before = np.cumsum(self.spacing.spans * self.mask[self.has_value])
            elapsed = np.r_[0.0, before][np.cumsum(self.has_value)[positions] - 1]
        else:
            elapsed = self._elapsed_among_events(positions)
        return np.floor(elapsed / self.step + 1e-6).astype(np.int64)

    def _elapsed_among_events(self, positions: Ints) -> Floats:
        assert self.all_rows.times is not None and self.spans.rows.times  # noqa: PT018
        moments, days = middles(self.all_rows.times)[positions], self.spans.rows.times.clock // DAY
        whole_days = np.searchsorted(np.unique(days), moments // DAY)
        elapsed = whole_days * DAY + moments % DAY
        return (elapsed - elapsed[:1]).astype(float)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._notices()) if self.spacing else ()

    def _notices(self) -> Iterator[Notice]:
        stated, spacing = self.all_rows.stated, self.spacing
        assert spacing is not None
        if self.record == "events" and not (stated.periods or stated.years or self._years_by_rate):
            yield Notice(
                "event_list",
                f"The rows look like a list of events. It was taken to hold every event of "
                f"{self.years:,.1f} years, from just before the first to just after the last, with "
                f"no gap. {_REMEDY}",
            )
        elif self.record == "changing_step":
            shortest, longest = map(describe_step, spacing.step_range)
            yield Notice(
                "step_changed",
                f"The step changes between {shortest} and {longest}. Each row counts for its own "
                f"step, which gives {self.years:,.1f} years. Finer readings catch higher peaks, so "
                f"consider bringing all rows to one step. {_REMEDY}",
            )
        elif self.record == "regular" and not (stated.gives_time or spacing.by_calendar):
            # Both the rows' own steps and the usual one must fill the months.
            if not spacing.fills(0.8 * max(1, spacing.total / (self.step * len(spacing.times)))):
                yield Notice(
                    "irregular_times",
                    f"{self._counted}, and leaves much of the time between the rows unobserved. {_REMEDY}",
                )
            elif spacing.crowded:
                yield Notice(
                    "irregular_times",
                    f"{self._counted}, but {spacing.crowded:.0%} of the rows come much sooner, as "
                    'extra readings in a flood do. If they are, give the series "record": "changing_step".',
                )

    @property
    def _counted(self) -> str:
        return (
            f"Each row counts for {describe_step(self.step)}, which gives {self.years:,.1f} years"
        )


def describe_step(seconds: float) -> str:
    units = ((DAY, "day"), (3600, "hour"), (60, "minute"), (1, "second"))
    size, name = next((unit for unit in units if seconds >= unit[0]), units[-1])
    amount = f"{seconds / size:.3g}"
    return f"{amount} {name}{'' if amount == '1' else 's'}"


def observed_time(series: Series) -> ObservedTime:
    """Of a series that is in time order."""
    rows, has_value = series.rows, ~np.isnan(series.values)
    if (size := np.count_nonzero(has_value)) == 0:
        raise StormtailError("too_few_values", "The series has no values. A fit needs at least 5.")
    if size == rows.size:
        found = rows.derive("observed time", lambda: _classify(rows, has_value))
    else:
        found = _classify(rows, has_value)
    guessed = found.record == "events" and found.spacing and rows.stated.record is None
    # A record with so many zeros holds its quiet days, so it is no list of events.
    if guessed and np.count_nonzero(series.values == 0) >= size / 10:
        return _classify(rows, has_value, may_be_events=False)
    return found


def _classify(rows: Rows, has_value: Mask, may_be_events: bool = True) -> ObservedTime:
    record = rows.stated.record
    if rows.times is None:
        record = record or ("events" if rows.stated.years else "regular")
        return ObservedTime(record, rows, has_value, None)
    spacing = Spacing(rows.times if has_value.all() else rows.times.take(has_value))
    if len(spacing.times) < 2 or spacing.times.utc[0] == spacing.times.utc[-1]:
        record = "regular"
    elif record is None and may_be_events and spacing.like_events:
        record = "events"
    elif record is None:
        record = "changing_step" if spacing.changes_step else "regular"
    return ObservedTime(record, rows, has_value, spacing)


def with_values_lost(series: Series, observed: ObservedTime, values: Floats) -> Series:
    """For values of which a step of sampling has made some missing. `observed` is from before it.

    The record stays of its kind, and the time that the lost rows stood for is no longer observed.
    """
    rows, stated = series.rows, replace(series.rows.stated, record=observed.record)
    notices = series.notices
    if not observed.counted_in_rows:
        years = float(observed.row_years() @ ~np.isnan(values[observed.positions]))
        if years < _NEARLY_ALL * observed.years:
            stated = replace(stated, per_year=None, years=years, left=_left(observed, values))
            message = (
                f"The rows that are left stand for {years:,.1f} of the {observed.years:,.1f} years."
            )
            guesses = (own for own in observed.notices if own.code == "event_list")
            notices += (*guesses, Notice("rows_dropped", message))
    own = rows.derive(stated, lambda: replace(rows, stated=stated))
    return replace(series, values=values, rows=own, notices=notices)


def _left(observed: ObservedTime, values: Floats) -> tuple[tuple[int, int], ...] | None:
    if observed.periods is None or observed.spacing is None:
        return None
    lost = np.isnan(values[observed.has_value])
    return tuple(map(tuple, without_rows(observed.periods, observed.spacing.times, lost).tolist()))
