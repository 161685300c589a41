"""The extremes of a series."""

from dataclasses import dataclass, replace

import numpy as np

from stormtail.arrays import Floats, Ints, Mask, is_missing
from stormtail.errors import Notice, count, listing
from stormtail.results import SampleSummary
from stormtail.series.cadence import Cadence
from stormtail.series.series import Rows, Series
from stormtail.series.times import Times


@dataclass(frozen=True, eq=False)
class Sample:
    series: Series
    positions: Ints
    """Of the extremes in the series."""
    rows: Rows
    """What formulas see. For a block, the calendar is that of its middle."""
    cadence: Cadence
    summary: SampleSummary
    notices: tuple[Notice, ...] = ()
    watched: Rows | None = None
    """For peaks, the rows at which one could have been observed."""

    @property
    def values(self) -> Floats:
        return self.series.values[self.positions]

    def years(self) -> Ints:
        """The year of each extreme. Undated ones are counted from the start of the series."""
        return self._years(self.rows, self.positions)

    def when(self) -> Floats:
        """The time of each extreme in years."""
        rows, whole = self.rows, self.series.rows
        if rows.times is not None:
            return rows.times.decimal_year if rows.years is None else rows.years.astype(float)
        if self.summary.method == "blocks":
            return blocks_kept(self.summary, rows.size) / self.cadence.per_year
        return self.positions / (whole.per_year or 1.0)

    def clusters(self) -> Ints:
        """As `years`, but cut outside the season, so that a winter stays whole."""
        whole = (self.watched or self.rows).times
        if self.rows.times is None or whole is None or self.rows.years is not None:
            return self.years()
        return season_years(self.rows.times, whole)

    def watched_clusters(self) -> Ints:
        assert self.watched is not None
        if (times := self.watched.times) is not None:
            return season_years(times, times)
        return self._years(self.watched, np.flatnonzero(~np.isnan(self.series.values)))

    def _years(self, rows: Rows, positions: Ints) -> Ints:
        if rows.times is not None:
            return rows.times.year if rows.years is None else rows.years
        if self.series.rows.per_year is None and self.summary.method == "blocks":
            return np.arange(rows.size)
        return (positions / (self.series.rows.per_year or 1.0) + 1e-9).astype(np.int64)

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
