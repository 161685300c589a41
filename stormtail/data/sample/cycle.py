"""The make-up of a year, which turns the distribution of one row into that of the year."""

from dataclasses import dataclass

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.data.series.cadence import Cadence
from stormtail.data.series.calendar import DAY, DAYS_IN_YEAR, month_index, month_length, month_start
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints

_LEAP_YEAR = 1972


@dataclass(frozen=True)
class Cycle:
    """Slots through the year, each standing for some number of rows, blocks or peaks.

    A model that does not change through the year has one slot, and no months.
    """

    weights: tuple[float, ...]
    variances: tuple[float, ...] = (0.0,)
    """Of the weights, where they are estimated rates."""
    months: tuple[int, ...] = ()
    seconds: tuple[int, ...] = ()
    """Into the month."""
    phase: float = 0.0
    """From `year` to `decimal_year` at a typical row. With water years it may lie outside 0 to 1."""
    lead: int = 0
    """The months by which a water year starts before the calendar year that names it."""

    @property
    def seasonal(self) -> bool:
        return bool(self.months)

    @property
    def relative_variance(self) -> float:
        """Of the year's rate of peaks, and 0 where that is not estimated apart."""
        return sum(self.variances) / sum(self.weights) ** 2

    def in_years(self, years: Ints, cadence: Cadence) -> tuple[Times, Floats]:
        """The slots of each year, flattened, and their weights, which are 0 on a missing leap day."""
        months = month_index(years[:, None], np.array(self.months))
        lengths = month_length(cadence.calendar, months) * DAY
        seconds = np.array(self.seconds)
        clock = month_start(cadence.calendar, months) * DAY + np.minimum(seconds, lengths - 1)
        weights = np.where(seconds < lengths, np.array(self.weights), 0.0)
        return Times(clock.ravel(), "second", cadence.calendar), weights


def cycle_of(sample: Sample, seasonal: bool, peaks: str | None) -> Cycle:
    """`seasonal` says whether the model has a variable that changes through the year.

    `peaks` is "excess" where the rate of peaks is the observed one, and "process" where the model
    gives it.
    """
    cadence, times, summary = sample.cadence, sample.rows.times, sample.summary
    watched = sample.observed.rows.times if sample.of_peaks else times
    if seasonal and times and watched and cadence.per_year > 1:
        uneven = summary.method == "values" and not sample.observed.counted_in_rows
        if peaks == "excess" or uneven:
            return _as_observed(sample, times, watched)
        months, seconds, weights = _regular(watched, cadence)
        if peaks == "process":  # its parameters describe a whole year already
            weights = weights / cadence.in_season
        return _slots(weights, np.zeros_like(weights), months, seconds)
    years = sample.rows.years
    phase = 0.0
    if times and (seasonal or years is not None):
        phase = float((times.decimal_year - (times.year if years is None else years)).mean())
    lead = 0 if years is None else round(12 * (0.5 - phase))
    if peaks == "excess":
        rate = summary.rate or 0.0
        return Cycle((rate,), (rate / summary.years_observed * _dispersion(sample),), phase=phase)
    return Cycle((1.0 if peaks else summary.per_year,), phase=phase, lead=lead)


def _dispersion(sample: Sample) -> float:
    """The variance of the number of peaks over its mean: binomial (Coles 2001), or else Poisson."""
    summary = sample.summary
    if summary.rate is None:
        return 0.0
    counted = summary.record != "events" and not sample.series.rows.stated.periods
    counted &= not (sample.one_a_year and sample.series.rows.stated.gives_time)
    return max(1 - summary.rate / summary.per_year, 0.0) if counted else 1.0


def _regular(times: Times, cadence: Cadence) -> tuple[Ints, Ints, Floats]:
    calendar = cadence.calendar
    if cadence.per_year in (2, 3, 4, 6, 12):
        commonest = np.argsort(-np.bincount(times.month, minlength=13), kind="stable")
        every = range(1, 13) if cadence.per_year == 12 else commonest[: int(cadence.per_year)]
        months = np.sort(cadence.months or every)
        seconds = min(int(np.median(times.into_month)), 28 * DAY - 1)
        return months, np.full(len(months), seconds), np.ones(len(months))
    if cadence.per_year >= 359:
        start, end = Times.of_years(np.array([_LEAP_YEAR, _LEAP_YEAR + 1]), calendar).clock
        clock = np.arange(start, end, DAY) + int(np.mean(times.clock % DAY))
        weight = DAY / cadence.step
    else:
        count = max(round(cadence.per_year), 2)
        clock = ((np.arange(count) + 0.5) / count * int(DAYS_IN_YEAR[calendar]) * DAY).astype(
            np.int64
        )
        weight = cadence.per_year / count
    slots = Times(clock, "second", calendar)
    slots = slots.take(np.isin(slots.month, cadence.months or range(1, 13)))
    return slots.month, slots.into_month, np.full(len(slots), weight)


def _as_observed(sample: Sample, extremes: Times, watched: Times) -> Cycle:
    """Each day's rate is its extremes over the years for which its month was observed."""
    days = extremes.into_month // DAY
    if sample.cadence.calendar == "standard":
        days = np.where(extremes.month == 2, np.minimum(days, 27), days)
    slots, counts = np.unique(extremes.month * 32 + days, return_counts=True)
    months = slots // 32
    # Extremes that lack a covariate still count towards the rate.
    exposure = sample.observed.years_by_month()[months - 1] * len(extremes) / sample.summary.n
    seconds = slots % 32 * DAY + int(np.mean(watched.clock % DAY))
    weights, variances = counts / exposure, counts / exposure**2 * _dispersion(sample)
    if sample.curve is None:
        return _slots(weights, variances, months, seconds)
    # Days without a peak add no hazard, but their threshold may be the year's highest.
    every_month, every_second, unused = _regular(watched, sample.cadence)
    weights, variances = (np.r_[own, 0 * unused] for own in (weights, variances))
    return _slots(weights, variances, np.r_[months, every_month], np.r_[seconds, every_second])


def _slots(weights: Floats, variances: Floats, months: Ints, seconds: Ints) -> Cycle:
    return Cycle(
        tuple(weights.tolist()),
        tuple(variances.tolist()),
        tuple(months.tolist()),
        tuple(seconds.tolist()),
    )
