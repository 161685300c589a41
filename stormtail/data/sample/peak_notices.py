"""Signs that a sample of peaks does not stand for its record as the model assumes."""

from collections.abc import Iterator

import numpy as np

from stormtail.data.sample.steps import gaps_in_steps
from stormtail.data.series.observed_time import ObservedTime
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, listing
from stormtail.schema.sample import Peaks

_UNLIKELY_GAP = 12
"""In mean gaps between the mildest peaks. Chance leaves one so wide once in some thousands."""


def of_exceedances(
    observed: ObservedTime, spec: Peaks, beyond: Ints, declustered: bool
) -> Iterator[Notice]:
    size, times = observed.size, observed.rows.times
    # Yearly rows that all pass the threshold are rare events, which `irregular_times` asks about.
    rare_events = observed.one_a_year and len(beyond) == size
    rare_events = rare_events and (_leaves_years_out(observed) or size < 0.85 * observed.years)
    if observed.record != "events" and len(beyond) > size / 2 and not rare_events:
        yield Notice(
            "threshold_too_low",
            f"{len(beyond) / size:.0%} of the values pass the threshold, so the peaks are ordinary "
            "values and not a tail. Choose a more extreme threshold, such as the one that the "
            'thresholds analysis suggests. If the rows are events already, give "record": "events".',
        )
    if not declustered and spec.min_duration is None:
        yield from _clustering_notices(observed, beyond)
    if times is None:
        return
    if observed.one_a_year and _leaves_years_out(observed):
        span = float(np.ptp(times.decimal_year)) + 1
        yield Notice(
            "irregular_times",
            f"Each of the {size:,} rows counts as one observed year, though they span "
            f"{span:.0f}. If they are all the events of those years, give `per_year` as "
            f"{size / span:.3g}.",
        )
    yield from _lone_peaks(observed, beyond)
    if months := observed.only_months:
        yield Notice(
            "partial_year",
            f"Only months {listing(months)} were observed. The others count as gaps, with the same "
            "rate of peaks. If peaks are confined to that season, give it as `months`.",
        )


def _leaves_years_out(observed: ObservedTime) -> bool:
    times = observed.rows.times
    if times is None or times.precision == "year" or observed.rows.stated.gives_time:
        return False
    return abs(len(times) / (float(np.ptp(times.decimal_year)) + 1) - 1) > 0.15


def _clustering_notices(observed: ObservedTime, beyond: Ints) -> Iterator[Notice]:
    if observed.record != "events":
        steps = float(observed.size)
    elif observed.spacing is None:  # nothing says which events were near in time
        return
    else:
        steps = float(observed.spans.seconds.sum()) / observed.step
    adjacent = np.count_nonzero(gaps_in_steps(observed, beyond, 1)[1:] < 1.5)
    by_chance = len(beyond) ** 2 / steps
    if adjacent > max(by_chance + 3 * by_chance**0.5, 0.05 * len(beyond), 2):
        yield Notice(
            "clustered_peaks",
            f"{adjacent:,} of {len(beyond):,} peaks directly follow another, against "
            f"{by_chance:,.1f} by chance. Storms count more than once and intervals are too "
            "narrow: give a `separation`.",
        )


def _lone_peaks(observed: ObservedTime, beyond: Ints) -> Iterator[Notice]:
    """A short list of old floods hides among the rows of a daily record that follows it."""
    spacing, times = observed.spacing, observed.all_rows.times
    if not (spacing and times and observed.counted_in_rows) or len(lone := spacing.lone) < 5:
        return
    peaks = np.count_nonzero(np.isin(times.utc[beyond], spacing.times.utc[lone]))
    if peaks >= max(5, 0.05 * len(beyond), len(lone) / 2) and len(beyond) < observed.size / 4:
        yield Notice(
            "irregular_times",
            f"{peaks:,} of the {len(beyond):,} values that pass the threshold stand alone in long "
            "gaps, as in a list of floods. Each counts for one step, which gives "
            f"{observed.years:,.1f} years and too high a rate. Give the periods in which no peak "
            "could be missed as `observed`.",
        )


def cut_off(peaks: Floats, threshold: float) -> Iterator[Notice]:
    """For rows that all pass the threshold, and so may have been listed from a more extreme one."""
    if len(peaks) < 10:
        return
    excesses = np.abs(peaks - threshold)
    mildest = np.unique(excesses)[:4]
    gap, rounding = mildest[0], np.diff(mildest).max(initial=0)
    if (gap - rounding) * len(peaks) > _UNLIKELY_GAP * (excesses.mean() - gap) > 0:
        yield Notice(
            "threshold_too_low",
            f"No value lies between the threshold and {peaks[excesses.argmin()]:g}, where the model "
            "expects many. The rows seem to list only what passed a more extreme level, so the "
            "levels are biased. Make that level the threshold.",
        )
