"""Peaks over a threshold, declustered by runs."""

from collections.abc import Iterator

import numpy as np

from stormtail.arrays import Floats, Ints, Mask
from stormtail.errors import Notice, StormtailError, listing
from stormtail.results import SampleSummary
from stormtail.sample import clustering
from stormtail.sample.blocks import largest_of_each
from stormtail.sample.sample import Sample
from stormtail.series.cadence import Cadence, season_observed
from stormtail.series.series import Rows, Series
from stormtail.spec.sample import Peaks, Quantile, seconds_in


def watched_rows(series: Series, months: tuple[int, ...] | None) -> Mask:
    """The rows that count as observed time: those with a value, in the season."""
    watched = ~np.isnan(series.values)
    if months and series.rows.times is not None:
        watched &= np.isin(series.rows.times.month, months)
    if not watched.any():
        raise StormtailError(
            "too_few_values", "No value lies in the chosen `months`. Choose others."
        )
    return watched


def threshold_of(values: Floats, threshold: float | Quantile) -> float:
    if isinstance(threshold, Quantile):
        return float(np.quantile(values, threshold.quantile))
    return threshold


def peaks(series: Series, spec: Peaks, cadence: Cadence, lower: bool) -> Sample:
    watched = watched_rows(series, cadence.months)
    threshold = threshold_of(series.values[watched], spec.threshold)
    excess = threshold - series.values if lower else series.values - threshold
    beyond = np.flatnonzero(watched & (excess > 0))
    steps = _in_steps(series.rows, beyond, cadence)
    positions, separation, theta = beyond, None, None
    if len(beyond) and (spec.separation is not None or spec.min_duration is not None):
        if spec.separation == "auto":
            waits = clustering.gaps_between(excess[watched] > 0)
            separation, theta = (
                float(clustering.run_length(waits)),
                clustering.extremal_index(waits),
            )
        else:
            separation = 1.0 if spec.separation is None else _span(spec.separation, cadence)
        gaps = np.diff(steps, prepend=steps[0])
        breaks = gaps > separation + 1e-9
        storm = np.cumsum(breaks, dtype=np.int64)
        positions = beyond[largest_of_each(excess[beyond], storm)]
        if spec.min_duration is not None:
            durations = np.bincount(storm, np.where(breaks, 0.0, gaps)) + 1
            positions = positions[durations >= _span(spec.min_duration, cadence) - 1e-9]

    rows = series.rows.keep(watched)
    years = rows.size / cadence.in_season
    count = len(positions)
    summary = SampleSummary(
        "peaks",
        count,
        cadence.in_season,
        years,
        threshold,
        count / years,
        len(beyond),
        separation,
        theta,
    )
    notices = tuple(_notices(rows, spec, cadence, steps))
    return Sample(series, positions, series.rows.take(positions), cadence, summary, notices, rows)


def _in_steps(rows: Rows, positions: Ints, cadence: Cadence) -> Floats:
    """Time in steps. Gaps keep their length, so they can part two storms."""
    if rows.times is None:
        return positions.astype(float)
    if cadence.per_year <= 12:  # months and years are of unequal length
        return rows.times.months[positions] * cadence.per_year / 12
    return (rows.times.utc[positions] - rows.times.utc[0]) / cadence.step


def _span(span: str | int, cadence: Cadence) -> float:
    # A `per_year` of 365 must still make 72 hours three steps, hence the rounding.
    steps = seconds_in(span) / cadence.step if isinstance(span, str) else float(span)
    return float(round(steps)) if abs(steps - round(steps)) < 2e-3 * steps else steps


def _notices(watched: Rows, spec: Peaks, cadence: Cadence, steps: Floats) -> Iterator[Notice]:
    adjacent = np.count_nonzero(np.diff(steps) < 1.5)
    by_chance = len(steps) ** 2 / watched.size
    clustered = adjacent > max(by_chance + 3 * by_chance**0.5, 0.05 * len(steps), 2)
    if clustered and not spec.separation and spec.min_duration is None:
        yield Notice(
            "clustered_peaks",
            f"{adjacent:,} of {len(steps):,} peaks directly follow another, against "
            f"{by_chance:,.1f} "
            "by chance. Storms count more than once and intervals are too narrow: give a "
            "`separation`.",
        )
    if watched.times and watched.times.precision != "year" and watched.per_year is None:
        span = float(np.ptp(watched.times.decimal_year)) + 1
        if cadence.per_year == 1 and abs(watched.size / span - 1) > 0.15:
            yield Notice(
                "irregular_times",
                f"Each of the {watched.size:,} rows counts as one observed year, though they span "
                f"{span:.0f}. If they are all the events of those years, give `per_year` as "
                f"{watched.size / span:.3g}.",
            )
    if watched.times and not spec.months and (months := season_observed(watched.times, cadence)):
        yield Notice(
            "partial_year",
            f"All rows lie in months {listing(months)}. The others count as gaps, with the same "
            "rate "
            "of peaks. If peaks are confined to that season, give it as `months`.",
        )
