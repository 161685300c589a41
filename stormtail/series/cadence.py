"""How many rows make a year."""

from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Ints, Mask
from stormtail.errors import Notice
from stormtail.series.calendar import DAY, DAYS_IN_YEAR, Calendar, share_of_year
from stormtail.series.series import Rows
from stormtail.series.times import Times

_MONTHLY_STEPS = (1, 2, 3, 4, 6)


@dataclass(frozen=True)
class Cadence:
    per_year: float
    """Rows in a whole year."""
    calendar: Calendar = "standard"
    months: tuple[int, ...] | None = None
    """The season, where rows lie in some months only."""
    notices: tuple[Notice, ...] = ()

    @property
    def step(self) -> float:
        """In seconds."""
        return DAYS_IN_YEAR[self.calendar] * DAY / self.per_year

    @property
    def in_season(self) -> float:
        """Rows in a year's season."""
        if self.months is None:
            return self.per_year
        if self.per_year <= 12:
            return float(len(self.months))
        return self.per_year * share_of_year(self.calendar, self.months)


def cadence_of(rows: Rows, observed: Mask) -> Cadence:
    times = rows.times
    if times is None or rows.per_year is not None:
        return Cadence(rows.per_year or 1.0, "standard" if times is None else times.calendar)
    if np.count_nonzero(observed) < 0.6 * rows.size:
        # One column of a table can be slower than its rows: hourly waves beside 10-minute wind.
        own = _from_times(times.take(observed))
        if np.count_nonzero(observed) >= (5 if own.per_year == 1 else 11) and not own.notices:
            return own
    return rows.derive("cadence", lambda: _from_times(times))


def _from_times(times: Times) -> Cadence:
    steps = np.diff(times.utc)
    if len(steps) == 0 or times.precision == "year":
        return Cadence(1.0, times.calendar)
    if per_year := _in_fixed_months(times):
        return Cadence(per_year, times.calendar)
    year = DAYS_IN_YEAR[times.calendar] * DAY
    step, share = _usual(steps)
    months, monthly_share = _usual(np.rint(steps / (year / 12)).astype(np.int64))
    near_month = abs(np.median(steps) - months * year / 12) < 2.5 * DAY
    if months in _MONTHLY_STEPS and near_month and monthly_share > 0.5:
        return Cadence(12 / months, times.calendar)
    if np.median(steps) > 0.55 * year:
        return Cadence(1.0, times.calendar)
    if share >= 0.8:
        return Cadence(year / step, times.calendar)
    # Clocks that drift by seconds, and steps like 10, 10 and 11 days, are regular enough.
    typical = np.abs(steps / np.median(steps) - 1) < 0.25
    if typical.mean() >= 0.8:
        return Cadence(year / float(steps[typical].mean()), times.calendar)
    per_year = year / (step if share >= 0.3 else float(steps.mean()))
    message = (
        f"The rows have no one usual step, so a year was taken to hold {per_year:,.4g} of them. "
        "Coverage, rates and return periods rest on that: give `per_year` or resample if it is "
        "wrong."
    )
    return Cadence(per_year, times.calendar, notices=(Notice("irregular_times", message),))


def _in_fixed_months(times: Times) -> float | None:
    """Where a few months have a row in most years, their steps are unequal and tell nothing."""
    span = int(np.ptp(times.months))
    if span < 24 or len(times) > span or not np.diff(times.months).all():
        return None
    months = np.unique(times.month)
    if len(months) == 12 or len(times) / (span // 12 + 1) < max(0.6 * len(months), 1.4):
        return None
    evenly = (np.diff(months) * len(months) == 12).all()
    return float(len(months)) if evenly else 12.0


def _usual(steps: Ints) -> tuple[int, float]:
    """The commonest step, and its share of all."""
    values, counts = np.unique(steps, return_counts=True)
    return int(values[counts.argmax()]), float(counts.max() / len(steps))


def season_observed(times: Times, cadence: Cadence) -> tuple[int, ...] | None:
    """The months that have rows, if several years go by without a row in the others."""
    if cadence.per_year < 12 or len(times) < 4 or np.ptp(times.months) < 24:
        return None
    months = tuple(np.flatnonzero(np.bincount(times.month)).tolist())
    return months if len(months) < 12 and len(times) >= min(24, 2 * len(months)) else None
