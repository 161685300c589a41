"""The extremes of a series."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stormtail.data.places import Outline
from stormtail.data.sample.threshold import ThresholdCurve
from stormtail.data.series.cadence import Cadence
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import WITHIN_YEAR, Times
from stormtail.numerics.arrays import Floats, Ints, Mask, is_missing
from stormtail.numerics.frozen import frozen
from stormtail.schema.errors import Notice, StormtailError, count, listing, quote
from stormtail.schema.results import SampleSummary


class YearlyTime(NamedTuple):
    """The observed time in each year from the first that has any."""

    first: int
    years: Floats
    seconds: Floats


@frozen
class Sample:
    series: Series
    observed: ObservedTime
    positions: Ints
    """Of the extremes in the series."""
    rows: Rows
    """What formulas see. For a block, the calendar is that of its middle."""
    cadence: Cadence
    """Of the blocks, or else of the observed time."""
    summary: SampleSummary
    notices: tuple[Notice, ...] = ()
    curve: ThresholdCurve | None = None
    with_zeros: "Sample | None" = None
    """Where this holds only the positive extremes, the sample of all."""
    outline: Outline | None = None
    """Where this joins the annual extremes of many places, where those lie."""

    @property
    def values(self) -> Floats:
        return self.series.values[self.positions]

    @property
    def gauged_values(self) -> Floats:
        """With NaN for rows that are censored, or that were noted because they were extreme."""
        own = self.rows.censoring
        return (
            self.values if own is None else np.where(own.exact & ~own.historic, self.values, np.nan)
        )

    @property
    def of_peaks(self) -> bool:
        return self.summary.method == "peaks"

    @property
    def one_a_year(self) -> bool:
        """Each extreme, or each block of the r largest, is that of a year."""
        if self.summary.in_blocks:
            return abs(self.summary.per_year - 1) < 1e-3
        plain = self.summary.method == "values" and self.summary.record == "regular"
        return (plain and self.summary.per_year == 1) or self.observed.one_a_year

    def of_heads(self) -> "Sample":
        """Only the most extreme value of each block."""
        if self.rows.ranks is None:
            return self
        return replace(self, positions=self.positions[self.rows.heads], rows=self.rows.of_heads())

    def years(self) -> Ints:
        """The year of each extreme. Undated ones are counted from the start of the series."""
        return self._years(self.rows, self.positions)

    def span_years(self) -> Ints:
        """The year of each span of the observed time."""
        return self._years(self.observed.spans.rows, self.observed.spans.positions)

    @cached_property
    def yearly_time(self) -> YearlyTime:
        rows = self.observed.span_rows
        if rows.times is None or rows.years is not None:
            labels, seconds = self.span_years(), self.observed.spans.seconds
        else:
            months, seconds = self.observed.monthly_seconds
            labels = months // 12 + 1970
        first = int(labels.min())
        totals = np.bincount(labels - first, seconds).astype(float)
        return YearlyTime(first, totals * (self.observed.years / totals.sum()), totals)

    def when(self) -> Floats:
        """The time of each extreme in years."""
        rows = self.rows
        if rows.times is not None:
            return rows.times.decimal_year if rows.years is None else rows.years.astype(float)
        if self.summary.in_blocks:
            blocks = np.cumsum(rows.heads) - 1
            return blocks_kept(self.summary, rows.size)[blocks] / self.cadence.per_year
        return self.positions / self.observed.cadence.per_year

    def clusters(self) -> Ints:
        """As `years`, but cut outside the season, so that a winter stays whole."""
        season = (self.observed.rows if self.of_peaks else (self.with_zeros or self).rows).times
        if self.rows.times is None or season is None or self.rows.years is not None:
            return self.years()
        return season_years(self.rows.times, season)

    def span_clusters(self) -> Ints:
        """As `clusters`, for the spans of the observed time."""
        times, season = self.observed.spans.rows.times, self.observed.rows.times
        return self.span_years() if times is None or season is None else season_years(times, season)

    def _years(self, rows: Rows, positions: Ints) -> Ints:
        if rows.times is not None:
            return rows.times.year if rows.years is None else rows.years
        if self.series.rows.per_year is None and rows.ranks is not None:
            return np.cumsum(rows.heads) - 1
        if self.series.rows.per_year is None and self.summary.method == "blocks":
            return np.searchsorted((self.with_zeros or self).positions, positions)
        return (positions / self.observed.cadence.per_year + 1e-9).astype(np.int64)

    def describe(self, row: int) -> str:
        return self.series.rows.describe(int(self.positions[row]))


def season_years(times: Times, season: Times) -> Ints:
    """Years that turn after the last month in which `season` has no row, or else in January."""
    idle = np.setdiff1d(np.arange(1, 13), season.month)
    return times.year + (times.month > (idle[-1] if len(idle) else 12))


def blocks_kept(summary: SampleSummary, size: int) -> Ints:
    """The places of undated blocks among all."""
    dropped = np.array(summary.blocks_dropped, dtype=int) - 1
    return np.setdiff1d(np.arange(size + len(dropped)), dropped)[:size]


def complete_rows(rows: Rows, variables: tuple[str, ...]) -> Mask:
    def find() -> Mask:
        complete = np.ones(rows.size, dtype=bool)
        for name in variables:
            if not rows.is_calendar(name):
                complete &= ~is_missing(rows.variable(name))
        return complete

    return rows.derive(("complete", variables), find)


def without_gaps(sample: Sample, variables: tuple[str, ...]) -> Sample:
    """Leave out the extremes that lack any variable, so that every formula sees the same rows."""
    if sample.rows.censoring:
        _require_covariates(sample, sample.rows.censoring, variables)
    if not (sample.rows.covariates or sample.rows.yearly):  # the calendar has no gaps
        return sample
    if (complete := complete_rows(sample.rows, variables)).all():
        return sample
    lacking = [name for name in variables if is_missing(sample.rows.variable(name)).any()]
    lost = np.flatnonzero(~complete)
    notice = Notice(
        "rows_dropped",
        f"Left out {count(len(lost), 'row')} with no value of {listing(lacking)}, "
        f"the first at {sample.describe(int(lost[0]))}.",
    )
    return replace(
        sample,
        positions=sample.positions[complete],
        rows=sample.rows.keep(complete),
        notices=(*sample.notices, notice),
    )


def _require_covariates(sample: Sample, censoring: Censoring, variables: tuple[str, ...]) -> None:
    """To leave out years because they were not measured would bias the fit."""
    rows = sample.rows
    for name in variables:
        undated = censoring.implied & (name in WITHIN_YEAR)
        lacking = undated if rows.is_calendar(name) else is_missing(rows.variable(name))
        if len(lost := np.flatnonzero(lacking & (censoring.historic | ~censoring.exact))):
            first = sample.describe(int(lost[0])) if rows.years is None else rows.years[lost[0]]
            raise StormtailError(
                "incomplete_period",
                f"{quote(name)} has no value in {count(len(lost), 'censored or historic year')}, the "
                f"first {first}, and to leave those out would bias the fit. Send each as a row with "
                "a null value and that covariate, or shorten the period.",
            )


def positive_part(sample: Sample) -> Sample:
    """For a model with `zeros`, whose distribution describes the other values."""
    values, censoring = sample.values, sample.rows.censored
    if censoring and (~censoring.exact & (censoring.bounds[0] <= 0)).any():
        detail = (
            "Some rows may or may not be 0, which `zeros` cannot describe. Leave `zeros` out. With "
            "a `censor_below` above 0, any zeros count as values under it."
        )
        raise StormtailError("invalid_request", detail).within("model.zeros")
    if len(negative := np.flatnonzero(values < 0)):
        detail = (
            f"A model with `zeros` is for values of 0 or more, and the sample has "
            f"{count(len(negative), 'negative one')}, the first {values[negative[0]]:g} at "
            f"{sample.describe(int(negative[0]))}. Check them, or leave `zeros` out."
        )
        raise StormtailError("outside_support", detail)
    if (positive := values > 0).all():
        return sample
    rows = sample.rows.keep(positive)
    return replace(sample, positions=sample.positions[positive], rows=rows, with_zeros=sample)
