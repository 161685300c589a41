"""How many rows make a year, where they come at a regular step."""

from typing import NamedTuple

import numpy as np

from stormtail.data.series.calendar import DAY, DAYS_IN_YEAR, Calendar, share_of_year
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Ints, median_of_steps

_MONTHLY_STEPS = (1, 2, 3, 4, 6)


class Cadence(NamedTuple):
    per_year: float
    """Rows in a whole year."""
    calendar: Calendar = "standard"
    months: tuple[int, ...] | None = None
    """The season, where rows lie in some months only."""

    @property
    def step(self) -> float:
        """In seconds."""
        return year_length(self.calendar) / self.per_year

    @property
    def in_season(self) -> float:
        """Rows in a year's season."""
        if self.months is None:
            return self.per_year
        if self.per_year <= 12:
            return float(len(self.months))
        return self.per_year * share_of_year(self.calendar, self.months)


def year_length(calendar: Calendar) -> float:
    """In seconds."""
    return DAYS_IN_YEAR[calendar] * DAY


def usual_cadence(times: Times) -> Cadence | None:
    """None where no one step is usual."""
    gaps = np.diff(times.utc)
    if len(gaps) == 0 or times.precision == "year":
        return Cadence(1.0, times.calendar)
    if per_year := rows_in_fixed_months(times):
        return Cadence(per_year, times.calendar)
    year, median = year_length(times.calendar), median_of_steps(gaps)
    if median > 25 * DAY:
        months, share = _commonest(np.rint(gaps / (year / 12)).astype(np.int64))
        near_month = abs(median - months * year / 12) < 2.5 * DAY
        if months in _MONTHLY_STEPS and near_month and share > 0.5:
            return Cadence(12 / months, times.calendar)
    if median > 0.55 * year:
        return Cadence(1.0, times.calendar)
    if np.count_nonzero(gaps == median) >= 0.8 * len(gaps):
        return Cadence(year / float(median), times.calendar)
    # Clocks that drift by seconds, and steps like 10, 10 and 11 days, are regular enough.
    typical = np.abs(gaps / median - 1) < 0.25
    if typical.mean() >= 0.8:
        return Cadence(year / float(gaps[typical].mean()), times.calendar)
    return None


def underlying_cadence(times: Times) -> Cadence:
    """Of a regular record that has lost so many rows that no one step is usual."""
    gaps, year = np.diff(times.utc), year_length(times.calendar)
    if (months := np.diff(times.months)).all():
        return Cadence(12 / _months_in_step(times, months), times.calendar)
    # Where rows are lost at random, no gap is commoner than the step itself, but for chance.
    lengths, counts = np.unique(gaps, return_counts=True)
    shortest = float(lengths[counts >= counts.max() / 2][0])
    on_grid = np.mean(np.abs(gaps / shortest - np.rint(gaps / shortest).clip(1)) < 0.1) >= 0.8
    if on_grid or counts.max() >= 0.3 * len(gaps):
        return Cadence(year / (shortest if on_grid else _commonest(gaps)[0]), times.calendar)
    typical = gaps[np.abs(gaps / np.median(gaps) - 1) < 0.25]
    return Cadence(year / float((typical if len(typical) else gaps).mean()), times.calendar)


def _months_in_step(times: Times, gaps: Ints) -> int:
    """For rows that each have a month to themselves. The extreme of a half year may come in any of six."""
    step = int(np.gcd.reduce(gaps))
    if step > 1 or np.count_nonzero(gaps == 1) >= np.bincount(gaps).max() / 2:
        return step if step in _MONTHLY_STEPS else 1
    for length in _MONTHLY_STEPS[::-1]:
        blocks = (times.months - np.arange(length)[:, None]) // length
        if (np.diff(blocks) > 0).mean(axis=1).max() >= 0.95:
            return length
    return 1


def rows_in_fixed_months(times: Times) -> float | None:
    """Where a few months have a row in most years, their steps are unequal and tell nothing."""
    if len(times) > (times.clock[-1] - times.clock[0]) / (28 * DAY) + 2:
        return None
    span = int(np.ptp(times.take(np.array([0, -1])).months))
    if span < 24 or len(times) > span or not np.diff(times.months).all():
        return None
    months = np.unique(times.month)
    if len(months) == 12 or len(times) / (span // 12 + 1) < max(0.6 * len(months), 1.4):
        return None
    evenly = (np.diff(months) * len(months) == 12).all()
    return float(len(months)) if evenly else 12.0


def _commonest(gaps: Ints) -> tuple[int, float]:
    """The commonest gap, and its share of all."""
    values, counts = np.unique(gaps, return_counts=True)
    return int(values[counts.argmax()]), float(counts.max() / len(gaps))


def season_observed(times: Times, cadence: Cadence) -> tuple[int, ...] | None:
    """The months that have rows, if several years go by without a row in the others."""
    if cadence.per_year < 12 or len(times) < 4 or len(times.by_month[1]) < 26:
        return None
    first, _, rows = times.by_month
    if (filled := rows[1:] > rows[:-1])[1:13].all():
        return None
    seen = (first + np.flatnonzero(filled)) % 12 + 1
    months = tuple(np.flatnonzero(np.bincount(seen)).tolist())
    return months if len(months) < 12 and len(times) >= min(24, 2 * len(months)) else None
